"""Units: finding them in a heading, and converting them with UDUNITS."""

import locale
import re
from collections.abc import Callable

import numpy as np

# On import, cf_units cannot put back a locale of C.UTF-8, which a calling program may have set.
_numeric = locale.setlocale(locale.LC_NUMERIC)
locale.setlocale(locale.LC_NUMERIC, "C")
import cf_units  # noqa: E402

locale.setlocale(locale.LC_NUMERIC, _numeric)

Conversion = Callable[[np.ndarray], np.ndarray]

# Spellings that UDUNITS lacks or means something else by (its C is the coulomb), in lower case.
_DAY = ("d", "day", "24h", "24 h", "jour", "j", "tag", "dygn", "dag", "døgn", "día", "dia", "vrk")
_SPELLINGS = {
    **dict.fromkeys(("c", "°c", "ºc", "° c", "degc", "deg c", "deg_c", "degrees c"), "degC"),
    **dict.fromkeys(("f", "°f", "degf", "deg f"), "degF"),
    **dict.fromkeys(("m3s", "m3_s", "cms", "cumecs", "m3/s"), "m3 s-1"),
    **dict.fromkeys(("ls", "l_s", "l/s"), "L s-1"),
    **dict.fromkeys(("mmd", "mm_d", "mm_day", "mm_per_day", "mm/d", "mm/day"), "mm d-1"),
    **dict.fromkeys(("mmh", "mm_h", "mm_per_hour", "mm/h"), "mm h-1"),
    **dict.fromkeys(("mm", "mm/step", "mm/timestep"), "mm"),
    **dict.fromkeys(("-", "1"), "1"),
    **{
        f"{prefix}eq{per}": f"{factor}mol m-3"
        for prefix, factor in {"m": "", "u": "m", "µ": "m", "μ": "m"}.items()
        for per in ("/l", "_l", " l-1")
    },
    **dict.fromkeys(("mg_l", "mg/l", "mg c/l", "mgc/l"), "mg l-1"),
    **dict.fromkeys(("ug_l", "ug/l", "µg/l", "μg/l"), "ug l-1"),
    **dict.fromkeys(("mg caco3/l", "mg/l caco3", "mg/l as caco3"), f"{1 / 50.04} mol m-3"),
    **dict.fromkeys(("mg hco3/l", "mg/l hco3", "mg/l as hco3"), f"{1 / 61.02} mol m-3"),
    **dict.fromkeys(("permil", "per mil", "‰"), "1e-3"),
    **dict.fromkeys(("eq/d", "eq d-1"), "mol d-1"),
    "deg": "degree",
    "cfs": "ft3 s-1",
    "k": "K",
    "km2": "km2",
    "m": "m",
    "m2": "m2",
    "ha": "hectare",
}
# These are known in brackets or as an attribute, but are not looked for at the end of a name.
_FURTHER_SPELLINGS = {
    **dict.fromkeys(("degree c", "degrees celsius", "degree celsius", "deg. c", "oc"), "degC"),
    **dict.fromkeys(("grad c", "grad celsius", "℃"), "degC"),
    **dict.fromkeys(("degrees f", "degree f", "degrees fahrenheit", "ºf"), "degF"),
    **dict.fromkeys(("degrees kelvin", "deg k", "°k"), "K"),
    **dict.fromkeys(("cumec", "m3s-1", "m3/sec", "m3/sek", "m3 s", "cbm/s", "m³/s"), "m3 s-1"),
    **dict.fromkeys(("ls-1", "l/sec", "lps", "l s-1"), "L s-1"),
    **dict.fromkeys(("cusec", "cusecs", "ft3/s", "ft3_s", "cubic feet per second"), "ft3 s-1"),
    **dict.fromkeys(("ml/d", "ml/day", "megalitres/day"), "1000 m3 d-1"),
    **dict.fromkeys(("mmd-1", "mmday-1", *(f"mm/{day}" for day in _DAY)), "mm d-1"),
    **dict.fromkeys(("mmh-1", "mm/hr", "mm/std", "mm/tim"), "mm h-1"),
    **dict.fromkeys(("l/m2", "l/m²", "mm w.e.", "mm h2o"), "mm"),
    **dict.fromkeys(("m a.s.l.", "m a.s.l", "masl", "m asl", "m amsl", "m aod", "m.a.s.l."), "m"),
    **dict.fromkeys(("m ü. m.", "m ü.m.", "m ü. nn", "möh", "m ö.h.", "moh", "m+nap"), "m"),
    **dict.fromkeys(("m of water equivalent", "m w.e."), "m"),
    **dict.fromkeys(("°e", "°n", "°", "deg e", "deg n", "dd"), "degree"),
    **dict.fromkeys(("w_m2", "wm-2"), "W m-2"),
    **dict.fromkeys(("sqkm", "sq km", "km²", "km^2"), "km2"),
    **dict.fromkeys(("sq mi", "sqmi", "mi2"), "mile2"),
    "l/s/km2": "L s-1 km-2",
}
_TENTHS = re.compile(r"(?:0[.,]1|1/10|tenths? of(?: an?)?) *([^\d ].*)|(.+?) */ *10", re.IGNORECASE)
_MANGLED = re.compile(r"([^.].*?)\.\.(.+)\.")  # R makes Q..m3.s. of Q [m3/s]
_PER_DEPTH = {"mol m-3": "mmol m-2", "mg l-1": "mg m-2", "ug l-1": "ug m-2"}
_PER_FLOW = {"mol m-3": ("mol d-1", 86400.0), "mg l-1": ("kg d-1", 86.4), "ug l-1": ("g d-1", 86.4)}
_BRACKETS = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_SUFFIXES = [unit for unit in _SPELLINGS if unit not in ("-", "1", "deg")]
_SUFFIX = re.compile(
    rf"([^:]+?)[_ ]+({'|'.join(map(re.escape, _SUFFIXES))})",
    re.IGNORECASE,
)


def split_unit(heading: str) -> tuple[str, str | None]:
    """Return a heading without its unit, and the unit.

    >>> split_unit("P [mm/h]"), split_unit("Q_m3s"), split_unit("T_mean")
    (('P', 'mm/h'), ('Q', 'm3s'), ('T_mean', None))
    """
    if match := _BRACKETS.fullmatch(heading):
        return match[1], (match[2] or match[3] or "").strip() or None
    if match := _MANGLED.fullmatch(heading):
        return match[1], match[2].replace(".", "_")
    if match := _SUFFIX.fullmatch(heading):
        return match[1], match[2]
    return heading, None


def spelled_out(unit: str) -> str:
    """Return a unit as UDUNITS and CF write it."""
    if tenths := _TENTHS.fullmatch(unit.strip()):
        return f"0.1 {spelled_out(tenths[1] or tenths[2])}"
    word = unit.strip().lower()
    return _SPELLINGS.get(word) or _FURTHER_SPELLINGS.get(word, unit)


def times_depth(concentration: str) -> str:
    """Return the unit of a concentration times mm.

    >>> times_depth("mol m-3"), times_depth("mg l-1"), times_depth("1e-3")
    ('mmol m-2', 'mg m-2', '1e-3 mm')
    """
    return _PER_DEPTH.get(concentration, f"{concentration} mm")


def times_flow(concentration: str) -> tuple[str, float]:
    """Return a unit of transport, and how much of it one unit of concentration in 1 m3/s is.

    >>> times_flow("mg l-1")
    ('kg d-1', 86.4)
    """
    return _PER_FLOW.get(concentration, (f"{concentration} m3 s-1", 1.0))


def between(source: str, target: str, seconds: int) -> Conversion | None:
    """Return the conversion between two files' units, where the target may be any temperature."""
    from_source, from_target = conversion(source, "degC"), conversion(target, "degC")
    if not (from_source and from_target):
        return conversion(source, spelled_out(target), seconds)
    zero, one = from_target(np.array([0.0, 1.0]))
    return lambda values: (from_source(values) - zero) / round(one - zero, 12)


def conversion(source: str, target: str, seconds: int | None = None) -> Conversion | None:
    """Return a function from one unit to the other, or None if they measure different things.

    A mass of water per area counts as a depth. With `seconds`, an amount counts as the rate
    that delivers it in that time.

    >>> conversion("kg m-2", "mm d-1", seconds=3600)(np.array([2.0]))
    array([48.])
    """
    scaled = re.fullmatch(r"(\d*\.?\d+(?:e-?\d)?) *([^\d].*)", spelled_out(source))
    if target == "degC" and scaled:  # UDUNITS would drop the offset
        whole, factor = conversion(scaled[2], target), float(scaled[1])
        return (lambda values: whole(values * factor)) if whole else None
    try:
        with cf_units.suppress_errors():
            stated = cf_units.Unit(spelled_out(source))
            if stated.is_unknown() or stated.is_no_unit() or stated.is_time_reference():
                return None
            wanted = cf_units.Unit(target)
            readings = [stated]
            if wanted.is_convertible("m s-1"):
                readings.append(stated / cf_units.Unit("1000 kg m-3"))
            if wanted.is_convertible("m s-1") or wanted.is_convertible("W m-2"):
                readings += [unit / cf_units.Unit(f"{seconds} s") for unit in readings if seconds]
            # UDUNITS would also convert a unit to its reciprocal, which no user means.
            unit = next((u for u in readings if (u / wanted).is_dimensionless()), None)
    except ValueError:
        return None
    if unit is None or not unit.is_convertible(wanted):
        return None
    if unit == wanted:
        return lambda values: values
    if target == "K":  # our only variables in kelvin are differences, which have no offset
        degree = round(float(unit.convert(1.0, wanted) - unit.convert(0.0, wanted)), 12)
        return lambda values: values * degree
    return lambda values: np.asarray(unit.convert(values, wanted))
