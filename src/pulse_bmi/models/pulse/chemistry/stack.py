"""The stack of pulses: laying one on top, merging two, and taking water off.

`stack` has a part for each variable on the stack's grid, and in each a row per pulse from the
bottom up. Every part from the age on mixes by volume. The lowest pulse keeps its values when it
is empty: they are those of the water below zero.
"""

from pulse_bmi.processes import ages, carbonate
from pulse_bmi.processes.lanewise import anywhere, highest, lowest, where
from pulse_bmi.processes.mixing import mixed, share_of
from pulse_bmi.variables import Floats
from .rows import ALKALINITY, FIRST_IN_PULSE, B, P, S, part_of, slots_of, solute_of


def find_top(basin: Floats, b: int, stack: Floats) -> None:
    """Count the pulses anew, since their volumes may have been set."""
    slots = slots_of(basin)
    basin[B.pulses, b] = slots
    drop_empty(basin, b, part_of(stack, P.pulse_volume, slots))


def drop_empty(basin: Floats, b: int, volume: Floats) -> None:
    """Stop counting the empty pulses on top of the stack. The lowest always counts."""
    while True:
        count = int(basin[B.pulses, b])
        is_empty = (count > 1) & (volume[count - 1, b] <= 0.0)
        if not anywhere(is_empty):
            return
        basin[B.pulses, b] = where(is_empty, count - 1, count)


def weighted_sum(values: Floats, weights: Floats, b: int, count: int) -> float:
    """Return the sum of values times weights over the first `count` slots."""
    total = 0.0
    for pulse in range(count):
        total += values[pulse, b] * weights[pulse, b]
    return total


def first_alkalinity(basin: Floats, b: int) -> float:
    """Return the alkalinity of water that `lz` has while the stack is empty."""
    return carbonate.alkalinity(basin[B.phlz, b], carbonate.open_water(0.0, basin[B.pco2, b]))


def fit_and_age(basin: Floats, b: int, stack: Floats, dt: float) -> None:
    """Scale the stack to `lz`, which may have been set, and make it a step older."""
    slots, count = slots_of(basin), int(basin[B.pulses, b])
    volume, age = part_of(stack, P.pulse_volume, slots), part_of(stack, P.pulse_age, slots)
    water, total = max(0.0, basin[B.lz_before, b]), 0.0
    for pulse in range(highest(count)):
        total += volume[pulse, b]
        age[pulse, b] += where(pulse < count, dt, 0.0)
    differs = abs(total - water) > 1e-13 * water
    if not anywhere(differs):
        return
    for pulse in range(highest(count)):
        scaled = volume[pulse, b] / total * water
        volume[pulse, b] = where(differs & (total > 0.0), scaled, volume[pulse, b])
    is_first = differs & (total == 0.0)
    alkalinity = part_of(stack, FIRST_IN_PULSE + ALKALINITY, slots)
    volume[0, b] = where(is_first, water, volume[0, b])
    alkalinity[0, b] = where(is_first, first_alkalinity(basin, b), alkalinity[0, b])
    drop_empty(basin, b, volume)


def lay(basin: Floats, b: int, stack: Floats, is_laid: bool, water: float, dt: float) -> None:
    """Put a pulse on top, with the concentrations of what is sinking."""
    slots, count = slots_of(basin), int(basin[B.pulses, b])
    volume = part_of(stack, P.pulse_volume, slots)
    is_full, is_empty = is_laid & (count == slots), (count == 1) & (volume[0, b] <= 0.0)
    if anywhere(is_full):
        _merge(stack, b, slots, is_full, _most_alike(stack, b, slots))
    count += where(is_laid, where(is_full | is_empty, 0, 1), 0)
    basin[B.pulses, b], top = count, count - 1
    for part in range(len(stack) // slots):
        if part == P.pulse_drained:
            continue
        if part == P.pulse_volume:
            new = water
        elif part == P.pulse_span:
            new = dt
        elif part == P.pulse_age:
            new = 0.5 * dt
        else:
            new = solute_of(basin, part - FIRST_IN_PULSE)[S.sinking, b]
        values = part_of(stack, part, slots)
        values[top, b] = where(is_laid, new, values[top, b])


def _most_alike(stack: Floats, b: int, slots: int) -> int:
    """Return the lower of the two neighbours whose merging blurs the ages least."""
    volume, age = part_of(stack, P.pulse_volume, slots), part_of(stack, P.pulse_age, slots)
    best, least = 0, 1e308
    for low in range(slots - 1):
        volumes = (volume[low, b], volume[low + 1, b])
        cost = ages.merging_cost(volumes, (age[low, b], age[low + 1, b]))
        best, least = where(cost < least, low, best), min(least, cost)
    return best


def _merge(stack: Floats, b: int, slots: int, is_full: bool, low: int) -> None:
    """Merge pulse `low` with the one above it where the stack is full, and move the rest down."""
    volume, span = part_of(stack, P.pulse_volume, slots), part_of(stack, P.pulse_span, slots)
    age, high = part_of(stack, P.pulse_age, slots), low + 1
    both = volume[low, b] + volume[high, b]
    share = share_of(volume[high, b], both)
    spans = (span[low, b], span[high, b])
    both_span = ages.merged_span(share, spans, age[high, b] - age[low, b])
    low_if_full = where(is_full, low, slots)
    for part in range(len(stack) // slots):
        if part == P.pulse_drained:
            continue
        values = part_of(stack, part, slots)
        merged = both if part == P.pulse_volume else both_span
        if part >= P.pulse_age:
            merged = mixed(values[low, b], values[high, b], share)
        for pulse in range(lowest(low_if_full), slots - 1):
            kept = where(pulse == low_if_full, merged, values[pulse, b])
            values[pulse, b] = where(pulse > low_if_full, values[pulse + 1, b], kept)


def take(basin: Floats, b: int, stack: Floats, water: float) -> float:
    """Take water off the top, and add its solutes to `rising`. Returns what was not there."""
    slots = slots_of(basin)
    volume = part_of(stack, P.pulse_volume, slots)
    for pulse in range(highest(int(basin[B.pulses, b])) - 1, -1, -1):
        taken = min(water, volume[pulse, b])
        volume[pulse, b] -= taken
        water -= taken
        for s in range(len(stack) // slots - FIRST_IN_PULSE):
            held = part_of(stack, FIRST_IN_PULSE + s, slots)[pulse, b]
            solute_of(basin, s)[S.rising, b] += held * taken
        if not anywhere(water > 0.0):
            break
    drop_empty(basin, b, volume)
    return water
