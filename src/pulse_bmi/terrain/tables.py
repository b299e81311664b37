"""The tables of subbasins, bands and gauges."""

import math

import numpy as np
import pandas as pd
from scipy import ndimage

from pulse_bmi.clock import blocks
from pulse_bmi.structure.shared import LONGEST_DELAY
from .cover import MAPPED_COVERS, CoverCounts
from .division import Division
from .grid import Window

_STEP = 100  # m; a band is a multiple of it high
_MOST_BANDS = 10
_LEAST_SHARE = 0.01  # of the land, for a band of its own
_CELERITY = 1.5  # m/s, of a flood wave
_KLAKE_PER_KM2 = 0.05  # so that a runoff of 13 l/s/km2 lifts a lake by half a metre
_OF_BANDS = [*MAPPED_COVERS, "glacier"]  # the kinds of cover that a band has shares of


def extent(labels: np.ndarray) -> Window:
    """Return the smallest window that holds all the subbasins."""
    return ndimage.find_objects((labels > 0).view(np.uint8))[0]


def sums_by_height(
    division: Division, elevation: np.ndarray, window: Window, cover: CoverCounts
) -> pd.DataFrame:
    """Sum areas, and areas times heights, for each subbasin and each step of height.

    The columns are the whole `area`, the `land` without lakes, both times the height, and the area
    of each kind of cover. The index has the subbasin's position, `at`, and the step, `level`.
    """
    labels, heights, areas = (
        x[window] for x in (division.labels, elevation, division.rivers.areas)
    )
    levels, parts = 10_000 // _STEP, []
    for first, stop in blocks(0, len(labels), max(1, 2**21 // labels.shape[1])):
        inside = labels[first:stop] > 0
        z, area = heights[first:stop][inside].astype(float), areas[first:stop][inside]
        shares = {kind: n[first:stop][inside] / cover.samples for kind, n in cover.counts.items()}
        land = 1 - shares.get("lake", 0.0)
        weights = {"area": 1, "height": z, "land": land, "land_height": land * z}
        weights |= {kind: shares.get(kind, 0.0) for kind in _OF_BANDS}
        keys = (labels[first:stop][inside] - 1) * levels + ((z + 1000) // _STEP).astype(int)
        present = np.flatnonzero(np.bincount(keys))
        sums = {name: np.bincount(keys, area * weight)[present] for name, weight in weights.items()}
        parts.append(pd.DataFrame(sums, present))
    table = pd.concat(parts).groupby(level=0).sum()
    table.index = pd.MultiIndex.from_arrays(np.divmod(table.index, levels), names=["at", "level"])
    return table


def band_table(division: Division, sums: pd.DataFrame) -> pd.DataFrame:
    """Divide each subbasin's land into bands. Thin ones at either end join their neighbours."""
    rows = []
    for at, part in sums.groupby("at"):
        levels = part.index.get_level_values("level").to_numpy()
        area, height, land, land_height, *covers = part.to_numpy().T
        if land.sum() <= 0:  # all of it is lake
            land, land_height = area, height
        share = land.cumsum() / land.sum()
        low, high = levels[np.searchsorted(share, [_LEAST_SHARE, 1 - _LEAST_SHARE])]
        levels_per_band = math.ceil((high - low + 1) / _MOST_BANDS)
        band = (levels.clip(low, high) - low) // levels_per_band
        by_band = np.transpose([np.bincount(band, x) for x in (land, land_height, *covers)])
        for size, *totals in by_band[by_band[:, 0] > 0]:
            elevation, *shares = totals / size
            rows.append((division.subbasins[at].id, elevation, size / land.sum(), *shares))
    table = pd.DataFrame(rows, columns=["subbasin", "elevation", "fraction", *_OF_BANDS])
    table[_OF_BANDS] = np.floor(table[_OF_BANDS] * 1e4 + 1e-6) / 1e4  # so that no sum passes 1
    table = table.set_index("subbasin").round({"elevation": 1, "fraction": 6})
    return table.drop(columns=[kind for kind in _OF_BANDS if not table[kind].any()])


def subbasin_table(division: Division, sums: pd.DataFrame) -> pd.DataFrame:
    """Return the set-up's table of subbasins, with first guesses of `lag` and `klake`."""
    subbasins, total = division.subbasins, sums.groupby("at").sum()
    centres = np.transpose([one.outline.centroid.coords[0][:2] for one in subbasins])
    lon, lat = division.rivers.grid.lon_lat(*centres)
    table = pd.DataFrame(
        {
            "id": [one.id for one in subbasins],
            "name": [one.name or None for one in subbasins],
            "downstream": [one.downstream for one in subbasins],
            "area": [float(f"{one.area:.7g}") for one in subbasins],
            "elevation": (total.height / total.area).round(1),
            "lon": np.round((lon + 180) % 360 - 180, 5),
            "lat": np.round(lat, 5),
            **{cover: (total[cover] / total.area).round(4) for cover in MAPPED_COVERS},
            "lake": (1 - total.land / total.area).round(4).abs(),
            "lag": [round(min(s.metres / _CELERITY / 86_400, LONGEST_DELAY), 4) for s in subbasins],
        }
    ).set_index("id")
    if table.lake.any():
        klake = (_KLAKE_PER_KM2 * _upstream_areas(table)).map(lambda x: float(f"{x:.3g}"))
        table["klake"] = klake.where(table.lake > 0)
    optional = ("name", *MAPPED_COVERS, "lake")
    return table.drop(columns=[key for key in optional if not table[key].any()])


def _upstream_areas(table: pd.DataFrame) -> pd.Series:
    """Return the area above each subbasin's outlet, its own included."""
    areas, links = table.area.to_dict(), table.downstream.dropna().to_dict()
    waiting = table.downstream.value_counts().to_dict()
    ready = [id for id in areas if id not in waiting]
    for id in ready:
        if below := links.get(id):
            areas[below] += areas[id]
            waiting[below] -= 1
            if not waiting[below]:
                ready.append(below)
    return pd.Series(areas)


def gauge_table(division: Division) -> pd.DataFrame:
    """Return where each gauge was put, how far it moved, and the area above it."""
    grid, rows = division.rivers.grid, []
    for one in division.gauges:
        x, y = grid.centres(one.cell)
        lon, lat = np.round(grid.lon_lat(x, y), 6)
        area = float(f"{one.area:.6g}")
        rows.append((one.gauge.id, x, y, lon, lat, round(one.metres), area, one.gauge.published))
    columns = ["id", "x", "y", "lon", "lat", "moved", "area", "published"]
    return pd.DataFrame(rows, columns=columns).set_index("id")
