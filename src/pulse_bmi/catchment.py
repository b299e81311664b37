"""The flow graph of the subbasins, and the geometry of their zones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pulse_bmi.config.places import Places
from pulse_bmi.config.schema import Subbasin
from pulse_bmi.config.zones import Zone, zones_of
from pulse_bmi.covers import COVERS, FOREST, OPEN
from pulse_bmi.errors import PulseError, listing, suggestion
from pulse_bmi.structure.base import Structure
from pulse_bmi.variables import Floats, Grid, Ints

LIMIT_ZONES = 2_000_000


@dataclass(frozen=True)
class Catchment:
    """Subbasins in the order of the configuration; zones by subbasin, band and cover."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    lon: Floats  # NaN where not given
    lat: Floats
    downstream: Ints  # -1 at an outlet
    order: Ints  # upstream first, and the same whatever the order of the configuration
    outlet: Ints  # the kind of each subbasin's outlet, by its number among the river's
    zone_basin: Ints  # the subbasin of each zone
    covers: tuple[str, ...]  # the names of the kinds of land
    zone_cover: Ints  # which of them each zone has
    geometry: dict[str, Floats]  # the values of the geometry variables, by name

    @property
    def only_outlet(self) -> int | None:
        """The subbasin by which all water leaves, or None if there are several."""
        outlets = np.flatnonzero(self.downstream < 0)
        return int(outlets[0]) if len(outlets) == 1 else None

    def index_of(self, id: object, error: Callable[[str], PulseError] = PulseError) -> int:
        """Return a subbasin's number. `error` makes the exception for an unknown id."""
        if (text := str(id)) not in self._indices:
            raise error(f"there is no subbasin {text!r}. {suggestion(text, self.ids)}")
        return self._indices[text]

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {id: index for index, id in enumerate(self.ids)}

    @cached_property
    def routing_order(self) -> Ints:
        """An order like `order`, in which subbasins that can be routed at once stand side by side.

        Two outlets with a store, such as lakes, cannot drain to each other if they have equally
        many such stores in a row above them.
        """
        has_store, downstream = self.outlet > 0, self.downstream.tolist()
        stores_above, height = [0] * len(self.ids), [0] * len(self.ids)
        for b, store in zip(self.order.tolist(), has_store[self.order].tolist(), strict=True):
            if (below := downstream[b]) >= 0:
                stores_above[below] = max(stores_above[below], stores_above[b] + store)
                height[below] = max(height[below], height[b] + 1)
        place_in_tier = np.where(has_store, len(self.ids) + self.outlet, height)
        keys = np.bincount(self.zone_basin), place_in_tier, stores_above
        return self.order[np.lexsort(np.array(keys)[:, self.order])]

    def subbasin_of(self, grid: Grid, nodes: int | Ints) -> Ints:
        """Return the subbasin that a node, or each of an array of nodes, belongs to."""
        return self.zone_basin[nodes] if grid is Grid.ZONE else np.mod(nodes, len(self.ids))

    def nearest_below(self, marked: Ints) -> Ints:
        """Return which of the marked subbasins the water of each reaches first, or -1."""
        nearest = np.full(len(self.ids), -1)
        nearest[marked] = range(len(marked))
        for b in self.order[::-1]:
            if nearest[b] < 0 <= self.downstream[b]:
                nearest[b] = nearest[self.downstream[b]]
        return nearest

    def describe(self, grid: Grid, node: int) -> str:
        """Name a node for a message."""
        subbasin = f"subbasin {self.ids[self.subbasin_of(grid, node)]}"
        if grid.slotted:
            return f"slot {node // len(self.ids)} of {subbasin}"
        return f"zone {node} of {subbasin}" if grid is Grid.ZONE else subbasin

    def select(self, grid: Grid, subbasin: int | None, cover: str | None = None) -> Ints:
        """Return the nodes of one subbasin or of all. Zones can be limited to one cover."""
        first, stop = (0, len(self.ids)) if subbasin is None else (subbasin, subbasin + 1)
        if grid is not Grid.ZONE:
            return np.arange(first, stop)
        zones = np.arange(*self.zone_basin.searchsorted([first, stop]))
        return zones[self.zone_cover[zones] == self.covers.index(cover)] if cover else zones


def build_catchment(
    subbasins: Sequence[Subbasin], places: Places, structure: Structure
) -> Catchment:
    """Link the subbasins, divide them into zones, and work out the geometry of both."""
    downstream = _links(subbasins, places)
    order = _upstream_first(subbasins, downstream, places)
    area = np.array([subbasin.area for subbasin in subbasins])
    upstream_area = area.copy()
    for index in order:
        if downstream[index] >= 0:
            upstream_area[downstream[index]] += upstream_area[index]

    zones: list[Zone] = []
    counts, elevation, lake_zone = [], [], []
    ice_apart = structure.glaciers == "zones"
    for index, subbasin in enumerate(subbasins):
        local, mean_elevation = zones_of(subbasin, places, ("subbasins", index), structure.glaciers)
        lowest_open = min(
            local, key=lambda z: (z.cover != OPEN, ice_apart and z.glacier, z.elevation)
        )
        lake_zone.append(len(zones) + local.index(lowest_open))
        elevation.append(mean_elevation)
        counts.append(len(local))
        zones += local
        if len(zones) > LIMIT_ZONES:
            raise places.error(("subbasins",), f"over the limit of {LIMIT_ZONES:,} zones.")

    zone_basin = np.repeat(np.arange(len(subbasins)), counts)
    zone_elevation, zone_cover, share, glacier, southness = np.array(zones, dtype=float).T
    lake = np.array([subbasin.lake for subbasin in subbasins])
    outlet_lake = lake * structure.outlet_lake
    land = 1.0 - outlet_lake
    lake_weather = np.zeros(len(zones))
    lake_weather[lake_zone] = 1.0
    geometry = {
        "area": area,
        "upstream_area": upstream_area,
        "elevation": np.array(elevation),
        "lake": lake,
        "outlet_lake": outlet_lake,
        "land": land,
        "per_km2": 1.0 / area,
        "upstream_share": area / upstream_area,
        "weight": area / area[order].sum(),
        "downstream": np.array(downstream, dtype=float),
        "zone_subbasin": zone_basin.astype(float),
        "zone_area": share * area[zone_basin],
        "zone_elevation": zone_elevation,
        "zone_forest": (zone_cover == FOREST).astype(float),
        "zone_glacier": glacier,
        "glacier_share": share * glacier,
        "southness": southness,
        "soil_share": share,
        "land_share": share / np.where(land > 0, land, 1.0)[zone_basin],
        "surface_share": share + lake_weather * lake[zone_basin],
        "lake_weather": lake_weather,
    }
    outlet = np.zeros(len(subbasins), dtype=np.int64)
    for number, kind in enumerate(structure.stages.river.outlets):
        if kind.where:
            outlet[geometry[kind.where] > 0] = number
    geometry["outlet"] = outlet.astype(float)
    geometry["has_link"] = (geometry["downstream"] >= 0).astype(float)
    return Catchment(
        ids=tuple(subbasin.id for subbasin in subbasins),
        names=tuple(subbasin.name or "" for subbasin in subbasins),
        lon=np.array([subbasin.lon for subbasin in subbasins], dtype=float),
        lat=np.array([subbasin.lat for subbasin in subbasins], dtype=float),
        downstream=np.array(downstream),
        order=np.array(order),
        outlet=outlet,
        zone_basin=zone_basin,
        covers=COVERS,
        zone_cover=zone_cover.astype(np.int64),
        geometry=geometry,
    )


def _links(subbasins: Sequence[Subbasin], places: Places) -> list[int]:
    """Return the number of the subbasin that each drains to, or -1."""
    index_of: dict[str | None, int] = {None: -1}
    for index, subbasin in enumerate(subbasins):
        if (first := index_of.setdefault(subbasin.id, index)) != index:
            raise places.error(
                ("subbasins", index, "id"),
                f"duplicate id {subbasin.id!r}, also at {places.describe(('subbasins', first))}. "
                "Give each subbasin its own.",
            )
    for index, subbasin in enumerate(subbasins):
        if subbasin.downstream not in index_of:
            others = [other.id for other in subbasins if other is not subbasin]
            hint = f"{suggestion(str(subbasin.downstream), others)} " if others else ""
            raise places.error(
                ("subbasins", index, "downstream"),
                f"subbasin {subbasin.id} drains to the unknown id {subbasin.downstream!r}. "
                f"{hint}Leave it empty for an outlet.",
            )
    return [index_of[subbasin.downstream] for subbasin in subbasins]


def _upstream_first(
    subbasins: Sequence[Subbasin], downstream: list[int], places: Places
) -> list[int]:
    """Sort the subbasins by distance from an outlet and by id, so flows add up in one order."""
    distance = {-1: 0}
    for index in range(len(subbasins)):
        path: dict[int, None] = {}
        while index not in distance:
            if index in path:
                walked = list(path)
                ring = [subbasins[i].id for i in walked[walked.index(index) :]]
                raise places.error(
                    ("subbasins", index, "downstream"),
                    f"the flow runs in a cycle through {listing(ring)} and back to {ring[0]}. "
                    "One of them must drain elsewhere.",
                )
            path[index] = None
            index = downstream[index]
        for steps, upstream in enumerate(reversed(path), start=distance[index] + 1):
            distance[upstream] = steps
    return sorted(range(len(subbasins)), key=lambda i: (-distance[i], subbasins[i].id))
