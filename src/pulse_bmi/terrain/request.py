"""The arguments of a delineation, and its result."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from pulse_bmi.errors import PulseError

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

File = str | os.PathLike[str]
FileOrData: TypeAlias = "File | pd.DataFrame | xr.Dataset"
ClassCodes = Mapping[str, int | str | Iterable[int | str]]  # a map's codes for each kind of cover


@dataclass
class DelineationOptions:
    """The arguments of `delineate`, checked against each other."""

    dem: Path
    gauges: "FileOrData | None"
    output: Path
    forcing: "FileOrData | Sequence[FileOrData] | None"
    d8: Path | None
    outline: list[Path]
    subbasins: list[Path]
    max_area: float | None
    snap: float | None
    cover: dict[str, Path | None]  # the maps of "cover", "lake" and "glacier"
    classes: ClassCodes | str | None
    crs: "str | int | pyproj.CRS | None"
    force: bool

    def __post_init__(self) -> None:
        for_gauges = {"gauges": self.gauges, "outline": self.outline or None}
        for_gauges |= {"max_area": self.max_area, "snap": self.snap}
        if self.gauges is None and not self.subbasins:
            raise PulseError("Give --gauges, or your own polygons as --subbasins.")
        if self.subbasins and (given := [key for key, x in for_gauges.items() if x is not None]):
            flag = given[0].replace("_", "-")
            raise PulseError(f"--subbasins takes the place of a delineation. Leave out --{flag}.")
        if self.classes and not self.cover["cover"]:
            raise PulseError("--classes explains a --land-cover. Give that too.")
        if self.max_area is not None and not self.max_area > 0:
            raise PulseError(f"The largest area must be above 0 km2, not {self.max_area}.")
        if self.snap is not None and not 0 <= self.snap <= 100_000:
            raise PulseError(f"A gauge can snap from 0 to 100,000 m, not {self.snap}.")

    @property
    def inputs(self) -> list[Path]:
        """The maps and the table of gauges, which must not be written over."""
        maps = [self.dem, self.d8, *self.outline, *self.subbasins, *self.cover.values()]
        files = [*maps, self.gauges]
        return [Path(file).expanduser() for file in files if isinstance(file, str | Path)]


@dataclass
class Delineated:
    """The set-up and the tables that `delineate` made.

    Attributes
    ----------
    setup : pathlib.Path
        The file to run.
    subbasins, bands : pandas.DataFrame
        The two tables that it names.
    gauges : pandas.DataFrame
        Where each was put, how far it was ``moved`` in m, and the ``area`` above it.
    notes, warnings : list of str
        What was assumed of the maps, and what is in doubt.
    """

    setup: Path
    subbasins: pd.DataFrame
    bands: pd.DataFrame
    gauges: pd.DataFrame
    notes: list[str]
    warnings: list[str]
