"""The degree-day snow pack, with liquid water held in it."""

import math


def rain_and_snow(
    precipitation: float, temperature: float, ttprec: float, csf: float
) -> tuple[float, float]:
    """Split the precipitation into rain and snow. Without a temperature it is rain.

    >>> rain_and_snow(10.0, temperature=-2.0, ttprec=0.0, csf=0.8)
    (0.0, 8.0)
    """
    if temperature < ttprec:
        return 0.0, precipitation * csf
    return precipitation, 0.0


def melt_and_refreeze_capacity(
    temperature: float, ttmelt: float, cmelt: float, cfr: float
) -> tuple[float, float]:
    """Return how much can melt and how much can refreeze. Without a temperature no snow lasts.

    >>> melt_and_refreeze_capacity(temperature=2.0, ttmelt=0.0, cmelt=3.5, cfr=0.05)
    (7.0, 0.0)
    """
    if math.isnan(temperature):
        return math.inf, 0.0
    warmth = temperature - ttmelt
    return cmelt * max(warmth, 0.0), cfr * cmelt * max(-warmth, 0.0)


def melt_and_refreeze(
    pack: float, liquid: float, can_melt: float, can_refreeze: float
) -> tuple[float, float, float]:
    """Return the frozen pack and its liquid water after melting and refreezing, and the melt.

    >>> melt_and_refreeze(pack=50.0, liquid=1.0, can_melt=7.0, can_refreeze=0.0)
    (43.0, 8.0, 7.0)
    """
    melt = min(pack, can_melt)
    refreeze = min(liquid, can_refreeze)
    return pack - melt + refreeze, liquid - refreeze + melt, melt


def release(pack: float, liquid: float, cwh: float) -> float:
    """Return the liquid water that the pack cannot hold.

    >>> release(pack=40.0, liquid=8.0, cwh=0.1)
    4.0
    """
    return max(0.0, liquid - cwh * pack)


# Additions to the thesis's model


def mixed_rain_and_snow(
    precipitation: float, temperature: float, ttprec: float, tti: float, csf: float
) -> tuple[float, float]:
    """Split the precipitation into rain and snow, which may fall together.

    The share of snow drops evenly over `tti` degrees around `ttprec` (Lindström et al. 1997).

    >>> mixed_rain_and_snow(8.0, temperature=1.0, ttprec=0.0, tti=4.0, csf=1.5)
    (6.0, 3.0)
    """
    snow_share = 0.5 + (ttprec - temperature) / tti
    frozen = precipitation * min(1.0, snow_share) if snow_share > 0.0 else 0.0
    return precipitation - frozen, frozen * csf


def covered_share(pack: float, spcover: float) -> float:
    """Return the share of the ground that a thin, patchy pack covers.

    Only the patches melt (Valéry et al. 2014).

    >>> covered_share(50.0, spcover=100.0), covered_share(150.0, spcover=100.0)
    (0.55, 1.0)
    """
    return 0.1 + 0.9 * pack / spcover if pack < spcover else 1.0


def ice_melt(can_melt: float, snow_melt: float, cfglacier: float) -> float:
    """Return the melt of a glacier's ice, from the warmth that the snow has left over.

    Ice melts `cfglacier` times as fast as snow (Hock 2003).

    >>> ice_melt(can_melt=10.0, snow_melt=4.0, cfglacier=1.5)
    9.0
    """
    return 0.0 if math.isinf(can_melt) else (can_melt - snow_melt) * cfglacier
