"""Interception of rain and snow (reconstructed)."""


def intercept(
    rain: float, snow: float, held_rain: float, held_snow: float, icmax: float
) -> tuple[float, float]:
    """Return the rain and the snow that the canopy catches.

    >>> intercept(rain=4.0, snow=0.0, held_rain=0.5, held_snow=0.0, icmax=2.0)
    (1.5, 0.0)
    """
    room = max(0.0, icmax - held_rain - held_snow)
    caught_snow = min(snow, room)
    return min(rain, room - caught_snow), caught_snow


def thaw(held_snow: float, can_melt: float) -> float:
    """Return the snow on the canopy that turns to water and stays there.

    >>> thaw(held_snow=1.5, can_melt=1.0)
    1.0
    """
    return min(held_snow, can_melt)


def evaporation(held_rain: float, pet: float, pevpic: float) -> float:
    """Return the evaporation from the wet canopy.

    >>> evaporation(held_rain=2.0, pet=3.0, pevpic=0.5)
    1.5
    """
    return min(held_rain, pevpic * pet)
