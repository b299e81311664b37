"""The corrections from the stations' weather to a zone's. A missing temperature is NaN."""

TMEAN_DAYS = 20
_TMEAN_RESOLUTION = 2.0**-30


def precipitation_factor(height_above_station: float, pcorr: float, pcalt: float) -> float:
    """Return the gauge correction times the increase with elevation (`pcalt` in % per 100 m).

    >>> precipitation_factor(500.0, pcorr=1.0, pcalt=10.0)
    1.5
    """
    return pcorr * max(0.0, 1.0 + pcalt / 100.0 * height_above_station / 100.0)


def temperature_shift(height_above_station: float, tcalt: float) -> float:
    """Return the change of temperature with elevation (`tcalt` in degrees of cooling per 100 m).

    >>> temperature_shift(500.0, tcalt=0.6)
    -3.0
    """
    return -tcalt * height_above_station / 100.0


def corrected_precipitation(measured: float, factor: float, correction: float) -> float:
    """Return the precipitation after the factor for gauge and height, and any dated correction.

    >>> corrected_precipitation(measured=10.0, factor=1.5, correction=-2.0)
    13.0
    """
    return max(0.0, measured * factor + correction)


def summable(temperature: float) -> float:
    """Round a temperature to a billionth of a degree, so that sums of temperatures are exact.

    A running mean then cannot drift, and twenty days at zero give exactly zero.

    >>> summable(0.1) + summable(0.2) - summable(0.1) == summable(0.2)
    True
    """
    shift = 1.5 * 2.0**52 * _TMEAN_RESOLUTION  # adding this pushes the finer bits out of a float
    return (temperature + shift) - shift
