"""Drainage to a channel whose own level, and the table's fall in the step, depend on it."""

import math

from pulse_bmi.hints import called
from pulse_bmi.processes import water_table
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.variables import Floats
from .variables import B


@called
def channel_drainage(basin: Floats, b: int, water: float, dt: float) -> float:
    """Return what drains in a step in which `lz` would otherwise become `water`."""
    steady = _steady(basin, b, water, dt) * dt
    after = water_table.depth_of(steady - water, basin[B.f, b], basin[B.m, b])
    below = (basin[B.depth, b] + after) / 2.0 - basin[B.x_shape, b]
    share = basin[B.p_shape, b] * math.exp(min(-basin[B.beta_shape, b] * below, 50.0))
    gain = min(water - steady, 0.0) - basin[B.lz, b]
    return steady + water_table.non_steady(gain, steady, share)


def _steady(basin: Floats, b: int, water: float, dt: float) -> float:
    """Find the runoff per day that its own heads give, by the Illinois method."""
    low, at_low = 0.0, _flow_at_heads(basin, b, water, 0.0, dt)
    if not at_low > 0.0:
        return 0.0
    high = at_low  # more runoff can only lower the heads
    at_high = _flow_at_heads(basin, b, water, high, dt) - high
    for _ in range(100):
        if abs(at_high) <= 1e-13 * high or abs(high - low) <= 1e-13 * high:
            break
        runoff = high - at_high * (high - low) / (at_high - at_low)
        surplus = _flow_at_heads(basin, b, water, runoff, dt) - runoff
        if surplus * at_high < 0.0:
            low, at_low = high, at_high
        else:
            at_low /= 2.0
        high, at_high = runoff, surplus
    return high


@called
def _flow_at_heads(basin: Floats, b: int, water: float, runoff: float, dt: float) -> float:
    """Return Hooghoudt's flow at the heads that a runoff would leave (Bloemen's equation 28)."""
    bed, stage = basin[B.surface, b] - basin[B.bed, b], basin[B.stage, b]
    if math.isnan(stage):
        stage = bed + basin[B.rating, b] * runoff ** basin[B.rating_power, b]
    flow = runoff * basin[B.area, b] * basin[B.land, b] * M3S_PER_MM_KM2_DAY
    fall = water_table.manning_fall(
        flow, stage - bed, basin[B.width, b], basin[B.km, b], basin[B.length, b]
    )
    level = basin[B.surface, b] - max(stage, bed) - fall - basin[B.drop, b]
    after = water_table.depth_of(runoff * dt - water, basin[B.f, b], basin[B.m, b])
    return water_table.mean_hooghoudt(
        level - basin[B.depth, b], level - after, basin[B.b0, b], basin[B.b1, b]
    )
