"""Finding the values of a set-up that are data: those from memory, and files under any name."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pulse_bmi.text.units import split_unit
from .chemistry_schema import TABLES
from .forcing_schema import ForcingSettings
from .memory import held, is_data
from .paths import contents
from .setup import resolve

if TYPE_CHECKING:
    from .memory import Gridded, Tabular


def find_data(data: dict[str, object], folder: Path) -> None:
    """Put files in place of data from memory, and tell a file's name from a series'."""
    if "forcing" in data:
        data["forcing"] = with_files(data["forcing"], "forcing", folder)
    observations, chemistry = data.get("observations"), data.get("chemistry")
    if is_data(observations):
        data["observations"] = _source_per_column(observations)
    elif isinstance(observations, Mapping):
        data["observations"] = {
            name: _source(value, str(name), folder) for name, value in observations.items()
        }
    if isinstance(chemistry, Mapping):
        data["chemistry"] = {
            name: _source(value, str(name), folder) if str(name).lower() in TABLES else value
            for name, value in chemistry.items()
        }


def _source_per_column(table: "Tabular | Gridded") -> dict[str, object]:
    """Return `observations` for data whose columns are named after what they observe."""
    file = held(table, "observations")
    columns = [table.name] if getattr(table, "ndim", 2) == 1 else list(table)
    names = [str(name) for name in columns if name not in ("date", "time", "subbasin")]
    return {split_unit(name)[0]: {"file": file, "variable": name} for name in names}


def with_files(forcing: object, key: str, folder: Path) -> Any:
    """Return a `forcing` section with files in place of data, and file names marked so."""
    forcing = _files(forcing, key)
    if not isinstance(forcing, Mapping):
        return forcing
    section = {}
    for name, value in forcing.items():
        if (word := str(name).lower()) in ("file", "files"):
            value = _files(value, key)
        elif word == "series":
            value = with_files(value, key, folder)
        elif word not in ForcingSettings.model_fields:
            value = _source(value, word, folder)
        section[name] = value
    return section


def _source(value: object, key: str, folder: Path) -> object:
    """Return a variable's source, with a text that names an existing file put under `file`."""
    value = _files(value, key)
    if isinstance(value, Mapping):
        return {k: _files(x, key) if str(k).lower() == "file" else x for k, x in value.items()}
    if isinstance(value, str) and value.strip():
        with suppress(OSError, ValueError):
            path = resolve(folder, value.strip())
            may_be_series = path.is_dir() and "/" not in value  # that is named like a folder
            if not may_be_series and any(file.is_file() for file in contents(path)[0]):
                return {"file": value}
    return value


def _files(value: object, key: str) -> object:
    """Return a value, or a list of them, with files in place of data from memory."""
    if not isinstance(value, list | tuple):
        return held(value, key)
    return [held(one, f"{key}[{index}]") for index, one in enumerate(value)]
