"""Write pymt's metadata folder from the declarations: python tools/make_pymt_metadata.py"""

import math
from pathlib import Path

from jinja2.defaults import DEFAULT_NAMESPACE as GLOBALS

from pulse_bmi import __version__
from pulse_bmi.config.yaml_file import dump_yaml
from pulse_bmi.couplers.pymt import UNUSED
from pulse_bmi.models import all_structures, get_structure, settings_of
from pulse_bmi.variables import Role, ShareOf, Variable

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "src" / "pulse_bmi" / "couplers" / "pymt_metadata"
SETTINGS = settings_of(all_structures())
STRUCTURE = get_structure()
HEADER = "# Written by tools/make_pymt_metadata.py.\n"

# name: default, description, unit. An empty default leaves the key out.
RUN = {
    "structure": ("pulse", "The model. The defaults that are listed here are those of pulse", None),
    "forcing": ("synthetic_weather.csv", "Absolute path of the forcing, or 'external'", None),
    "start": ("", "First simulated day; by default the forcing's", None),
    "end": ("", "Last simulated day; by default the forcing's", None),
    "time_step": ("1d", "Any divisor of a day, such as 1d or 1h", None),
    "monthly_pet": ("", "Twelve values of potential evapotranspiration in mm/d", None),
    "spin_up": ("", "Times to repeat the first year beforehand", None),
    "chemistry": ("", "A law, depth or residence_time, or the whole section as a mapping", None),
    "changes": ("", "Absolute path of a table of dated changes", None),
    "save_state": ("", "Restart file to write at the end", None),
}
OTHER = {
    "settings": ("", "Parameters as a mapping", None),
    "initial_state": ("", "Absolute path of a restart file, or states as a mapping", None),
    "subbasins": ("", "Absolute path of a table of subbasins, in place of the single one", None),
}
SUBBASIN = {
    "area": (100.0, "Area of the single subbasin", "km2"),
    "elevation": ("", "Its mean elevation in m", None),
    "forest": (0.0, "Its share of forest", "1"),
    "lake": (0.0, "Its share of lake", "1"),
    "lon": ("", "Longitude of its centroid", None),
    "lat": ("", "Latitude of its centroid", None),
}

# pymt hands the template every default along with the arguments. `given` tells them apart.
# `flow` writes any value as YAML on one line. `section` joins single arguments with a mapping.
# Jinja has no public way to list the arguments, so without its context none is named as unknown.
TEMPLATE = """\
{%- macro flow(x) -%}
  {%- if x is none %}null
  {%- elif x is number or (x is string and x.startswith("{")) %}{{ x }}
  {%- elif x is string or x is not iterable %}{{ x | string | tojson }}
  {%- elif x is mapping %}{ {% for k, v in x.items() %}{{ flow(k) }}: {{ flow(v) }}, {% endfor %}}
  {%- else %}[{% for item in x %}{{ flow(item) }}, {% endfor %}]
  {%- endif -%}
{%- endmacro -%}
{%- macro given(key, x) -%}
  {{ "yes" if x is defined and flow(x) not in (flow(""), flow(listed_.get(key, ""))) }}
{%- endmacro -%}
{%- macro entries(values, indent="") -%}
  {%- for key, x in values.items() if x is not string or x %}{{ indent ~ key }}: {{ flow(x) }}
{% endfor -%}
{%- endmacro -%}
{%- macro section(key, values, more) -%}
  {{ key }}: { {% for k, x in values.items() if given(k, x) %}{{ k }}: {{ flow(x) }}, {% endfor %}
  {%- if more %}{{ flow(more).strip()[1:-1] }}{% endif %}}
{% endmacro -%}
{%- set is_file_ = initial_state and not flow(initial_state).startswith("{") -%}
{%- set context_ = (self._TemplateReference__context | default({})).parent | default({}) -%}
{%- set known_ = dict(others_, **dict(run_, **dict(single_, **dict(parameters_, **states_)))) -%}
{%- set unused_ -%}
  {%- for key in context_ if key not in known_ %}{{ key }}, {% endfor -%}
  {%- for key, x in single_.items() if subbasins and given(key, x) %}{{ key }}, {% endfor -%}
  {%- for key, x in states_.items() if is_file_ and given(key, x) %}{{ key }}, {% endfor -%}
{%- endset -%}
# Staged by pymt's setup().
{% if unused_ %}UNUSED{{ unused_[:-2] }}
{% endif -%}
{{ entries(run_) -}}
{{ section("parameters", parameters_, settings) -}}
{% if is_file_ %}{{ entries({"initial_state": initial_state}) -}}
{% else %}{{ section("initial_state", states_, initial_state) }}{% endif -%}
{% if subbasins %}{{ entries({"subbasins": subbasins}) }}{% else %}subbasins:
  - id: catchment
{{ entries(single_, "    ") }}{% endif %}
"""


def setting(default: object, description: str, units: str | None) -> dict:
    value = {"default": default, "type": "str" if isinstance(default, str) else "float"}
    return {"description": description, "value": value | ({"units": units} if units else {})}


def declared(variable: Variable) -> dict:
    default, text = variable.default, variable.description
    if isinstance(default, dict):
        by_cover = ", ".join(f"{cover}: {value:g}" for cover, value in default.items())
        return setting(f"{{{by_cover}}}", f"{text}, {variable.units}", None)
    if isinstance(default, ShareOf):
        return setting("", f"{text}, {variable.units}; by default `{default.variable}`", None)
    if is_ambiguous(variable):  # as text, which no number that a user passes is taken for
        return setting(f"{default:g}", f"{text}, {variable.units}", None)
    entry = setting(float(default), text, variable.units)
    if math.isfinite(variable.valid[0]):
        entry["value"]["range"] = dict(zip(("min", "max"), map(float, variable.valid), strict=True))
    return entry


def is_ambiguous(variable: Variable) -> bool:
    """Whether to leave it out can mean another value than PULSE's default."""
    differs = any(v.default != variable.default for v in SETTINGS[variable.name])
    return variable.role is Role.STATE or differs  # a state may come from a restart file


def template(listed: dict[str, dict]) -> str:
    def named(role: Role) -> list[str]:
        return [n for n, v in SETTINGS.items() if "__" not in n and v[0].role is role]

    groups = {"run_": RUN, "single_": SUBBASIN}
    groups |= {"parameters_": named(Role.PARAMETER), "states_": named(Role.STATE)}
    items = {key: [f"{name}={name}" for name in names] for key, names in groups.items()}
    defaults = {name: entry["value"]["default"] for name, entry in listed.items()}
    items["listed_"] = [f"{name}={x!r}" for name, x in defaults.items() if x != ""]
    items["others_"] = [f"{name}=none" for name in (*OTHER, *GLOBALS)]
    lines = []
    for key, pairs in items.items():
        rows = (", ".join(pairs[first : first + 4]) for first in range(0, len(pairs), 4))
        lines += [f"{{%- set {key} = dict(", *(f"  {row}," for row in rows), ") -%}"]
    return "\n".join([*lines, TEMPLATE.replace("UNUSED", UNUSED)])


def files() -> dict[str, str]:
    parameters, states = (STRUCTURE.with_role(role) for role in (Role.PARAMETER, Role.STATE))
    chemical = dict.fromkeys(
        v for v in STRUCTURE.only_with_chemistry.values() if v.role is Role.PARAMETER
    )
    documents = {
        "api.yaml": {
            "name": "Pulse",
            "language": "python",
            "package": "pulse_bmi.couplers.pymt",
            "class": "Pulse",
        },
        "info.yaml": {
            "author": "The pulse-bmi developers",
            "version": __version__,
            "license": "MIT",
            "summary": "SMHI's PULSE catchment model: snow, soil, groundwater, lakes and discharge "
            "on a network of subbasins. The default set-up runs on synthetic weather.",
        },
        "run.yaml": {"config_file": {"path": "pulse.yaml"}},
        "parameters.yaml": {name: setting(*row) for name, row in (RUN | OTHER | SUBBASIN).items()}
        | {variable.name: declared(variable) for variable in (*parameters, *states)}
        | {
            v.name: setting("", f"{v.description}, {v.units}; with chemistry", None)
            for v in chemical
        },
    }
    note, _, *days = (ROOT / "config" / "valley_weather.csv").read_text().splitlines()
    village = [",".join(day.split(",")[:2] + day.split(",")[3:]) for day in days[:730]]
    return {
        **{name: HEADER + dump_yaml(data) for name, data in documents.items()},
        "pulse.yaml": template(documents["parameters.yaml"]),
        "synthetic_weather.csv": "\n".join(  # Jinja drops one last line end
            [note, "date,pr [mm/d],tas [degC],pet [mm/d]", *village, "", ""]
        ),
    }


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text)
