"""Write the manual's tables and the schema from the declarations: python tools/make_tables.py"""

from pathlib import Path

import click

import pulse_bmi.processes
from pulse_bmi.cli import main
from pulse_bmi.config import (
    analysis_schema,
    assimilation_schema,
    chemistry_schema,
    forcing_schema,
    schema,
)
from pulse_bmi.config.json_schema import schema_text
from pulse_bmi.config.json_schema.keywords import explained
from pulse_bmi.config.load import structure_of
from pulse_bmi.covers import COVERS
from pulse_bmi.criteria import CRITERIA, MORE_CRITERIA
from pulse_bmi.models import all_structures, folders, get_structure
from pulse_bmi.output.examples import SCHEMA
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.structure.solutes import OPTIONS
from pulse_bmi.variables import FromPrecipitation, Role, ShareOf, Variable

DOCS = Path(__file__).parents[1] / "docs" / "reference"
STRUCTURE = get_structure()
HEADER = "<!-- Written by tools/make_tables.py from the declarations in the source. -->"
AREAS = {"land": "land", "outlet_lake": "lake"}
SECTIONS = {
    "The top level": schema.Config,
    "Each of `subbasins`": schema.Subbasin,
    "Each of its `bands`": schema.Band,
    "`forcing`": forcing_schema.ForcingSettings,
    "A variable under `forcing` or `observations`": forcing_schema.Source,
    "`spin_up`": schema.SpinUp,
    "`save_state`": schema.SaveState,
    "Each of `changes`": schema.Change,
    "`output`": schema.Output,
    "`chemistry`": chemistry_schema.Chemistry,
    "Each of its `tracers`": chemistry_schema.TracerSettings,
    "`calibration`": analysis_schema.Calibration,
    "A term of its `objective`": analysis_schema.Term,
    "Each of its `parameters`": analysis_schema.Variation,
    "`sensitivity`": analysis_schema.Sensitivity,
    "Each entry of its `sweep`": analysis_schema.Sweep,
    "`assimilation`": assimilation_schema.Assimilation,
    "Its `noise`": assimilation_schema.NoiseSettings,
    "An error or a noise": assimilation_schema.Spread,
}


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def default(variable: Variable) -> str:
    match variable.default:
        case dict(by_cover):
            return ", ".join(f"{cover} {value:g}" for cover, value in by_cover.items())
        case ShareOf(name, share):
            return f"`{name}`" if share == 1 else f"{share:g} `{name}`"
        case FromPrecipitation(name):
            return f"from `{name}`"
    return f"{variable.default:g}"


def span(bounds: tuple[float, float] | None, ceiling: str | None = None) -> str:
    return f"{bounds[0]:g} to {f'`{ceiling}`' if ceiling else f'{bounds[1]:g}'}" if bounds else ""


def described(variable: Variable) -> list[str]:
    """Return the cells that begin a variable's row: names, meaning, unit and grid."""
    over = f" over the {AREAS[variable.over]}" if variable.over in AREAS else ""
    name = ", ".join(f"`{name}`" for name in (variable.name, *variable.synonyms))
    grid = variable.grid.name.lower()
    return [name, variable.description, variable.units + over, grid]


def section(role: Role, extra: dict, variables=STRUCTURE.variables) -> str:
    """Return the table of the variables of one role. `extra` maps headings to cell functions."""
    rows = [
        [*described(v), *(cell(v) for cell in extra.values()), f"`{v.standard_name}`"]
        for v in variables
        if v.role is role
    ]
    return table(["Name", "Meaning", "Unit", "Grid", *extra, "Standard name"], rows)


def spreads() -> list[list[str]]:
    """Return a row for each variable that has a default error or noise in assimilation."""

    def text(variable: Variable, spread: tuple[float, float] | None) -> str:
        return f"{spread[0]:g} {variable.units} + {spread[1]:.0%}" if spread else ""

    declared = {
        v.name: v
        for own in reversed(all_structures())
        for v in own.variables
        if v.public and (v.uncertainty.observation or v.uncertainty.model)
    }.values()
    return [
        [f"`{v.name}`", text(v, v.uncertainty.observation), text(v, v.uncertainty.model)]
        for v in declared
    ]


def of_other_structures(settings: dict) -> list[str]:
    """Return the parts of the page on the models other than the default."""
    parts = [
        "# Variables and parameters of the other structures",
        "They also have those of the [weather, network and balance](variables.md).",
    ]
    shared = {variable.name for variable in SHARED}
    for folder in folders()[1:]:
        variants = [own for own in all_structures() if own.name.partition("/")[0] == folder]
        found = {v.name: v for own in variants for v in own.variables if v.public}
        variables = [variable for name, variable in found.items() if name not in shared]

        def only(variable: Variable, variants=variants) -> str:
            names = [own.name.partition("/")[2] for own in variants if variable.name in own.by_name]
            return ", ".join(names) if len(names) < len(variants) else ""

        extra = {"Only in": only} if len(variants) > 1 else {}
        others = [v for v in variables if v.role is not Role.PARAMETER]
        rows = [
            [*described(v), v.role.value, *(f(v) for f in extra.values()), f"`{v.standard_name}`"]
            for v in others
        ]
        parts += [
            f"## `{folder}`",
            section(Role.PARAMETER, settings | extra, variables),
            table(["Name", "Meaning", "Unit", "Grid", "Role", *extra, "Standard name"], rows),
        ]
    return parts


def commands() -> list[str]:
    parts = ["# Commands", "Each prints this with `--help`."]
    root = click.Context(main, **main.context_settings, info_name="pulse-bmi", terminal_width=96)
    for name, command in sorted(main.commands.items()):
        text = command.get_help(click.Context(command, root, name))
        parts += [f"## {name}", f"```text\n{text}\n```"]
    return parts


def configuration() -> list[str]:
    parts = [
        "# Configuration",
        "These are all the keys of a set-up. The [guide](../guide/setup.md) begins with the few\n"
        "that you need.",
    ]
    for title, section in SECTIONS.items():
        rows = [[f"`{key}`", explained(section, key)] for key in section.model_fields]
        parts += [f"## {title}", table(["Key", "Meaning"], rows)]
    return parts


def processes() -> list[str]:
    parts = [
        "# Process functions",
        "The physics is written as functions of numbers, to be read beside the\n"
        "[equations](../theory/index.md). Their examples run as tests. They are not public, and\n"
        "may change.",
    ]
    for path in sorted(Path(pulse_bmi.processes.__path__[0]).glob("[a-z]*.py")):
        if path.stem not in ("elementary", "lanewise"):
            directive = f".. automodule:: pulse_bmi.processes.{path.stem}"
            parts += [f"## {path.stem}", f"```{{eval-rst}}\n{directive}\n```"]
    return parts


def pages() -> dict[str, str]:
    """Return the text of each generated page, by its file name."""
    valid = {"Valid": lambda v: span(v.valid, v.ceiling)}
    recorded = {"In results": lambda v: "yes" if v.recorded else "on request"}
    settings = {"Default": default, **valid, "Usual": lambda v: span(v.calibration)}
    settings["Wide (typical)"] = lambda v: (
        "{0:g} to {2:g} ({1:g})".format(*v.calibration.search)
        if v.calibration and v.calibration.search
        else ""
    )
    read = STRUCTURE.readable
    aliases = [
        [f"`{v.name}`", ", ".join(filter(None, (*v.as_input.aliases, v.cf_name)))] for v in read
    ]
    variables = [
        "# Variables",
        "A depth is over the whole subbasin, or over its own zone, unless the unit says\n"
        "otherwise. Fluxes are rates per day at any time step. [Parameters](parameters.md) have\n"
        "their own page.",
        "## Forcing",
        section(Role.FORCING, valid | recorded),
        "## States",
        section(Role.STATE, {"At the start": default} | valid),
        "## Memory",
        "With the states, this is all that the next step depends on. See\n"
        "[BMI](../guide/bmi.md#memory).",
        section(Role.MEMORY, valid),
        "## Outputs",
        section(Role.OUTPUT, recorded),
        "## Geometry",
        section(Role.GEOMETRY, {}),
        "## For assimilation",
        "Default standard deviations, as an absolute part and a share of the value.",
        table(["Name", "Error of an observation", "Noise per day"], spreads()),
        "## Criteria of fit",
        "From table 11 of the thesis, whose names are in brackets.",
        table(["Name", "Meaning", "Unit"], [[f"`{n}`", d, u] for n, (u, d) in CRITERIA.items()]),
        "An ensemble and a calibration also have these.",
        table(
            ["Name", "Meaning", "Unit"], [[f"`{n}`", d, u] for n, (u, d) in MORE_CRITERIA.items()]
        ),
        "## Names recognised in forcing files",
        "Beside the short and the standard name, in any case.",
        table(["Variable", "Also"], [row for row in aliases if row[1]]),
    ]
    by_cover = ", ".join(f"{cover}: ..." for cover in COVERS)
    parameters = [
        "# Parameters",
        f"A parameter on the zone grid takes one number or `{{{by_cover}}}`. Units are\n"
        "per day at any time step. The usual and the wide range are the\n"
        "[default bounds](../guide/calibration.md#which-parameters-vary) of a calibration.",
        section(Role.PARAMETER, settings),
    ]
    options = dict.fromkeys(OPTIONS, True)
    full = structure_of(
        {"chemistry": {"tracers": ["chloride"], "age_distribution": [7], **options}}
    )
    added = [variable for variable in full.variables if variable.name in full.of_chemistry]
    chemistry = [
        "# Variables and parameters of the chemistry",
        "A [`chemistry`](../guide/chemistry.md) section adds these, some only with its\n"
        "`acidification`, `organic_acids` or `aluminium`. Every tracer has the names that\n"
        "`chloride` has here, and every edge of the age distribution those of `younger_than_7d`.\n"
        "mol m-3 is meq/l.",
        "## Parameters",
        section(Role.PARAMETER, settings, added),
        "## Forcing",
        section(Role.FORCING, valid | recorded, added),
        "## States",
        section(Role.STATE, {"At the start": default}, added),
        "## Memory",
        section(Role.MEMORY, {}, added),
        "## Outputs",
        section(Role.OUTPUT, recorded, added),
    ]
    named = {
        "structure-variables": of_other_structures(settings),
        "variables": variables,
        "parameters": parameters,
        "chemistry-variables": chemistry,
        "commands": commands(),
        "configuration": configuration(),
        "processes": processes(),
    }
    return {f"{name}.md": "\n\n".join([HEADER, *parts]) + "\n" for name, parts in named.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text)
    (DOCS.parents[1] / "config" / SCHEMA).write_text(schema_text())
