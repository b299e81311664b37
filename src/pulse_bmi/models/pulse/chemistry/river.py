"""Solutes from the generated runoff to the next subbasin: transformation, lake, lime and link.

The water has already taken its step. Depths are mm over the subbasin, but in a lake over the lake.
"""

from pulse_bmi.processes import liming, mixing
from pulse_bmi.processes.lanewise import anywhere, highest, where
from pulse_bmi.processes.mixing import DRY, dissolved, exchange_share, mixed, share_of
from pulse_bmi.structure.stages import Slotted
from pulse_bmi.variables import Floats
from .rows import ALKALINITY, ALL, B, Q, S, followed_count, is_salt, part_of, solute_of
from .solute_variables import AGE, TOTAL_AGE


def step_river(basin: Floats, b: int, slotted: Slotted, dt: float) -> None:
    """Carry each solute to the end of the link, and leave its concentration there in `river`."""
    basin[B.lime_left, b] += basin[B.lime, b] * dt
    basin[B.lime_used, b] = 0.0
    outflow, old_crust = basin[B.flow, b], basin[B.lake_crust, b]
    transit = (basin[B.qgen, b], basin[B.runoff, b], basin[B.transit_slots, b])
    link = (outflow, basin[B.qdown, b], basin[B.link_slots, b])
    for s in range(followed_count(basin)):
        solute = solute_of(basin, s)
        older = dt if solute[S.kind, ALL] == TOTAL_AGE else 0.0
        water, weights = slotted[Q.transit_queue], slotted[Q.transit_weights]
        held = part_of(slotted[Q.transit_solutes], s, len(water))
        value = _delay(held, b, water, weights, transit, solute[S.generated, b], older)
        value = _join(basin, b, solute, value, dt)
        if anywhere(basin[B.lake, b] > 0.0):
            solute[S.lake, b] += older
            solute[S.passive, b] += older
            value = _through_lake(basin, b, s, value, old_crust, dt)
        elif s == ALKALINITY:
            value += _dissolve(basin, b, value, outflow * dt, dt)
        if s == ALKALINITY:
            added = liming.shortfall(value, basin[B.floor, b])
            _book_lime(basin, b, added * outflow * dt, dt)
            value += added
        solute[S.discharge, b] = value

        water, weights = slotted[Q.link_queue], slotted[Q.link_weights]
        held = part_of(slotted[Q.link_solutes], s, len(water))
        value = _delay(held, b, water, weights, link, value, older)
        solute[S.river, b] = value
        solute[S.sum_outflow, b] += value * basin[B.qdown, b] * dt


def _delay(
    held: Floats,
    b: int,
    water: Floats,
    weights: Floats,
    moved: tuple[float, float, float],
    new: float,
    older: float,
) -> float:
    """Move a solute through a queue of water, and return its concentration in what leaves.

    `held` is the concentration in each slot, and `new` that of what enters. `moved` is the water
    that entered, the water that left, and the number of slots. An age grows by `older`.
    """
    entered, left, slots = moved
    leaving = mixed(held[0, b] + older, new, share_of(weights[0, b] * entered, left))
    for slot in range(1, highest(int(slots))):
        share = share_of(weights[slot, b] * entered, water[slot - 1, b])
        value = mixed(held[slot, b] + older, new, share)
        held[slot - 1, b] = where(water[slot - 1, b] > 0.0, value, held[slot - 1, b])
    return leaving


def _join(basin: Floats, b: int, solute: Floats, value: float, dt: float) -> float:
    """Return the concentration once the water from upstream and from the side has joined."""
    upstream, lateral = basin[B.qup, b], basin[B.qside, b]
    flow = basin[B.runoff, b] * basin[B.land, b] + upstream
    arriving, solute[S.arriving, b] = solute[S.arriving, b] / basin[B.area, b], 0.0
    if anywhere(upstream > 0.0):
        joined = mixed(value, arriving / upstream, share_of(upstream, flow))
        value = where(upstream > 0.0, joined, value)
    from_side = where(lateral > 0.0, solute[S.lateral, b], value)
    if anywhere(lateral > 0.0):
        value = mixed(
            value, from_side, where(lateral > 0.0, share_of(lateral, flow + lateral), 0.0)
        )
    solute[S.sum_upstream, b] += arriving * dt
    solute[S.sum_lateral, b] += from_side * lateral * dt
    return value


def _through_lake(
    basin: Floats, b: int, s: int, value: float, old_crust: float, dt: float
) -> float:
    """Mix an inflow of the concentration `value` into the lake, and return the outflow's.

    The active part takes all that comes, and its mixture evaporates and flows out. The crust of a
    lake that is nearly dry counts as more of the active part, for the salts only.
    """
    solute, share, plake = solute_of(basin, s), basin[B.lake, b], basin[B.plake, b]
    flow = basin[B.runoff, b] * basin[B.land, b] + basin[B.qup, b] + basin[B.qside, b]
    inflow, rain, outflow = flow * dt / share, basin[B.on_lake, b], basin[B.flow, b] * dt / share
    before, after = basin[B.wlake_before, b], basin[B.wlake, b]
    # A lake with no active part left is one body.
    passive = where(after > plake, min(before, plake), 0.0)
    water = before - passive + inflow + rain  # of the active part, before evaporation
    kept = after - passive + outflow  # and after it
    nearly_dry = mixing.nearly_dry_lake(basin[B.zlake, b] - passive)
    crust = mixing.crust(old_crust, max(0.0, water - kept), kept, nearly_dry)
    basin[B.lake_crust, b] = crust
    has_dried_up = (crust > DRY) & (after < nearly_dry) & (outflow <= 0.0)
    if not is_salt(solute):
        old_crust = crust = 0.0

    amount = solute[S.lake, b] * (max(0.0, before - plake) + old_crust) + value * inflow
    amount += solute[S.passive, b] * (min(before, plake) - passive)
    amount += (
        solute[S.precipitation, b] * rain if solute[S.kind, ALL] == AGE else solute[S.on_lake, b]
    )
    solvent = kept + crust
    active = dissolved(amount, solvent if is_salt(solute) else water, solute[S.lake, b])
    evaporated = amount - active * solvent
    if is_salt(solute):
        evaporated = where(solvent > DRY, 0.0, evaporated)
    solute[S.sum_evaporation, b] += evaporated * share
    if s == ALKALINITY:
        active += _dissolve(basin, b, active, kept * share, dt) * share_of(kept, solvent)

    has_two_parts = (after > plake) & (plake > 0.0)
    below = mixed(solute[S.passive, b], active, (plake - passive) / plake)
    common = mixed(active, below, plake / (after + crust))
    moved = exchange_share(basin[B.blake, b], basin[B.clake, b], dt)
    solute[S.lake, b] = where(has_two_parts, mixed(active, common, moved), active)
    solute[S.passive, b] = where(has_two_parts, mixed(below, common, moved), active)
    return where(has_dried_up, value, active)  # its last puddle will never flow out as it is


def _dissolve(basin: Floats, b: int, alkalinity: float, water: float, dt: float) -> float:
    """Dissolve doses of lime in some water, and return how much they raise its alkalinity."""
    if not anywhere(basin[B.lime_left, b] > 0.0):
        return 0.0
    per_amount = liming.kg_per_amount(basin[B.area, b])
    room = (basin[B.alksat, b] - alkalinity) * water * per_amount
    kg = liming.dissolving(basin[B.lime_left, b], basin[B.limetime, b], dt, room)
    kg = where(water > 0.0, kg, 0.0)
    basin[B.lime_left, b] -= kg
    _book_lime(basin, b, kg / per_amount, dt)
    return where(water > 0.0, kg / per_amount / water, 0.0)


def _book_lime(basin: Floats, b: int, amount: float, dt: float) -> None:
    """Add dissolved lime to the alkalinity's balance, and to `lime_used`."""
    solute_of(basin, ALKALINITY)[S.sum_lime, b] += amount
    basin[B.lime_used, b] += amount * liming.kg_per_amount(basin[B.area, b]) / dt


def deliver(basin: Floats, b: int, below: int) -> None:
    """Hand what left the link to the next subbasin."""
    for s in range(followed_count(basin)):
        load = solute_of(basin, s)[S.river, b] * basin[B.qdown, b] * basin[B.area, b]
        solute_of(basin, s)[S.arriving, below] += load
