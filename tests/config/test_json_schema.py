"""The schema takes what the loader takes, and refuses what it refuses."""

import json
import math
import re
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, blocks, invoke, write
from jsonschema import Draft7Validator

from pulse_bmi import PulseError
from pulse_bmi.config import load_setup
from pulse_bmi.config.fields import Section
from pulse_bmi.config.json_schema import schema_text
from pulse_bmi.config.paths import with_paths
from pulse_bmi.config.yaml_file import dump_yaml
from pulse_bmi.models import all_structures
from pulse_bmi.output.examples import copy_example, example_names
from pulse_bmi.variables import Role

PUBLISHED = (ROOT / "config" / "setup.schema.json").read_text()
VALIDATOR = Draft7Validator(json.loads(PUBLISHED))
BASE = {"forcing": "x.csv", "subbasins": "[{id: a, area: 1}]"}
MANUAL = [
    text
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    for text in blocks(page, "yaml")
]
# A line is a set-up, but for BASE. A semicolon separates its top-level keys.
SHORTHANDS = """
forcing: [a.csv, b.nc]; name: 2020; version: 1; start: 19830401; end: 31/3/1986; time_step: 6 H
forcing: {file: a.csv, pr: rain, tas: [t.nc], pet: , missing: -1, fill: 0.5, basin: 7}
forcing: {Files: a.csv, QOBS: {Units: l/s, fill: false, stamps: End}, rsds: sun.nc}
forcing: a.csv; structure: Bloemen/channel; observations: {head: wells.csv}
subbasins: subbasins.csv; changes: changes.csv
subbasins: [{id: 1, area: 1, downstream: 2, bands: bands.csv, lag: 1}, {ID: 2, Area: 1e1}]
subbasins: [{id: a, area: 1, stations: 3, bands: [{elevation: 1, area: 1, aspect: South}]}]
stations: village; parameters: ; initial_state: ; output: ; observations: ; chemistry: ; spin_up:
stations: {PR: {1: 0.5, 2: 0.5}, tas: 1}; calibration: ; assimilation: {noise: }
spin_up: 3; save_state: state.nc; initial_state: state.nc; output: {variables: sm}
save_state: {path: s.nc, at: 2001-10-01}; initial_state: {from: s.nc, lz: 0}
Parameters: {FC: 100, lzmin: null, cmelt: {Forest: 2}, groundwater__equilibrium_alkalinity: 1}
structure: hbv_light; parameters: {K0: 0.3, k1: 150, aeqz: 0.1}; initial_state: {lz: 3}
changes: [{date: 2000-01-01 06:00, subbasin: 1, Lp: 0.7, sp: {open: 4}, qlat: -1}]
calibration: {objective: NSE, parameters: fc, fixed: K0, method: GML}
calibration: {objective: [kge, "sp:nse", {log_nse: 2}, {weight: 2}], parameters: [fc, lp]}
calibration: {objective: {"sp:nse": 1}, parameters: {fc: {each: yes, factor: 0}}}
assimilation: {observations: qcom, states: lz, outliers: null, noise: {states: [sm]}}
chemistry: residence_time; output: {variables: [ph, aeqcom]}; initial_state: {aeqlaa: 1}
chemistry: {age_distribution: [0.5], samples: [a.csv]}; output: {variables: younger_than_0_5d}
chemistry: {tracers: Bromide}; parameters: {bromide_factor: 2}; output: {variables: bromide}
chemistry: {tracers: {d18o: }}; initial_state: {d18o_soil: {open: -9}}
chemistry: {tracers: [cl]}; forcing: {files: a.csv, cl_precipitation: Cl}; observations: {cl: c.csv}
"""
FAULTS = """
forcng: a.csv
Forcng: a.csv
version: 2
structure: hbv_light/none
structure: [pulse]
start: yesterday
time_step: 1
time_step: 1 week
warmup: -1
monthly_pet: [1, 2]
forcing:
forcing: {files: a.csv, rain: P}
forcing: {files: a.csv, stage: H}
forcing: {files: a.csv, pr: {unit: mm}}
forcing: {files: a.csv, fill: sometimes}
forcing: {files: a.csv, stamps: late}
subbasins: []
subbasins: [{id: a}]
subbasins: [{id: a, area: large}]
subbasins: [{id: a, AREA: 0}]
subbasins: [{id: a, area: 1, lag: -1}]
subbasins: [{id: a, area: 1, parameters: {fc: -1}}]
subbasins: [{id: a, area: 1, initial_state: {from: s.nc}}]
subbasins: [{id: a, area: 1, bands: [{elevation: 1, aspect: up}]}]
stations: {village: -1}
stations: {rain: {village: 1}}
parameters: {fcc: 100}
parameters: {sm: 100}
parameters: {fc: true}
parameters: {fc: }
parameters: {fc: {wood: 100}}
parameters: {fc: {forest: -1}}
parameters: {k1: {forest: 1}}
parameters: {cfmax: -1}
parameters: {chloride_factor: 1}
parameters: {K0: -1}
structure: hbv_light/delay; Parameters: {K_top: 150}
initial_state: {fc: 100}
spin_up: 1.5
spin_up: {period: [2000-01-01]}
save_state: {every: 1d}
changes: [{lp: 0.5}]
changes: [{date: 2000-01-01, lp: -1}]
changes: [{date: 2000-01-01, values: {lpp: 1}}]
output: {variables: [flow]}
output: {variables: ph}
output: {variables: link_queue}
observations: {fc: a.csv}
observations: {discharge: a.csv}
changes: [{date: 2000-01-01, rsds: 1}]
chemistry: deep
chemistry: {record_pulses: perhaps}
chemistry: {tracers: [18o]}
chemistry: {tracers: {cl: {kind: gas}}}
chemistry: {tracers: cl}; parameters: {cl_factor: -1}
chemistry: depth; output: {variables: chloride}
calibration: {objective: best}
calibration: {objective: {nse: 0}}
calibration: {objective: [{criterion: nse, wieght: 1}]}
calibration: {parameters: [cfmax]}
calibration: {parameters: {fc: [1, 2, 3]}}
calibration: {fixed: fcc}
calibration: {objective: []}
calibration: {parameters: {fc: {cover: wood}}}
chemistry: {tracers: {18o: }}
sensitivity: {sweep: [{parameter: sm, start: 1, step: 1, steps: 1}]}
assimilation: {members: 2}
assimilation: {observations: {qcom: 11}}
"""


class EditorLoader(yaml.SafeLoader):
    """The scalars of YAML 1.2, which has no dates and no `yes`."""

    yaml_implicit_resolvers = {}  # noqa: RUF012


for tag, pattern in {
    "null": "null|~|",
    "bool": "true|false",
    "int": r"-?(0|[1-9]\d*)",
    "float": r"-?\d+(\.\d*)?(e[-+]?\d+)?",
}.items():
    EditorLoader.add_implicit_resolver(
        f"tag:yaml.org,2002:{tag}", re.compile(f"({pattern})$"), None
    )


def complaints(text):
    data = json.loads(json.dumps(yaml.load(text, EditorLoader)))  # keys become text
    return [f"{error.json_path}: {error.message}" for error in VALIDATOR.iter_errors(data)]


def completed(text):
    text = text.replace("; ", "\n") if "\n" not in text else text
    missing = (key for key in BASE if not re.search(f"^{key}:", text, re.MULTILINE))
    return "\n".join([text, *(f"{key}: {BASE[key]}" for key in missing)])


def subclasses(base):
    return [c for child in base.__subclasses__() for c in (child, *subclasses(child))]


def test_the_published_schema_is_current_and_valid():
    assert schema_text() == PUBLISHED, "run tools/make_tables.py"
    Draft7Validator.check_schema(VALIDATOR.schema)


def test_the_command_prints_or_writes_it():
    assert invoke("schema") == PUBLISHED
    invoke("schema", "-o", "new/schema.json")
    assert Path("new/schema.json").read_text() == PUBLISHED
    assert "is not a file" in invoke("schema", "-o", "new", status=1)


@pytest.mark.parametrize("name", example_names())
def test_an_example_comes_with_the_schema_and_fits_it(name):
    stale = write("setup.schema.json", "{}")
    example = copy_example(name, Path())
    assert example.read_text().startswith(f"# yaml-language-server: $schema={stale}\n")
    assert Path(stale).read_text() == PUBLISHED
    assert complaints(example.read_text()) == []
    assert complaints(dump_yaml(with_paths(load_setup(example)))) == []


@pytest.mark.parametrize("text", MANUAL + SHORTHANDS.strip().splitlines(), ids=lambda t: t[:40])
def test_what_loads_is_accepted_as_written_and_as_dumped(text):
    write("subbasins.csv", "id,area\na,1\n")
    write("changes.csv", "date,pfejk\n2000-01-01,1\n")
    write("bands.csv", "elevation,fraction\n100,1\n")
    setup = load_setup(write("setup.yaml", completed(text)))
    assert complaints(completed(text)) == []
    assert complaints(dump_yaml(with_paths(setup))) == []


@pytest.mark.parametrize("text", FAULTS.strip().splitlines())
def test_what_does_not_load_is_refused(text):
    with pytest.raises(PulseError, match=r"^(?!.*not valid YAML)"):
        load_setup(write("setup.yaml", completed(text)))
    assert complaints(completed(text))


@pytest.mark.parametrize("structure", all_structures(), ids=lambda s: s.name)
def test_every_parameter_and_state_has_the_range_of_its_structure(structure):
    for key, role in (("parameters", Role.PARAMETER), ("initial_state", Role.STATE)):
        for side, outwards in enumerate((-1, 1)):
            edge = {v.name: v.valid[side] for v in structure.with_role(role)}
            edge = {name: x for name, x in edge.items() if math.isfinite(x)}
            beyond = {name: x + outwards * (1 + abs(x)) / 1000 for name, x in edge.items()}
            config = {"structure": structure.name, "forcing": "x", "subbasins": "x.csv"}
            assert VALIDATOR.is_valid(config | {key: edge})
            errors = VALIDATOR.iter_errors(config | {key: beyond})
            assert {error.path[-1] for error in errors} == set(beyond)


def test_a_model_from_another_package_may_have_any_variables():
    other = "structure: gr4j; parameters: {x1: 350, fc: -1}; initial_state: {production: 9}"
    assert complaints(completed(f"{other}; calibration: {{parameters: [x1]}}")) == []
    assert complaints(completed(f"{other}; warmup: -1"))


def test_every_key_is_described():
    definitions = VALIDATOR.schema["definitions"]
    sections = [section for section in subclasses(Section) if section.__name__ in definitions]
    assert {"Config", "Band", "Spread"} <= {section.__name__ for section in sections}
    for section in sections:
        for key in section.model_fields:
            assert definitions[section.__name__]["properties"][key]["description"].endswith(".")


def test_a_parameter_is_offered_with_its_unit_range_and_default():
    offered = VALIDATOR.schema["definitions"]["hbv_light.parameters"]["properties"]
    fc = offered["fc"]
    assert "[mm]. Valid: from " in fc["description"]
    assert fc["description"].endswith(f"Default: {fc['default']:g}.")
