"""The forcing of a new set-up: its files, and the heights for which its series hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pulse_bmi.catchment import build_catchment
from pulse_bmi.config import load_setup
from pulse_bmi.config.paths import contents
from pulse_bmi.config.setup import resolve
from pulse_bmi.errors import PulseError, Remarks
from pulse_bmi.forcing.ledger import Ledger
from pulse_bmi.forcing.provider import Forcing
from pulse_bmi.forcing.series import Series
from pulse_bmi.forcing.sources import OBSERVED, find_sources
from pulse_bmi.origins import InMemory, Origin
from .division import MappedSubbasin

HEIGHTS = {"pr": "palt", "tas": "talt"}  # the parameter for the height at which a series holds
_MOST_COPIED_GB = 2


@dataclass
class ForcingFiles:
    """The forcing's files, where the new folder has them, and the series in them."""

    entries: list[str] = field(default_factory=list)  # as the set-up names them
    copies: dict[str, Origin] = field(default_factory=dict)  # by their names in the folder
    inputs: list[Path] = field(default_factory=list)
    series: dict[str, Series] = field(default_factory=dict)
    basins: dict[str, str] = field(default_factory=dict)  # a lone series' id, by variable

    @property
    def is_gridded(self) -> bool:
        return any(one.cells for one in self.series.values())

    @property
    def lumped(self) -> list[str]:
        """The variables that depend on height, and have one series for all subbasins."""
        return [name for name in HEIGHTS if name in self.series and self.series[name].width == 1]


def find_forcing(forcing: object, ids: list[str], folder: Path, remarks: Remarks) -> ForcingFiles:
    """Find the forcing's series, and decide which of its files to copy into the folder.

    This comes before the terrain is read, so that a mistake in it costs no time.
    """
    if forcing is None:
        return ForcingFiles()
    if isinstance(forcing, Mapping) and not hasattr(forcing, "data_vars"):
        raise PulseError("Give forcing as files or data. Its options go into setup.yaml.")
    subbasins = [{"id": id, "area": 1, "lat": 45} for id in ids]
    try:
        setup = load_setup({"forcing": forcing, "subbasins": subbasins})
        weather = ForcingFiles(series=find_sources(setup, Ledger()).series)
    except PulseError as error:
        cause = str(error).removeprefix("configuration, ")
        raise PulseError(
            f"{cause} (Options for the forcing go into setup.yaml: leave it out here.)"
        ) from None
    for name, one in weather.series.items():
        if name != OBSERVED and one.labels and one.width == 1:
            weather.basins[name] = one.labels[0]
    for number, entry in enumerate(setup.config.forcing.files, 1):
        if isinstance(entry, InMemory):
            weather.entries.append(f"forcing/{entry.filename}")
            weather.copies[weather.entries[-1]] = entry
            continue
        path = resolve(setup.folder, entry)
        path = path.parent.resolve() / path.name if path.name != ".." else path.resolve()
        files = contents(path)[0]
        weather.inputs += files
        if path.is_relative_to(folder.resolve()) and path != folder.resolve():
            weather.entries.append(path.relative_to(folder.resolve()).as_posix())
        elif sum(file.stat().st_size for file in files) > _MOST_COPIED_GB * 1e9:
            weather.entries.append(str(path))
            remarks.note(
                f"{entry} is over {_MOST_COPIED_GB} GB, so it is not copied to the folder."
            )
        else:
            base = next(filter(Path.is_dir, path.parents))
            names = [file.relative_to(base).as_posix() for file in files]
            is_taken = any(f"forcing/{name}" in weather.copies for name in names)
            prefix = f"forcing/{number}" if is_taken else "forcing"
            weather.entries.append(f"{prefix}/{path.relative_to(base).as_posix()}")
            weather.copies |= {f"{prefix}/{n}": file for n, file in zip(names, files, strict=True)}
    return weather


def share_series(
    weather: ForcingFiles, subbasins: list[MappedSubbasin], table: pd.DataFrame
) -> pd.DataFrame:
    """Add the columns by which the parts of a gauge's land take that gauge's series.

    The series then holds at the mean height of all that land.
    """
    gauges = pd.Series([one.gauge for one in subbasins], table.index)
    by_gauge = [
        name
        for name, one in weather.series.items()
        if name != OBSERVED and one.width > 1 and set(gauges) <= set(one.labels or ())
    ]
    if not by_gauge or gauges.is_unique:
        return table
    height = (table.area * table.elevation).groupby(gauges).sum() / table.area.groupby(gauges).sum()
    columns = {HEIGHTS[name]: gauges.map(height).round(1) for name in by_gauge if name in HEIGHTS}
    columns |= {f"all:{id}": gauges.map({id: 1}) for id in gauges.unique()}
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def check_forcing(path: Path, remarks: Remarks) -> None:
    """Read all of the forcing as a run would, and pass on the notes and warnings."""
    try:
        setup = load_setup(path)
        catchment = build_catchment(setup.config.subbasins, setup.places, setup.structure)
        Forcing(setup, catchment, None).check(lambda done, total: None)
    except PulseError as error:
        remarks.warn(f"The set-up does not run yet. {error}")
        return
    remarks.notes += setup.notes
    remarks.warnings += setup.warnings
