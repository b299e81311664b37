"""A look at a chosen series' times and values, before its name and unit are trusted.

What is certain is converted. What is surely wrong is refused with the cure, and the rest is
warned about.
"""

from dataclasses import replace

import numpy as np

from pulse_bmi.clock import DAY, step_label
from pulse_bmi.config.forcing_schema import Reading
from pulse_bmi.errors import Remarks
from pulse_bmi.text.units import conversion, spelled_out
from pulse_bmi.variables import Floats, Variable
from . import calendars, totals
from .axis import HOUR
from .plausibility import FEWEST_DAYS
from .series import Series

_DEPTH, _AMOUNTS = "mm d-1", ("mm d-1", "W m-2")  # the units of what can be given as an amount
_MOST_PET, _MOST_RADIATION = 15, 600  # in a day, as a rate; a running total soon has more


def settled(
    series: Series, variable: Variable, options: Reading, stated: bool, remarks: Remarks
) -> Series:
    """A value for each step. `stated` says that its unit is the user's own."""
    look = _Inspection(series, variable, options, remarks)
    look.at_times()
    if variable.units in _AMOUNTS and not variable.observes:
        look.for_totals()
    if variable.as_input.negative_tolerance and variable.as_input.interpolated:
        look.at_sign()
    if not stated:
        look.at_scale()
    return look.trimmed() if series.padded and options.fill is None else look.series


class _Inspection:
    def __init__(
        self, series: Series, variable: Variable, options: Reading, remarks: Remarks
    ) -> None:
        self.series, self._variable = series, variable
        self._options, self._remarks = options, remarks
        self._seen: tuple[Series, np.ndarray, Floats] | None = None

    def _sample(self) -> tuple[np.ndarray, Floats]:
        """The first times and values, as the file has them."""
        if self._seen is None or self._seen[0] is not self.series:
            blanked = self.series.blanked(self._variable, self._options)
            self._seen = self.series, *next(blanked.samples())
        return self._seen[1:]

    def _converted(self, values: Floats) -> Floats:
        """In the model's unit. Empty if the file's is at fault, which is refused later."""
        units = self._variable.units
        usual = self.series.usual_units or ("mm" if units == _DEPTH else units)
        convert = conversion(self.series.units or usual, units, self.series.axis.step)
        return convert(values[~np.isnan(values)]) if convert else np.empty(0)

    def _say(self, key: str, value: str) -> str:
        return f"{self.series.quantity}: {{{key}: {value}}} under forcing"

    def _warn(self, text: str) -> None:
        self._remarks.warn(f"{self.series} {text}")

    @property
    def _is_amount(self) -> bool:
        units = self.series.units or self.series.usual_units or "mm"
        rates = [self._variable.units, *(["m3 s-1"] if self._variable.observes else [])]
        return self._variable.units in _AMOUNTS and not any(conversion(units, r) for r in rates)

    def at_times(self) -> None:
        axis = self.series.axis
        if calendars.is_monthly(axis):
            self._spread_months()
        elif axis.guessed and self._is_amount:
            step = step_label(axis.step)
            self._remarks.note(
                f"{self.series} has a single row, which is taken for a step of {step}."
            )
        elif axis.spacing > DAY and self._is_amount and len(axis.starts) > 2:
            days = axis.spacing // DAY
            is_regular = (np.diff(axis.starts) == axis.spacing).mean() >= 0.8 or days > 300
            if is_regular and (self._variable.observes or self._options.fill is not None):
                self._warn(
                    f"has a row every {days} days, and each is read as that day's alone. If they "
                    f"are totals, write {self._say('units', f'mm/({days} d)')}; if not, mm/d."
                )
        elif axis.step == DAY and 20 * HOUR < (axis.phase or 0) < DAY - HOUR / 2:
            self._warn(
                f"is stamped at {axis.phase // HOUR}:{axis.phase % HOUR // 60:02}, which may be "  # type: ignore[operator]
                "the next day's midnight in another zone. Under forcing, write stamps: start to "
                "move it to that day, or stamps: end to keep it."
            )

    def _spread_months(self) -> None:
        series, variable = self.series, self._variable
        amount = calendars.per_month(series.units or "")
        are_amounts = bool(amount) or self._is_amount
        is_daily = not (are_amounts and np.nanmax(self._sample()[1], initial=0) > _MOST_PET)
        fills_well = variable.as_input.interpolated or variable.units != _DEPTH
        if self._options.fill is not None and fills_well and is_daily and not series.axis.by_month:
            return  # the user has said what lies between
        if variable.units == _DEPTH and not (series.units or series.usual_units):
            raise series.error(
                f"is monthly, and has no unit. Write {self._say('units', 'mm/month')} for totals, "
                f"or a rate such as {'m3/s' if variable.observes else 'mm/d'} for means."
            )
        blanked = replace(series.blanked(variable, self._options), units=amount or series.units)
        self.series = calendars.by_day(blanked, are_amounts)
        how = "its share of the month's total" if are_amounts else "the month's mean"
        if variable.as_input.monthly:
            self._remarks.note(f"{series} is monthly. Each day gets {how}.")
        else:
            self._warn(
                f"is monthly. Each day gets {how}, so results for single days mean little. If the "
                "rows are single days, add an empty row for any other day."
            )

    def for_totals(self) -> None:
        series, stated = self.series, self._options.accumulated
        if stated is False or series.convention or len(series.axis.starts) < 2:
            return
        starts, values = self._sample()
        if stated:
            at = totals.daily_restart(series, starts, values)
            self.series = totals.differenced(series.blanked(self._variable, self._options), at)
            return
        one = self._converted(np.ones(1))
        most = _MOST_PET if self._variable.units == _DEPTH else _MOST_RADIATION
        large = most * (DAY / series.axis.step) / abs(one[0]) if len(one) else np.inf
        found = totals.evidence(series, starts, values, self._variable.as_input.interpolated, large)
        text = (
            f"looks like a running total, since it hardly ever falls. If it is, write "
            f"{self._say('accumulated', 'true')}; if not, false."
        )
        if found == totals.CERTAIN:
            raise series.error(text)
        if found == totals.LIKELY:
            self._warn(text)

    def at_sign(self) -> None:
        values = self._converted(self._sample()[1])
        if len(values) and values.mean() < -0.1 and (values > 0).sum() < (values < 0).sum() / 2:
            flipped = f"-1 {self.series.units or 'mm'}".replace("-1 -1 ", "")
            raise self.series.error(
                "is negative, as where a downward flux counts as positive. To change its sign, "
                f"write {self._say('units', flipped)}."
            )

    def at_scale(self) -> None:
        """Whole numbers that are ten times the likely size, and rain that is a thousandth."""
        series, name, raw = self.series, self._variable.name, self._sample()[1]
        if (
            name not in ("pr", "pet", "tas")
            or min(len(raw), len(values := self._converted(raw))) < 3
        ):
            return
        units = spelled_out(series.units or ("degC" if name == "tas" else "mm"))
        wet = values[values > 0]
        changes = np.nan_to_num(abs(np.diff(raw, axis=0)))
        are_whole = not np.nan_to_num(raw % 1).any() and len(np.unique(values)) > 3
        is_short = series.axis.end - series.axis.starts[0] < FEWEST_DAYS * DAY  # or the run tells
        too_large = {
            "pr": len(wet) > 2 and wet.mean() > 25 and wet.max() >= 100,
            "pet": values.mean() > 10,
            "tas": np.median(changes) >= 10 and values.max() < 170,
        }
        if (
            are_whole
            and too_large[name]
            and series.axis.step == DAY
            and units in ("mm", _DEPTH, "degC")
        ):
            self._warn(
                f"looks like tenths: whole numbers, up to {np.nanmax(raw):g}. If so, write "
                f"{self._say('units', f'0.1 {units}')}; if not, {units}."
            )
        elif name == "tas" and 40 < values.mean() < 170:
            self._warn(f"averages {values.mean():.0f} degC. Write {self._say('units', 'degF')}?")
        elif (
            is_short and not series.units and name != "tas" and len(wet) > 2 and values.max() < 0.05
        ):
            self._warn(
                f"has no unit, and is never above {np.nanmax(raw):.2g}. Check its unit, and write "
                f"it as {self._say('units', 'm')}."
            )

    def trimmed(self) -> Series:
        """Without the empty rows at either end."""
        series, count = self.series, len(self.series.axis.starts)
        values = series.blanked(self._variable, self._options).read(
            0, count, np.arange(series.width)
        )
        filled = np.flatnonzero(~np.isnan(values).all(axis=1))
        if not len(filled) or filled[-1] - filled[0] + 1 == count:
            return series
        rows = np.arange(filled[0], filled[-1] + 1)
        axis = replace(series.axis, starts=series.axis.starts[rows])
        self._remarks.note(f"{series} has values from {axis.label(0)} to {axis.label(-1)} only.")
        return series.rearranged(rows, axis)
