"""Potential evapotranspiration in mm/d, where the forcing has none. These work on arrays."""

import numpy as np

from pulse_bmi.variables import Floats

_LATENT_HEAT = 2.45  # MJ to evaporate 1 mm from 1 m2
_SOLAR_CONSTANT = 0.0820 * 24 * 60  # MJ m-2 d-1
_PSYCHROMETER = 0.066  # kPa per degree


def extraterrestrial_radiation(day_of_year: Floats, latitude: Floats) -> Floats:
    """Return the sunshine on top of the atmosphere in MJ m-2 d-1 (FAO paper 56, eq. 21 to 25).

    That paper's example 8 is for 3 September at 20 degrees south:

    >>> round(float(extraterrestrial_radiation(246, -20)), 1)
    32.2
    """
    season, phi = 2 * np.pi * day_of_year / 365, np.radians(latitude)
    inverse_distance = 1 + 0.033 * np.cos(season)
    declination = 0.409 * np.sin(season - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination)
    height += np.cos(phi) * np.cos(declination) * np.sin(sunset)
    return np.maximum(_SOLAR_CONSTANT / np.pi * inverse_distance * height, 0.0)


def oudin(temperature: Floats, day_of_year: Floats, latitude: Floats) -> Floats:
    """Return the PET from the temperature and the sun's position (Oudin et al. 2005).

    >>> round(float(oudin(15.0, day_of_year=246, latitude=-20)), 1)
    2.6
    """
    energy = extraterrestrial_radiation(day_of_year, latitude) / _LATENT_HEAT
    return energy * np.maximum(temperature + 5, 0.0) / 100


def makkink(temperature: Floats, radiation: Floats) -> Floats:
    """Return Makkink's PET from the temperature and the incoming short-wave radiation in W m-2.

    >>> round(float(makkink(20.0, radiation=200.0)), 1)
    3.1
    """
    saturation = 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))  # kPa
    slope = 4098 * saturation / (temperature + 237.3) ** 2
    return 0.65 * slope / (slope + _PSYCHROMETER) * radiation * 0.0864 / _LATENT_HEAT
