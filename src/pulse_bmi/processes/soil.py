"""Soil moisture: recharge, evaporation and capillary rise.

The functions stand in the order of a step, and their equations have the symbols of
docs/theory/pulse.md: sm is the soil moisture, and sm0 its value at the start of the step. The code
multiplies by `1 / fc` where the equations divide, which is faster.
"""

import math

from .elementary import unit_power

NO_LIMIT = -9999.0  # an `lzmin` at or below this does not limit capillary rise


def infiltrate(moisture: float, insoil: float, fc: float, beta: float) -> tuple[float, float]:
    """Return the soil moisture after wetting, and the water D that passes down::

        D = insoil * min(1, sm0 / fc)**beta

    The rest joins the soil moisture, and whatever then lies above `fc` joins D.

    >>> infiltrate(moisture=75.0, insoil=8.0, fc=150.0, beta=2.0)
    (81.0, 2.0)
    """
    down = insoil
    if insoil > 0.0 and moisture < fc:  # otherwise D is insoil, and the slow power is spared
        down = insoil * unit_power(moisture * (1.0 / fc), beta)
    wetted = moisture + (insoil - down)
    excess = max(0.0, wetted - fc)
    return min(wetted, fc), down + excess


def bare_share(pack: float, spevp: float) -> float:
    """Return the share of evaporation that a snow pack sp lets through (reconstructed)::

        bare = max(0, 1 - sp / spevp)

    If `spevp` is 0, any snow stops the evaporation.

    >>> bare_share(pack=5.0, spevp=20.0)
    0.75
    """
    if pack <= 0.0:
        return 1.0
    return 1.0 - pack / spevp if pack < spevp else 0.0


def evaporation(demand: float, before: float, wetted: float, lp: float, fc: float) -> float:
    """Return the soil's evaporation, from its moisture `before` (sm0) and once `wetted` (sm)::

        Es = min(sm, demand * min(1, (sm0 + sm) / (2 * lp * fc)))

    `demand` is the PET that the canopy has left, times `bare_share`.

    >>> evaporation(demand=4.0, before=28.0, wetted=36.0, lp=0.5, fc=128.0)
    2.0
    """
    wetness = (before + wetted) * (0.5 / (lp * fc))
    return min(wetted, demand * min(1.0, wetness))


def groundwater_supply(lz: float, lzmin: float) -> tuple[float, float]:
    """Return the share of capillary rise that the groundwater allows, and the most it can give::

        share = min(1, max(0, 1 - lz / lzmin)), or 1 if lzmin is 0
        most = max(0, lz - lzmin)

    >>> groundwater_supply(lz=-10.0, lzmin=-40.0)
    (0.75, 30.0)
    """
    if lzmin <= NO_LIMIT:
        return 1.0, math.inf
    most = max(0.0, lz - lzmin)
    if lz >= 0.0 or lzmin == 0.0:
        return 1.0, most
    return max(0.0, 1.0 - lz / lzmin), most


def capillary_rise(moisture: float, fc: float, cflcap: float, share: float, most: float) -> float:
    """Return the capillary rise, given `share` and `most` from `groundwater_supply`::

        C = min(cflcap * (1 - sm / fc), fc - sm) = (fc - sm) * min(cflcap / fc, 1)
        cflux = min(C * share, most)

    >>> capillary_rise(moisture=64.0, fc=128.0, cflcap=2.0, share=0.75, most=30.0)
    0.75
    """
    deficit = fc - moisture
    refilled = min(cflcap * (1.0 / fc), 1.0)  # the part of the deficit that C makes up
    return min(deficit * (refilled * share), most)
