"""Finding the files that a set-up names, and rewriting its paths for another folder."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from pulse_bmi import netcdf
from pulse_bmi.errors import PulseError
from pulse_bmi.origins import NETCDF, InMemory, kind_of
from .chemistry_schema import TABLES
from .fields import as_list
from .forcing_schema import is_external
from .schema import CONTINUE, WATER_FROM
from .setup import Setup, resolve

_SUFFIXES = (*netcdf.SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".xlsx")
_PROVIDERS_SUFFIXES = (".rdb", ".rvt", ".dly", ".day")
# How the tables of a run and of a calibration begin.
_OUR_TABLES = re.compile(
    rb"time,subbasin,(.*,)?(qcom \[mm d-1]|discharge \[m3 s-1]|(sm|lz) \[mm])|period,gauge,time,"
)
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def with_paths(setup: Setup) -> dict[str, Any]:
    """Return the configuration as a mapping, with absolute paths."""
    return moved(setup.config.model_dump(exclude_defaults=True), setup.folder, None)


def moved(config: dict[str, Any], source: Path, target: Path | None) -> dict[str, Any]:
    """Rewrite, in place, the paths of a mapping from `with_paths` for another folder.

    In a `target` folder, data from memory goes by the name of its file.
    """

    def seen(entry: str | InMemory) -> str | InMemory:
        if isinstance(entry, InMemory):
            return entry.filename if target else entry
        return _seen_from(target, resolve(source, entry))

    restart_files = [(config.get("initial_state", {}), key) for key in (CONTINUE, WATER_FROM)]
    restart_files.append((config.get("save_state", {}), "path"))
    for section, key in (*_series_keys(config), *restart_files):
        if key in section:
            paths = list(map(seen, as_list(section[key])))
            section[key] = paths if isinstance(section[key], list) else paths[0]
    return config


def entries_of(config: dict[str, Any]) -> list[str | InMemory]:
    """Return all the paths and data that a mapping names as series or shapes."""
    return [
        entry for section, key in _series_keys(config) for entry in as_list(section.get(key) or [])
    ]


def read_files(setup: Setup) -> set[Path]:
    """Return the files of series and shapes that a set-up reads."""
    config = setup.config.model_dump(include={"forcing", "observations", "chemistry"})
    paths = [resolve(setup.folder, entry) for entry in entries_of(config) if isinstance(entry, str)]
    files = {file for path in paths for file in contents(path)[0]}
    if shapes := setup.config.forcing.shapes:  # a shapefile is several files
        files |= {resolve(setup.folder, os.path.splitext(shapes)[0] + end) for end in _SIDECARS}  # noqa: PTH122
    return files


def _series_keys(config: dict[str, Any]) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each mapping and key that may name files of series or shapes."""
    forcing, chemistry = config["forcing"], config.get("chemistry") or {}
    if not is_external(forcing.get("files", ())):
        yield forcing, "files"
    yield forcing, "shapes"
    sources = (*forcing.get("series", {}).values(), *config.get("observations", {}).values())
    for source in (*sources, *(chemistry.get(key) or {} for key in TABLES)):
        yield source, "file"


def _seen_from(folder: Path | None, path: Path) -> str:
    """Return a path relative to a folder if they share more than the root, or else whole."""
    with suppress(ValueError):  # on another drive
        if folder:
            folder, parent = folder.resolve(), path.parent.resolve()
            if len(Path(os.path.commonpath([folder, parent])).parts) > 1:
                return Path(os.path.relpath(parent / path.name, folder)).as_posix()
    return str(path)


def contents(path: Path) -> tuple[list[Path], dict[str, list[Path]]]:
    """Return the series in a folder, the files that match a pattern, or else the path itself.

    The second result holds the files that are passed over, by the reason. The name of a folder
    that exists is never taken for a pattern.
    """
    others = []
    if os.path.isdir(path):  # noqa: PTH112
        try:
            inside = [p for p in sorted(path.iterdir()) if not p.name.startswith((".", "~$"))]
        except OSError as error:
            raise PulseError(f"{path}: cannot be read ({error.strerror}).") from None
        files = list(filter(_may_be_series, inside))
        others = sorted({p for p in inside if p.suffix not in (".yaml", ".yml")} - set(files))
    else:
        folder = next(filter(os.path.isdir, path.parents), Path())
        if os.path.exists(path) or not glob.has_magic(pattern := str(path.relative_to(folder))):  # noqa: PTH110
            return [path], {}
        found = (folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        files = sorted(file for file in found if file.is_file())
    ours = {file for file in files if _is_ours(file, file.stat().st_mtime_ns)}
    if len(ours) == len(files):  # with nothing else there, the user means these
        ours = set()
    passed = {"as results of pulse-bmi": sorted(ours), "unless named on their own": others}
    return [file for file in files if file not in ours], passed


def _may_be_series(path: Path) -> bool:
    """Return whether a file has a usual suffix or is NetCDF, and is no copy like a.nc.old."""
    usual = [suffix.lower() in (*_SUFFIXES, *_PROVIDERS_SUFFIXES) for suffix in path.suffixes]
    if any(usual) or path.name.endswith("~") or not path.is_file():
        return usual[-1:] == [True] and path.is_file()
    with suppress(PulseError):
        return kind_of(path) == NETCDF and path.suffix not in (".bak", ".old", ".orig")
    return False


@lru_cache(maxsize=100_000)
def _is_ours(path: Path, modified: int) -> bool:
    """Return whether a file holds results or a saved state. `modified` keys the cache."""
    with suppress(PulseError, OSError):  # the fault is reported when the file is read
        if kind_of(path) != NETCDF:
            with path.open("rb") as file:
                return bool(_OUR_TABLES.match(file.readline(2**16)))
        with netcdf.reading(path) as dataset:
            return any(re.fullmatch(r"pulse_bmi_\w+_version", key) for key in dataset.ncattrs())
    return False
