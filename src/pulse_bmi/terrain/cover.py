"""The share of each cell that each land cover, lakes and glaciers take."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pulse_bmi.covers import COVERS, OPEN
from pulse_bmi.errors import PulseError, Remarks, listing, suggestion
from pulse_bmi.forcing.features import SUFFIXES, label
from .grid import RasterGrid
from .rasters import opened, sampled
from .request import ClassCodes

_REST = COVERS[OPEN]  # takes the land that no other cover has
MAPPED_COVERS = tuple(cover for cover in COVERS if cover != _REST)
KINDS = (_REST, *MAPPED_COVERS, "lake", "glacier")
_NUMBERS = {kind: number for number, kind in enumerate(("", *KINDS))}  # 0 is unknown
_SAMPLES = 20_000_000  # a grid with fewer cells than this is sampled several times in each
Classes = dict[str, str]  # the kind of each code, in lower case


class _Legend(NamedTuple):
    """The codes of a well-known map of land cover."""

    name: str
    codes: set[int]
    kinds: dict[str, tuple[int, ...]]  # the codes that are not open land
    empty: tuple[int, ...] = (0,)  # the codes for no data


# fmt: off
_CORINE = {111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142, 211, 212, 213, 221, 222, 223, 231,
           241, 242, 243, 244, 311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335, 411, 412,
           421, 422, 423, 511, 512, 521, 522, 523}
_LEGENDS = {
    "worldcover": _Legend("ESA WorldCover", {*range(10, 101, 10), 95},
                          {"forest": (10, 95), "lake": (80,), "glacier": (70,)}),
    "corine": _Legend("CORINE", _CORINE,
                      {"forest": (311, 312, 313), "lake": (512,), "glacier": (335,)},
                      empty=(0, 990, 995, 999)),
    "corine_grid": _Legend("CORINE's grid codes", set(range(1, 45)),
                           {"forest": (23, 24, 25), "lake": (41,), "glacier": (34,)},
                           empty=(0, 48, 49, 50, 128, 255)),
}
# fmt: on


class CoverCounts(NamedTuple):
    """The number of each cell's sample points that fall on each kind of cover but open land."""

    samples: int  # in each cell
    counts: dict[str, np.ndarray]  # by kind; empty without any map of cover


def checked_classes(classes: ClassCodes | str | None) -> Classes | _Legend | None:
    """Return the legend that the user named, or the kind of each code that the user gave."""
    if isinstance(classes, str):
        if classes.lower() not in _LEGENDS:
            raise PulseError(f"No classes are called {classes!r}. {suggestion(classes, _LEGENDS)}")
        return _LEGENDS[classes.lower()]
    found: Classes = {}
    for kind, codes in (classes or {}).items():
        if (kind := str(kind).lower()) not in KINDS:
            raise PulseError(f"The classes name {kind!r}. {suggestion(kind, KINDS)}")
        for code in [codes] if isinstance(codes, str) or not isinstance(codes, Iterable) else codes:
            if found.setdefault(label(code).lower(), kind) != kind:
                raise PulseError(f"The classes give the code {label(code)} to two kinds of cover.")
    return found or None


def read_cover(
    grid: RasterGrid,
    inside: np.ndarray,
    files: Mapping[str, Path | None],
    classes: Classes | _Legend | None,
    remarks: Remarks,
) -> CoverCounts:
    """Sample the map of land cover, and lay the maps of glaciers and lakes over it.

    `inside` marks the cells of the catchment.
    """
    if not any(files.values()):
        return CoverCounts(1, {})
    times = min(15, max(1, math.isqrt(_SAMPLES // grid.size)))
    fine, inside = grid.finer(times), inside.repeat(times, axis=0).repeat(times, axis=1)
    kinds = np.zeros(fine.shape, np.uint8)
    if path := files["cover"]:
        kinds = _land_cover(path, fine, inside, classes, remarks)
        if (unknown := np.mean(kinds[inside] == 0)) > 0.5:
            raise PulseError(f"{path}: has no class for {unknown:.0%} of the catchment.")
        if unknown > 0.01:
            remarks.warn(
                f"{path.name} has no class for {unknown:.0%} of the catchment: it is open."
            )
    for kind in ("glacier", "lake"):
        if path := files[kind]:
            if path.suffix.lower() in SUFFIXES:
                shapes = grid.features(path, f"{kind}s", remarks, nearby=True).shapes
                found = fine.painted([(shape, 1) for shape in shapes], np.zeros_like(kinds)) > 0
            else:
                with opened(path) as raster:
                    found = sampled(raster, fine) > 0
            if not found[inside].any():
                remarks.warn(f"{path.name} has no {kind} in the catchment.")
            kinds[kinds == _NUMBERS[kind]] = _NUMBERS[_REST]  # this file is the better source
            kinds[found] = _NUMBERS[kind]
    blocks = kinds.reshape(grid.shape[0], times, grid.shape[1], times)
    counts = {kind: (blocks == _NUMBERS[kind]).sum((1, 3), np.uint8) for kind in KINDS[1:]}
    return CoverCounts(times**2, counts)


def _land_cover(
    path: Path,
    grid: RasterGrid,
    inside: np.ndarray,
    given: Classes | _Legend | None,
    remarks: Remarks,
) -> np.ndarray:
    """Return the number of each cell's kind, from a raster or from polygons."""
    kinds = np.zeros(grid.shape, np.uint8)
    if path.suffix.lower() not in SUFFIXES:
        with opened(path) as raster:
            if not raster.crs:
                remarks.note(
                    f"{path.name} states no reference system, and is read as the terrain's."
                )
            values = sampled(raster, grid)
        known = inside & ~np.isnan(values)
        if len(codes := np.unique(values[known])) > 1000 or (codes % 1).any():
            raise PulseError(f"{path}: its values are no classes. Give a map of whole codes.")
        texts = list(map(label, codes.tolist()))
        numbers = _kind_numbers(path, {"its values": texts}, given, remarks)
        kinds[known] = np.array(numbers, np.uint8)[np.searchsorted(codes, values[known])]
        return kinds
    shapes, attributes, _ = grid.features(path, "cover", remarks, nearby=True)
    names = dict.fromkeys(name for row in attributes for name in row if name != "feature id")
    columns = {name: [label(row.get(name)).lower() for row in attributes] for name in names}
    if not shapes:
        return kinds
    numbers = _kind_numbers(path, columns, given, remarks)
    if _NUMBERS[_REST] not in numbers:  # a map of only the forests leaves the open land blank
        kinds[:] = _NUMBERS[_REST]
    return grid.painted(list(zip(shapes, numbers, strict=True)), kinds)


def _kind_numbers(
    path: Path, columns: dict[str, list[str]], given: Classes | _Legend | None, remarks: Remarks
) -> list[int]:
    """Return the number of each row's kind, from the one column whose codes are understood."""
    legends = {
        name: found for name, codes in columns.items() if (found := _find_legend(set(codes), given))
    }
    likely = [n for n in legends if any(w in n.lower() for w in ("class", "code", "cover", "use"))]
    kinds = {
        name: [legends[name][1].get(code, _REST) for code in columns[name]]
        for name in likely or legends
    }
    if not kinds:
        held = "; ".join(
            f"{n}: {listing(dict.fromkeys(c), 20)}" for n, c in list(columns.items())[:5]
        )
        raise PulseError(
            f"{path}: no known classes are among {held or 'its attributes'}. Say what they "
            "mean, as in --classes forest=1,2 --classes lake=9."
        )
    name, first = next(iter(kinds.items()))
    if any(other != first for other in kinds.values()):
        raise PulseError(f"{path}: {listing(kinds)} could hold the classes. Keep only one.")
    legend, classes = legends[name]
    remarks.note(
        f"In {path.name}, {name} are read as {legend}.".replace("its values", "the values")
    )
    if rest := sorted(set(columns[name]) - set(classes)):
        remarks.note(f"Classes of {path.name} that count as open land: {listing(rest, 20)}.")
    return [_NUMBERS[kind] for kind in first]


def _find_legend(codes: set[str], given: Classes | _Legend | None) -> tuple[str, Classes] | None:
    """Return the name and the classes of the first legend that explains these codes, if any."""
    if isinstance(given, dict):
        return ("the classes that were given", given) if codes & set(given) else None
    if not given and codes & set(KINDS):
        return "the kinds of cover", {kind: kind for kind in KINDS}
    for legend in [given] if given else _LEGENDS.values():
        classes = dict.fromkeys(map(str, legend.codes), _REST)
        for kind, of_kind in legend.kinds.items():
            classes |= dict.fromkeys(map(str, of_kind), kind)
        classes |= dict.fromkeys(["", *map(str, legend.empty)], "")
        # Many maps count from 1. CORINE's is told by having forest, and fields or pastures.
        is_vague = 1 in legend.codes and not (codes & {"23", "24", "25"} and codes & {"12", "18"})
        if codes <= set(classes) and (given or not is_vague):
            return legend.name, classes
    return None
