"""A subbasin's division into zones, by elevation band and by what covers the ground."""

import math
from typing import NamedTuple

from pulse_bmi.covers import COVERS, OPEN
from .places import Keys, Places
from .schema import Subbasin

# Shares are often rounded. Sums this close to the whole are scaled to it.
_COVER_TOLERANCE = 1e-3
_BAND_TOLERANCE = 1e-2


class Zone(NamedTuple):
    """The land of one cover in one elevation band."""

    elevation: float
    cover: int
    share: float  # of the subbasin
    glacier: float  # its share of the zone
    southness: float  # 1 for a south slope, -1 for a north slope


class _Band(NamedTuple):
    """An elevation band, with the subbasin's shares wherever it has none of its own."""

    elevation: float
    part: float  # of the land
    covers: dict[int, float]  # the share of the band that each takes, all but open land
    glacier: float | None = None
    southness: float = 0.0

    @property
    def covered(self) -> float:
        return sum(self.covers.values())


def zones_of(
    subbasin: Subbasin, places: Places, keys: Keys, glaciers: str | None
) -> tuple[list[Zone], float]:
    """Return the zones that have any area, and the mean elevation.

    `glaciers` is the structure's choice: zones of their own, shares of the open zones, or none.
    """
    land, bands = 1.0 - subbasin.lake, _bands(subbasin, places, keys)
    ice = _glaciers(subbasin, bands, places, keys) if glaciers else [0.0] * len(bands)
    ice_zones = ice if glaciers == "zones" else [0.0] * len(bands)
    open_shares = [
        1 - (band.covered + ice_zone) for band, ice_zone in zip(bands, ice_zones, strict=True)
    ]
    lowest = min(bands, key=lambda band: band.elevation)
    has_open = any(share > 0 and band.part for band, share in zip(bands, open_shares, strict=True))
    needs_open = land == 0 or (subbasin.lake > 0 and not has_open)  # to carry the lake's snow
    zones = []
    for band, glacier, ice_zone, open_share in zip(bands, ice, ice_zones, open_shares, strict=True):
        area = land * band.part
        for cover, share in band.covers.items():
            if area * share > 0:
                zones.append(Zone(band.elevation, cover, area * share, 0.0, band.southness))
        if area * open_share > 0 or (band is lowest and needs_open):
            glaciated = glacier / open_share if glacier > ice_zone else 0.0
            zones.append(Zone(band.elevation, OPEN, area * open_share, glaciated, band.southness))
        if area * ice_zone > 0:
            zones.append(Zone(band.elevation, OPEN, area * ice_zone, 1.0, band.southness))
    if subbasin.elevation is not None:
        return zones, subbasin.elevation
    return zones, sum(band.elevation * band.part for band in bands)


def _shares_of_land(subbasin: Subbasin, places: Places, keys: Keys) -> dict[int, float]:
    """Return the share of the land, without the lake, that each cover but open land takes."""
    covers = subbasin.covers
    covered = sum(covers.values())
    open_land = max(0.0, 1.0 - subbasin.lake - covered) if subbasin.open is None else subbasin.open
    total = covered + open_land + subbasin.lake
    if abs(total - 1.0) > _COVER_TOLERANCE * (1 + 1e-9):
        named = (f"{COVERS[cover]} {x:g}" for cover, x in (covers | {OPEN: open_land}).items())
        raise places.error(
            keys,
            f"the fractions of subbasin {subbasin.id} add up to {total:g}, not 1 "
            f"({', '.join(named)}, lake {subbasin.lake:g}).",
        )
    open_land = open_land if open_land > 1e-12 else 0.0  # 1 - 0.7 - 0.3 is not quite zero
    return {cover: x / (covered + open_land) if x else 0.0 for cover, x in covers.items()}


def _glaciers(subbasin: Subbasin, bands: list[_Band], places: Places, keys: Keys) -> list[float]:
    """Return each band's share of glacier. A subbasin's fills its open land from the top."""
    if subbasin.glacier and any(band.glacier is not None for band in bands):
        raise places.error((*keys, "glacier"), "the bands have a glacier share too. Keep one.")
    shares, left = [0.0] * len(bands), subbasin.glacier / max(1 - subbasin.lake, 1e-12)
    for index, band in sorted(enumerate(bands), key=lambda pair: -pair[1].elevation):
        wanted = left / band.part if subbasin.glacier and band.part else band.glacier or 0.0
        shares[index] = min(1 - band.covered, wanted) if wanted > 1e-12 else 0.0
        left += ((band.glacier or 0.0) - shares[index]) * band.part
    if left > _COVER_TOLERANCE:
        raise places.error(keys, f"subbasin {subbasin.id} has more glacier than open land.")
    return shares


def _bands(subbasin: Subbasin, places: Places, keys: Keys) -> list[_Band]:
    """Return the subbasin's bands, scaled to add up to 1, or one band if it has none."""
    covers = _shares_of_land(subbasin, places, keys)
    if not subbasin.bands:
        return [_Band(subbasin.elevation or 0.0, 1.0, covers)]
    parts = []
    for index, band in enumerate(subbasin.bands):
        if (band.fraction is None) == (band.area is None):
            raise places.error((*keys, "bands", index), "give a band either fraction or area.")
        parts.append(band.fraction if band.area is None else band.area / subbasin.area)
    shares = [part or 0.0 for part in parts]
    total = sum(shares)
    if abs(total - 1.0) > _BAND_TOLERANCE * (1 + 1e-9):
        raise places.error(
            (*keys, "bands"),
            f"the bands' fractions of subbasin {subbasin.id} add up to {total:g}, not 1 "
            f"({total * subbasin.area:g} of {subbasin.area:g} km2).",
        )
    bands = []
    for band, share in zip(subbasin.bands, shares, strict=True):
        south = 0.0 if band.aspect is None else round(-math.cos(math.radians(band.aspect)), 12)
        bands.append(
            _Band(band.elevation, share / total, covers | band.covers, band.glacier, south)
        )
    return bands
