"""The solutes' balances: what the stores hold, against the sums of the fluxes."""

import math

import numpy as np

from pulse_bmi.hints import called
from pulse_bmi.processes.lanewise import anywhere, highest, where
from pulse_bmi.structure.stages import Slotted, Step
from pulse_bmi.variables import Floats
from . import rows
from . import stack as pulses
from .rows import ALKALINITY, SZ, B, P, Q, S, Z, is_salt, part_of, solute_of, zone_solute_of
from .solute_variables import TERMS

_TERMS = np.array([(getattr(S, f"sum_{term}"), sign) for term, sign in TERMS.items()])


def count_zone(basin: Floats, b: int, zone: Floats, z: int) -> None:
    """Add the solutes in a zone's canopy, snow and soil to its subbasin's count."""
    canopy, snow = zone[Z.ic, z] + zone[Z.icsp, z], zone[Z.sp, z] + zone[Z.wc, z]
    moisture = zone[Z.sm, z] + zone[Z.smpassive, z]
    for s in range(rows.carried_count(zone)):
        stores = zone_solute_of(zone, s)
        crust = zone[Z.soil_crust, z] if is_salt(solute_of(basin, s)) else 0.0
        soil = (moisture + crust) * zone[Z.soil_share, z]
        above = stores[SZ.canopy, z] * canopy + stores[SZ.snow, z] * snow
        amount = above * zone[Z.surface_share, z] + stores[SZ.soil, z] * soil
        solute_of(basin, s)[S.counted, b] += amount


def close(basin: Floats, b: int, slotted: Slotted, step: Step) -> None:
    """Count the subbasin's other stores, and work out each solute's balance error.

    It follows `count_zone`. Outside a step, any change of storage is booked as an update.
    """
    stack = slotted[Q.stack]
    for s in range(len(stack) // rows.slots_of(basin) - rows.FIRST_IN_PULSE):
        solute = solute_of(basin, s)
        in_ground = _in_pulses(basin, b, stack, s) + solute[S.deep, b] * basin[B.deep, b]
        if s == ALKALINITY:
            in_ground -= basin[B.soil_acid, b] * basin[B.acidcap, b]
        amount = solute[S.counted, b] + in_ground * basin[B.land, b]
        amount += _in_river(basin, b, slotted, s, step.dt)
        if math.isnan(step.day_of_year):
            is_open = basin[B.solutes_opened, b] > 0.0
            solute[S.start_storage, b] = where(is_open, solute[S.start_storage, b], amount)
            solute[S.sum_updates, b] += where(is_open, amount - solute[S.storage, b], 0.0)
        solute[S.counted, b], solute[S.storage, b] = 0.0, amount
        error = solute[S.start_storage, b] - amount
        for term in range(len(_TERMS)):
            error += solute[_TERMS[term, 0], b] * _TERMS[term, 1]
        solute[S.error, b] = error
    basin[B.solutes_opened, b] = 1.0


@called
def _in_pulses(basin: Floats, b: int, stack: Floats, s: int) -> float:
    """Return a solute's amount in the pulses, as it will be once they are scaled to `lz`."""
    slots, count = rows.slots_of(basin), highest(int(basin[B.pulses, b]))
    volume = part_of(stack, P.pulse_volume, slots)
    values = part_of(stack, rows.FIRST_IN_PULSE + s, slots)
    water, amount, total = max(0.0, basin[B.lz, b]), 0.0, 0.0
    for pulse in range(count):
        amount += values[pulse, b] * volume[pulse, b]
        total += volume[pulse, b]
    first = values[0, b]
    if s == ALKALINITY and anywhere((total <= 0.0) & (water > 0.0)):
        first = pulses.first_alkalinity(basin, b)
    return where(total > 0.0, amount / total, first) * water


def _in_river(basin: Floats, b: int, slotted: Slotted, s: int, dt: float) -> float:
    """Return a solute's amount in the transformation, the lake and the link."""
    solute, transit, link = solute_of(basin, s), slotted[Q.transit_queue], slotted[Q.link_queue]
    passive = min(basin[B.wlake, b], basin[B.plake, b])
    active = basin[B.wlake, b] - passive + (basin[B.lake_crust, b] if is_salt(solute) else 0.0)
    lake = solute[S.lake, b] * active + solute[S.passive, b] * passive
    held = part_of(slotted[Q.transit_solutes], s, len(transit))
    on_land = pulses.weighted_sum(held, transit, b, highest(int(basin[B.transit_slots, b])))
    held = part_of(slotted[Q.link_solutes], s, len(link))
    on_link = pulses.weighted_sum(held, link, b, highest(int(basin[B.link_slots, b])))
    return lake * basin[B.lake, b] + (on_land * basin[B.land, b] + on_link) * dt
