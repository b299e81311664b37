"""Loading a YAML file, or a mapping of the same shape, as a checked set-up."""

import os
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from pulse_bmi.criteria import CRITERIA
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.models import DEFAULT, get_structure
from pulse_bmi.origins import InMemory, Origin
from pulse_bmi.structure.base import Structure
from pulse_bmi.text.files import read_text
from . import tables
from .checks import checked_config, validated
from .data import find_data
from .fields import lower_keys
from .memory import held, is_data
from .paths import read_files
from .places import Keys, Places
from .schema import CHANGED, FORMAT_VERSION, Config
from .setup import Setup, resolve
from .yaml_file import LIMIT_MB, parse_yaml

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Setup
_REQUIRED: dict[str, object] = {"forcing": "external", "subbasins": [{"id": "any", "area": 1}]}
# What results hold beside the model's variables, so that no tracer can have these names.
_IN_RESULTS = (
    *("time", "time_bnds", "bnds", "subbasin", "zone", "pulse", "member", "name", "lon", "lat"),
    *CRITERIA,
)


def load_setup(source: ConfigSource) -> Setup:
    """Read and check a set-up, with its tables of subbasins, bands and changes."""
    if isinstance(source, Setup):
        return source
    remarks = Remarks()
    notes = remarks.notes
    files: set[Path] = set()
    data: object
    if is_data(source):
        raise PulseError("Expected a set-up. Give data as {'forcing': data, 'subbasins': ...}.")
    if isinstance(source, Mapping):
        data, places = source, Places("configuration")
        folder, name, text = Path.cwd(), "catchment", None
    elif isinstance(source, str | os.PathLike) and os.fspath(source):
        path = Path(source).expanduser()
        text = read_text(path, LIMIT_MB, notes).replace("\u00a0", " ")  # as pasted from a page
        data, root = parse_yaml(text, path)
        places, folder, name = Places(str(path), root), path.absolute().parent, path.stem
        files.add(path.absolute())
    else:
        raise PulseError(f"Expected the path of a configuration file, but got {source!r:.60}.")

    if not isinstance(data, Mapping):
        raise places.error((), "expected YAML with at least the keys forcing and subbasins.")
    data = _section(data, places, ())
    _check_version(data, places)
    find_data(data, folder)
    structure = structure_of(data, places)
    _read_tables(data, structure, folder, places, remarks)
    config = checked_config(data, structure, places, notes)
    written = None if places.tables else text
    for table in places.tables.values():
        files |= {file for file in (table.path, *table.companions) if isinstance(file, Path)}
    name = config.name or name
    setup = Setup(config, structure, places, folder, name, written, files, notes, remarks.warnings)
    files |= read_files(setup)
    return setup


def structure_of(data: Mapping[str, object], places: Places | None = None) -> Structure:
    """Return the structure that a configuration asks for, with its chemistry."""
    places = places or Places("configuration")
    try:
        structure = get_structure(str(data.get("structure", DEFAULT)).lower())
    except PulseError as error:
        raise places.error(("structure",), str(error)) from None
    # The chemistry is checked ahead of the rest, since the tables' columns may name its variables.
    least = _REQUIRED | {"chemistry": data.get("chemistry")}
    chemistry = validated(Config, least, places).chemistry
    if chemistry is None or structure.chemistry is None:
        return structure
    structure = structure.chemistry(structure, chemistry.request())
    names = Counter(name for v in structure.variables for name in (v.name, *v.synonyms))
    names.update([*_IN_RESULTS, *(CHANGED + v.name for v in structure.variables if v.settable)])
    for name, count in names.items():
        if count > 1:
            cause = f"the name {name} is taken. Choose another."
            raise places.error(("chemistry", "tracers"), cause)
    return structure


def _section(data: Mapping[str, object], places: Places, keys: Keys) -> dict[str, object]:
    """Return a copy of a mapping with its keys in lower case."""
    try:
        return dict(lower_keys(data))
    except ValueError as error:
        raise places.error(keys, f"{error}.") from None


def _check_version(data: Mapping[str, object], places: Places) -> None:
    if (version := str(data.get("version", FORMAT_VERSION))) != str(FORMAT_VERSION):
        cause = f"this release reads format version {FORMAT_VERSION}, not {version[:20]}"
        raise places.error(("version",), f"{cause}. Upgrade pulse-bmi.")


def _read_tables(
    data: dict[str, object], structure: Structure, folder: Path, places: Places, remarks: Remarks
) -> None:
    """Replace each table of changes, subbasins or bands by its rows."""

    def origin(value: object, key: str) -> Origin | None:
        if isinstance(value, str | os.PathLike):
            return resolve(folder, value)
        table = held(value, key, as_table=True)
        return table if isinstance(table, InMemory) else None

    for key, read in (("changes", tables.read_changes), ("subbasins", tables.read_subbasins)):
        if path := origin(data.get(key), key):
            data[key], places.tables[key,] = read(path, structure, remarks)
    given = data.get("subbasins")
    if not isinstance(given, list | tuple):
        return
    data["subbasins"] = entries = list(given)
    read_bands = cache(partial(tables.read_bands, remarks=remarks))
    for index, entry in enumerate(entries):
        if not isinstance(entry, Mapping):
            continue
        entries[index] = entry = _section(entry, places, ("subbasins", index))
        if "bands" in entry and (path := origin(entry["bands"], f"subbasins[{index}].bands")):
            keys, bands = ("subbasins", index, "bands"), read_bands(path)
            found = bands.get(None) or bands.get(str(entry.get("id")))
            if not found:
                raise places.error(keys, f"{path.name} has no bands for {entry.get('id')}.")
            entry["bands"], places.tables[keys] = found
