"""A step of the pulses: recharge or capillary rise, weathering, and drainage."""

from pulse_bmi.hints import called
from pulse_bmi.models.pulse.land import fractions_of
from pulse_bmi.processes import ages, response, weathering
from pulse_bmi.processes.lanewise import anywhere, highest, where
from pulse_bmi.processes.mixing import mixed
from pulse_bmi.variables import Floats
from . import rows
from . import stack as pulses
from .rows import ALKALINITY, ALL, FIRST_IN_PULSE, B, P, S, lost_to_acid, part_of, solute_of
from .solute_variables import TOTAL_AGE

_LEAST_FLOW = 1e-200  # mm: less has no inverse, or too few digits for a concentration


@called
def step_pulses(basin: Floats, b: int, stack: Floats, dt: float) -> None:
    """Step the pulses, and note each solute's concentration in capillary rise and in runoff."""
    slots = rows.slots_of(basin)
    carried = len(stack) // slots - FIRST_IN_PULSE
    pulses.fit_and_age(basin, b, stack, dt)
    for s in range(carried):
        if solute_of(basin, s)[S.kind, ALL] == TOTAL_AGE:
            clock, count = part_of(stack, FIRST_IN_PULSE + s, slots), int(basin[B.pulses, b])
            for pulse in range(highest(count)):
                clock[pulse, b] += where(pulse < count, dt, 0.0)
    _exchange_with_soil(basin, b, stack, carried, dt)

    height, drained = highest(int(basin[B.pulses, b])), part_of(stack, P.pulse_drained, slots)
    total, age_amount, alkalinity_amount = _drain(basin, b, stack)
    has_flow = total > _LEAST_FLOW  # or else report the water that would drain first
    drained[0, b] = where(has_flow, drained[0, b], 1.0)
    per_mm = where(has_flow, 1.0 / total, 1.0)
    for s in range(rows.followed_count(basin)):
        solute = solute_of(basin, s)
        if s > carried:  # a share of young water
            amount = _drained_younger_than(stack, b, slots, height, solute[S.limit, b])
        elif s == carried:  # the mean age
            amount = where(has_flow, age_amount, part_of(stack, P.pulse_age, slots)[0, b])
        elif s == ALKALINITY:
            amount = where(has_flow, alkalinity_amount, part_of(stack, FIRST_IN_PULSE, slots)[0, b])
        else:
            values = part_of(stack, FIRST_IN_PULSE + s, slots)
            amount = pulses.weighted_sum(values, drained, b, height)
        solute[S.generated, b] = amount * per_mm
    _apply_weathering(basin, b, stack, total, dt)
    pulses.drop_empty(basin, b, part_of(stack, P.pulse_volume, slots))


def _exchange_with_soil(basin: Floats, b: int, stack: Floats, carried: int, dt: float) -> None:
    """Lay the net recharge on the stack, or take the net capillary rise from it.

    What rises is first of all the water that sank in this step.
    """
    sinking, rising, slots = basin[B.sinking, b], basin[B.rising, b], rows.slots_of(basin)
    for s in range(carried):
        solute = solute_of(basin, s)
        solute[S.sinking, b] = where(sinking > 0.0, solute[S.sinking, b] / sinking, 0.0)
        solute[S.rising, b] = solute[S.sinking, b] * min(sinking, rising)

    recharge = max(0.0, sinking - rising - (basin[B.quick, b] + basin[B.to_deep, b]))
    from_below = 0.0
    refill = min(recharge, max(0.0, -basin[B.lz_before, b]))
    lost = response.diverted(recharge, basin[B.lz_before, b], basin[B.faquifer, b])
    if anywhere(sinking > rising):
        pulses.lay(basin, b, stack, sinking > rising, recharge - refill - lost, dt)
    if anywhere(rising > sinking):
        from_below = pulses.take(basin, b, stack, max(0.0, rising - sinking))

    for s in range(carried):
        solute = solute_of(basin, s)
        deep = part_of(stack, FIRST_IN_PULSE + s, slots)[0, b] * from_below
        solute[S.sum_deficit, b] += (deep - solute[S.sinking, b] * refill) * basin[B.land, b]
        solute[S.aquifer, b] = solute[S.sinking, b]
        solute[S.sum_aquifer, b] += solute[S.sinking, b] * lost * basin[B.land, b]
        solute[S.rising, b] = where(rising > 0.0, (solute[S.rising, b] + deep) / rising, 0.0)
        solute[S.sinking, b] = 0.0


def _drain(basin: Floats, b: int, stack: Floats) -> tuple[float, float, float]:
    """Take from each pulse what the layers drain between its bottom and its top.

    Returns that water, and the amounts of age and of alkalinity in it.
    """
    slots, fractions = rows.slots_of(basin), fractions_of(basin, b)
    volume, drained = part_of(stack, P.pulse_volume, slots), part_of(stack, P.pulse_drained, slots)
    age, alkalinity = part_of(stack, P.pulse_age, slots), part_of(stack, FIRST_IN_PULSE, slots)
    dzl, lzl, uzl = basin[B.dzl, b], basin[B.lzl, b], basin[B.uzl, b]
    top = below = total = age_amount = alkalinity_amount = 0.0
    for pulse in range(highest(int(basin[B.pulses, b]))):
        top += volume[pulse, b]
        up_to_top = response.drainage(response.layer_contents(top, dzl, lzl, uzl), fractions)
        given = min(volume[pulse, b], up_to_top - below)
        volume[pulse, b] -= given
        drained[pulse, b], below, total = given, up_to_top, total + given
        age_amount += age[pulse, b] * given
        alkalinity_amount += alkalinity[pulse, b] * given
    return total, age_amount, alkalinity_amount


def _drained_younger_than(stack: Floats, b: int, slots: int, count: int, limit: float) -> float:
    """Return how much of the water that drained is younger than a limit."""
    age, span = part_of(stack, P.pulse_age, slots), part_of(stack, P.pulse_span, slots)
    drained, total = part_of(stack, P.pulse_drained, slots), 0.0
    for pulse in range(count):
        total += drained[pulse, b] * ages.younger_share(limit, age[pulse, b], span[pulse, b])
    return total


def _apply_weathering(basin: Floats, b: int, stack: Floats, total: float, dt: float) -> None:
    """Give the water that stays, and the `total` that drains, their new alkalinity."""
    slots, count = rows.slots_of(basin), int(basin[B.pulses, b])
    solute = solute_of(basin, ALKALINITY)
    volume = part_of(stack, P.pulse_volume, slots)
    alkalinity = part_of(stack, FIRST_IN_PULSE, slots)
    before, gained = solute[S.generated, b], 0.0
    if basin[B.by_depth, ALL]:
        lowest, excess = generate_by_depth(basin, b, dt)
        lzmax, bottom = basin[B.lzmax, b], 0.0
        for pulse in range(highest(count)):
            top, old = bottom + volume[pulse, b], alkalinity[pulse, b]
            new = lowest + excess * weathering.depth_share(bottom, top, lzmax)
            gained += (new - old) * volume[pulse, b]
            alkalinity[pulse, b], bottom = where(pulse < count, new, old), top
    else:
        season = weathering.season(basin[B.tmean, b], basin[B.ctz, b])
        share = weathering.approach(season, dt, basin[B.tau, b])
        goal = basin[B.alkeq, b] - lost_to_acid(basin, b)
        solute[S.generated, b] = mixed(before, goal, share)
        for pulse in range(highest(count)):
            old = alkalinity[pulse, b]
            new = mixed(old, goal, share)
            gained += (new - old) * volume[pulse, b]
            alkalinity[pulse, b] = where(pulse < count, new, old)
    gained += (solute[S.generated, b] - before) * total
    solute[S.sum_weathering, b] += gained * basin[B.land, b]


@called
def generate_by_depth(basin: Floats, b: int, dt: float) -> tuple[float, float]:
    """Work out the runoff's alkalinity by the depth law, which needs no pulses.

    Returns the alkalinity above `lzmax`, and how much more the deepest water has.
    """
    season, lowest = weathering.season(basin[B.tmean, b], basin[B.ctz, b]), basin[B.alkmin, b]
    excess = weathering.bottom_excess(basin[B.aeqz, b], lowest, season)
    lowest -= lost_to_acid(basin, b)
    generated = lowest + excess * _drained_depth_share(basin, b, dt)
    solute_of(basin, ALKALINITY)[S.generated, b] = generated
    return lowest, excess


def _drained_depth_share(basin: Floats, b: int, dt: float) -> float:
    """Return the mean `depth_share` of the water that drained.

    It is summed layer by layer, so that it does not depend on where the pulses meet.
    """
    drained = basin[B.qgen, b] * dt - (basin[B.quick, b] + basin[B.from_deep, b])
    level = basin[B.lz, b] + drained
    contents = response.layer_contents(level, basin[B.dzl, b], basin[B.lzl, b], basin[B.uzl, b])
    fractions, lzmax = fractions_of(basin, b), basin[B.lzmax, b]
    bottom = weighted = 0.0
    for layer in range(len(contents)):
        top = bottom + contents[layer]
        weighted += fractions[layer] * contents[layer] * weathering.depth_share(bottom, top, lzmax)
        bottom = top
    total = response.drainage(contents, fractions)
    return where(total > 0.0, weighted / total, weathering.depth_share(bottom, bottom, lzmax))
