"""Time series from a table: a row per time, or a row per time and subbasin."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pulse_bmi.clock import DAY, step_label, time_label
from pulse_bmi.errors import PulseError, listing
from pulse_bmi.forcing.axis import HOUR, TimeAxis, Uneven, time_axis
from pulse_bmi.forcing.formats import PLAIN, Format, is_code
from pulse_bmi.forcing.series import Series, blank_codes, from_array
from pulse_bmi.origins import Origin
from pulse_bmi.text.columns import Column, Table, is_blank
from pulse_bmi.text.numbers import read_numbers
from pulse_bmi.text.units import conversion
from pulse_bmi.variables import Floats, Ints
from .request import LABEL_NAMES, SHORT_NAME, Candidate, Match, ReadRequest, attempt
from .table_finding import tables_in
from .table_time import Times, date_columns, read_times

_LIMIT_VALUES = 50_000_000  # times by subbasins
# These tell the series apart only where the dates repeat.
_OTHER_LABELS = ("site", "site_id", "site_no", "gauge", "gauge_id", "basin", "catchment", "stn")


def read_series(path: Origin, wanted: ReadRequest) -> list[Candidate]:
    return [
        offer for found in tables_in(path, wanted) for offer in _Reader(*found, wanted).offers()
    ]


class _Reader:
    def __init__(self, table: Table, form: Format, wanted: ReadRequest) -> None:
        self._table, self._form, self._wanted = table, form, wanted
        if form.edit:
            form.edit(table, wanted.remarks)
        self._dates, placing = date_columns(table, form, wanted)
        self._label = self._label_column()
        taken = set(map(id, (*placing, self._label)))
        self._columns = [column for column in table.columns if id(column) not in taken]

    def offers(self) -> list[Candidate]:
        table, wanted, form = self._table, self._wanted, self._form
        for column in self._columns:
            is_explained = form.station or form.date or form.meaning(column.name)
            heading = column.heading or "a column without a heading"
            wanted.ledger.meet(table.path, heading, "" if is_explained else None)
        groups: dict[tuple[str, str | None, bool], tuple[Match, list[Column]]] = {}
        for column, match in self._recognised():
            key = column.name, column.unit, not column.label
            groups.setdefault(key, (match, []))[1].append(column)
        offers = []
        for match, columns in groups.values():
            name = columns[0].name if columns[0].label else columns[0].heading
            content = attempt(partial(self._series, name, match[0], columns))
            items = tuple(column.heading for column in columns)
            offers.append(Candidate(table.path, name, *match, content, items, table.sheet))
        if offers and (form.header or (form.ids and self._columns[0].label)):
            wanted.say_format(table.path, form)
        return offers

    def _label_column(self) -> Column | None:
        table, repeats = self._table, len(set(self._dates.cells)) < len(self._dates.cells)
        column = table.find(*self._form.station, *LABEL_NAMES, *_OTHER_LABELS * repeats)
        if column and self._wanted.sparse and column.name in _OTHER_LABELS:
            sites, wanted = dict.fromkeys(column.cells), self._wanted
            if not any(site in wanted.ids or site == wanted.options.basin for site in sites):
                if len(sites) > 1:
                    wanted.remarks.note(
                        f"{table.path.name} has samples from {listing(sites)}, none of which is "
                        "a subbasin. All are used. To take one, give it as basin beside the file."
                    )
                return None
        if not column or column.name not in ("id", "ids") or len(column.cells) < 2:
            return column
        if len(set(column.cells)) < len(column.cells):
            return column
        are_known = all(cell in self._wanted.ids for cell in column.cells)
        return column if (are_known if self._wanted.sparse else repeats) else None  # row numbers

    def _recognised(self) -> list[tuple[Column, Match]]:
        wanted, form, found = self._wanted, self._form, []
        for column in self._columns:
            meaning = form.meaning(column.name)
            match = wanted.match(column.heading, column.name, meaning=meaning)
            if meaning and match:
                self._decode(column, match[0])
            if match and not (meaning and all(map(is_blank, column.cells))):
                found.append((column, match))
        quantity = form.ids.quantity if form.ids else wanted.only
        if found or not quantity or not wanted.match(quantity):
            return found
        columns = self._columns
        if not form.ids and (len(columns) == 1 or not any(c.title in wanted.ids for c in columns)):
            numeric = [c for c in columns if len(columns) == 1 or _has_numbers(c)]
            names = [column.heading for column in numeric]
            is_id = len(names) == 1 and names[0] in wanted.ids
            if lone := names[0] if is_id else wanted.lone(self._table.path, names):
                return [(numeric[names.index(lone)], (quantity, SHORT_NAME))]
        for column in columns:  # the file is one variable's, so its headings are ids
            column.name, column.label = quantity, column.title
        return [(column, (quantity, SHORT_NAME)) for column in columns]

    def _decode(self, column: Column, quantity: str) -> None:
        """Put a provider's words for a trace and for no value in the usual way."""
        distinct, form = set(column.cells), self._form
        traces = {x for x in distinct if quantity == "pr" and form.trace and is_code(form.trace, x)}
        gaps = {x for x in distinct if form.missing and is_code(form.missing, x)}
        if words := sorted(gap for gap in gaps if gap.isalpha()):
            self._wanted.remarks.note(
                f"{column.heading} in {self._table.path.name} has no value at {listing(words)}."
            )
        meant = dict.fromkeys(traces, "0") | dict.fromkeys(gaps, "")
        column.cells = [meant.get(cell, cell) for cell in column.cells] if meant else column.cells

    def _series(self, name: str, quantity: str, columns: list[Column]) -> Series:
        table, wanted, first = self._table, self._wanted, columns[0]
        form = self._form if first.label or not self._form.ids else PLAIN
        table.refuse_repeats(columns)
        if first.label and self._label:
            raise table.error(first, 0, f"it names a station, and so does {self._label.heading}.")
        bare = Series(table.path, name, quantity, _NO_AXIS, from_array(np.empty(0)), first.unit)
        series, averaged = form.applied(bare, first.name), wanted.sparse
        try:
            axis, cells = self._by_step if averaged else self._by_row
        except Uneven:
            if not conversion(series.units or "", "m3 s-1") or quantity != "qobs":
                raise
            averaged, (axis, cells) = True, self._by_step  # a gauge that reports now and then
        spreads = []
        for values in read_numbers(table, columns):
            if averaged:
                blank_codes(values, wanted.variables[quantity], wanted.options, series.units)
                values = self._means(name, values, cells, axis.step)
            spreads.append(np.full((len(axis.starts), len(self._labels or [0])), np.nan))
            spreads[-1].flat[cells] = values
        series = replace(
            series, axis=axis, read=from_array(np.hstack(spreads)), padded=bool(self._form.header)
        )
        if self._times.ends and not wanted.options.stamps:
            series = replace(series, stamps="end")
            wanted.remarks.note(f"{table.path.name} counts hours to 24, so each marks its end.")
        labels = tuple(str(column.label) for column in columns) if first.label else self._labels
        return form.labelled(series, labels, wanted.remarks) if labels else series

    @cached_property
    def _times(self) -> Times:
        return read_times(self._table, self._dates, self._form, self._wanted)

    @cached_property
    def _labels(self) -> tuple[str, ...] | None:
        return tuple(dict.fromkeys(self._label.cells)) if self._label else None

    def _placed(self, stamps: Ints) -> tuple[Ints, Ints, Ints]:
        """The distinct times, the first row of each, and each row's place in (time, label)."""
        times, first_rows, cells = np.unique(stamps, return_index=True, return_inverse=True)
        if self._label and self._labels:
            places = {label: place for place, label in enumerate(self._labels)}
            if len(times) * len(places) > _LIMIT_VALUES:
                raise PulseError(
                    f"{self._table.path}: {len(times)} times by {len(places)} values of "
                    f"{self._label.heading} is over the limit of {_LIMIT_VALUES:,}. Use NetCDF."
                )
            cells = cells * len(places) + np.array([places[label] for label in self._label.cells])
        return times, first_rows, cells

    @cached_property
    def _by_step(self) -> tuple[TimeAxis, Ints]:
        """For readings at any times."""
        stamps, wanted = self._times.stamps, self._wanted
        step = wanted.step if (stamps % DAY).any() else DAY
        times, _, cells = self._placed((stamps - (wanted.options.stamps == "end")) // step * step)
        return TimeAxis(times, step, self._times.calendar), cells

    @cached_property
    def _by_row(self) -> tuple[TimeAxis, Ints]:
        table, read = self._table, self._times
        times, first_rows, cells = self._placed(read.stamps)
        ranked = np.argsort(cells, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(cells[ranked]) == 0)):
            first, second = ranked[repeats[0] : repeats[0] + 2]
            when = time_label(read.stamps[second], 60, read.calendar)
            cure = "Keep one row, or name the station of each in a column called station"
            if len(times) > 2 * len(repeats) and 0 < read.stamps[second] % DAY < 3 * HOUR:
                cure = "If summer time ends there, write the times in UTC or with their offset"
            raise PulseError(
                f"{table.place(second)}: the time {when} occurs twice, also on "
                f"{table.line(first)}. {cure}."
            )
        lone_step = DAY if read.by_day else self._wanted.step
        axis = time_axis(times, lambda row: table.place(first_rows[row]), lone_step, read.calendar)
        guessed = axis.guessed and not read.by_day
        return replace(axis, guessed=guessed, by_month=read.by_month, zone=read.zone), cells

    def _means(self, name: str, values: Floats, cells: Ints, step: int) -> Floats:
        """For each row, the mean of the rows that share its cell."""
        counts = np.bincount(cells, ~np.isnan(values))
        if shared := int(counts[counts > 1].sum()):
            self._wanted.remarks.note(
                f"{name} in {self._table.path.name} has {shared:,} readings that share their "
                f"{step_label(step)} with others. They are averaged."
            )
        total = np.bincount(cells, np.where(np.isnan(values), 0.0, values))
        return np.divide(total, counts, out=np.full(len(total), np.nan), where=counts > 0)[cells]


_NO_AXIS = TimeAxis(np.zeros(0, dtype=np.int64), DAY, "")


def _has_numbers(column: Column) -> bool:
    return any(cell.lstrip("+-.")[:1].isdigit() for cell in column.cells)
