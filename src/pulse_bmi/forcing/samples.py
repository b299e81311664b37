"""The tables that `chemistry` names: samples of the river and of the precipitation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pulse_bmi.catchment import Catchment
from pulse_bmi.clock import DAY, Clock, blocks, parse_duration, time_label
from pulse_bmi.config import Setup
from pulse_bmi.config.chemistry_schema import SUBSTANCES, Chemistry, other_names
from pulse_bmi.config.forcing_schema import ForcingSettings, Reading, Source
from pulse_bmi.structure.shared import M3S_PER_MM_KM2_DAY
from pulse_bmi.structure.solutes import ALKALINITY, PH, Substance
from pulse_bmi.variables import Floats, Variable
from .calendars import months_of
from .ledger import Ledger
from .observations import Observations, Observed, reading
from .sources import find_samples

_VALUES_AT_ONCE = 2**21


class Product:
    """Observations times a factor for each gauge, and times other observations if given."""

    def __init__(self, first: Observed, factors: Floats, other: Observed | None = None) -> None:
        self._parts = [first, other] if other else [first]
        self.gauges = np.intersect1d(first.gauges, self._parts[-1].gauges)
        self._factors = factors[self.gauges]

    def block(self, first: int, stop: int) -> Floats:
        values = self._factors
        for part in self._parts:
            columns = [part.gauges.tolist().index(gauge) for gauge in self.gauges.tolist()]
            values = values * part.block(first, stop)[:, columns]
        return values


class Deposition:
    """A substance in the precipitation: its samples, or else its month's, or else a constant."""

    def __init__(
        self, tables: Sequence["_Periods"], constant: float, clock: Clock, subbasins: int
    ) -> None:
        self._tables, self._constant = tables, constant
        self._clock, self._subbasins = clock, subbasins

    def block(self, first: int, stop: int) -> Floats:
        values = np.full((stop - first, self._subbasins), self._constant)
        for table in reversed(self._tables):
            table.put(values, self._clock.stamps(first, stop))
        return values


class _Periods:
    """A table's values, each with the time for which it holds."""

    def __init__(self, source: Observations, kind: str, longest: int) -> None:
        axis, self._columns = source.series.axis, []
        for gauge, values in zip(source.gauges.tolist(), source.everything().T, strict=True):
            starts, values = axis.starts[~np.isnan(values)], values[~np.isnan(values)]
            ends = starts + axis.step
            if kind == "summed":
                starts = np.maximum(ends - longest, np.append(starts[:1], ends[:-1]))
            elif kind == "monthly":
                starts, ends = months_of(starts, axis.calendar)
                if len(repeats := starts[1:][starts[1:] == starts[:-1]]):
                    month = time_label(repeats[0], DAY, axis.calendar)[:7]
                    raise source.series.error(f"has two values for {month}. Keep one.")
            where = gauge if source.by_id else slice(None)
            if len(values):
                self._columns.append((where, starts, ends, values))

    @property
    def values(self) -> Floats:
        return np.concatenate([np.empty(0), *(column[-1] for column in self._columns)])

    def put(self, block: Floats, stamps: np.ndarray) -> None:
        for where, starts, ends, values in self._columns:
            rows = np.minimum(np.searchsorted(ends, stamps, side="right"), len(ends) - 1)
            covered = (starts[rows] <= stamps) & (stamps < ends[rows])
            block.T[where, covered] = values[rows[covered]]


class Interpolated:
    """Straight lines between the river's samples. A subbasin takes the next below that has any."""

    def __init__(self, source: Observations, catchment: Catchment, clock: Clock) -> None:
        axis, self._clock, values = source.series.axis, clock, source.everything()
        has_any = ~np.isnan(values).all(axis=0)
        middles = axis.starts + axis.step / 2
        self._lines = [(middles[~np.isnan(y)], y[~np.isnan(y)]) for y in values.T[has_any]]
        self.taken = catchment.nearest_below(source.gauges[has_any])  # -1 for none

    def block(self, first: int, stop: int) -> Floats:
        middles = self._clock.stamps(first, stop) + self._clock.step / 2
        return np.column_stack([np.interp(middles, *line) for line in self._lines])[:, self.taken]


class Samples:
    def __init__(self, setup: Setup, catchment: Catchment, clock: Clock, ledger: Ledger) -> None:
        self._setup, self._catchment, self._clock, self._ledger = setup, catchment, clock, ledger
        self._chemistry = setup.config.chemistry or Chemistry()

    def of_river(self, known: Mapping[str, Observed]) -> dict[str, Observed]:
        """The samples and their transports, but for what is `known` from elsewhere."""
        structure, chemistry = self._setup.structure, self._chemistry
        variables = [structure.find(substance.in_river) for substance in structure.substances]
        if stand_in := chemistry.substance != ALKALINITY:
            variables = [self._stand_in(v) if v.name == ALKALINITY else v for v in variables]
        found: dict[str, Observed] = dict(self._read("samples", variables))
        if stand_in and ALKALINITY in found:
            weight = SUBSTANCES[chemistry.substance] if chemistry.substance_in_meq else None
            factors = np.full(len(self._catchment.ids), 1 / (weight or 1))
            found[ALKALINITY] = Product(found[ALKALINITY], factors)
            self._setup.notes.append(
                f"The computed alkalinity is compared with the samples of {chemistry.substance}"
                f"{' in meq/l' if weight else ' as they stand'}, as in the original program."
            )
        found = {**known, **found, **known}
        flow = self._catchment.geometry["upstream_area"] * M3S_PER_MM_KM2_DAY
        for substance in structure.substances:
            if substance.transport and substance.in_river in found and "qcom" in known:
                transport = Product(
                    found[substance.in_river], flow * substance.per_discharge, known["qcom"]
                )
                if len(transport.gauges):
                    found.setdefault(substance.transport, transport)
        return found

    def of_carbon(self, supplied: Sequence[str]) -> dict[str, Interpolated]:
        """For the organic acids, unless the forcing or the configuration gives it."""
        setup, chemistry = self._setup, self._chemistry
        if chemistry.samples and (chemistry.organic_acids or chemistry.aluminium):
            setup.note(
                "With organic_acids or aluminium, alkalinity is the ANC of the charge balance, "
                "and samples are compared with that. A titration gives another value."
            )
        if not chemistry.organic_acids or "doc" in supplied or chemistry.doc is not None:
            return {}
        found = self._read("samples", [setup.structure.find("doc")]).get("doc")
        series = found and Interpolated(found, self._catchment, self._clock)
        if series and (series.taken >= 0).all():
            return {"doc": series}
        if setup.external and not series:
            return {}
        where = f" in {self._catchment.ids[series.taken.argmin()]} or below" if series else ""
        raise setup.places.error(
            ("chemistry", "organic_acids"),
            f"there is no dissolved organic carbon{where}. Give doc: 10 (mg/l) here, or a column "
            "DOC [mg/l] in the samples or the forcing.",
        )

    def _stand_in(self, alkalinity: Variable) -> Variable:
        name = self._chemistry.substance
        units = "mS m-1" if name == "conductivity" else "mg l-1"
        aliases = (name, *other_names(name))
        as_input = alkalinity.as_input._replace(aliases=aliases)
        return replace(alkalinity, units=units, valid=(0, 1e9), as_input=as_input, standard_name="")

    def of_precipitation(self, supplied: Sequence[str]) -> dict[str, Deposition]:
        """For the forcing variables that the tables have. Those `supplied` have a series."""
        setup, chemistry = self._setup, self._chemistry
        wanted = [
            substance for substance in setup.structure.substances if substance.in_precipitation
        ]
        variables = [self._in_precipitation(substance) for substance in wanted]
        kind = "summed" if chemistry.precipitation_is_summed else "daily"
        tables = {
            kind: self._read("precipitation", variables),
            "monthly": self._read("monthly_precipitation", variables),
        }
        longest = parse_duration((chemistry.precipitation or Source()).longest_gap)
        found = {}
        for substance, variable in zip(wanted, variables, strict=True):
            name = substance.in_precipitation or ""
            periods = [
                _Periods(table[variable.name], kind, max(DAY, longest))
                for kind, table in tables.items()
                if variable.name in table
            ]
            sampled = np.concatenate([np.empty(0), *(table.values for table in periods)])
            if len(sampled) and name in supplied:
                cause = f"{name} is in the forcing as well. Keep one of the two."
                raise setup.places.error(("chemistry", "precipitation"), cause)
            if len(sampled):
                found[name] = self._deposition(variable, periods, sampled)
            elif name not in supplied and not setup.external:
                self._check_unsampled(variable)
        return found

    def _in_precipitation(self, substance: Substance) -> Variable:
        """Tables call it what they call it in the river."""
        forcing = self._setup.structure.find(substance.in_precipitation or "")
        river = self._setup.structure.find(substance.in_river)
        aliases = (forcing.name, *river.as_input.aliases)
        return replace(
            forcing, name=river.name, as_input=forcing.as_input._replace(aliases=aliases)
        )

    def _deposition(
        self, variable: Variable, periods: list[_Periods], sampled: Floats
    ) -> Deposition:
        chemistry, clock, size = self._chemistry, self._clock, len(self._catchment.ids)
        tracer = chemistry.tracers.get(variable.name)
        constant = tracer.precipitation if tracer else chemistry.precipitation_ph
        is_remembered = chemistry.acidification and not tracer
        if constant is None or is_remembered:
            bare = Deposition(periods, np.nan, clock, size)
            pieces = blocks(0, clock.steps, max(1, _VALUES_AT_ONCE // size))
            lacking = sum(np.isnan(bare.block(*p)).sum() for p in pieces) / (clock.steps * size)
        if constant is None:
            constant = float(np.median(sampled))
            if lacking:
                self._setup.notes.append(
                    f"Where no sample covers it, {variable.name} in precipitation is their median, "
                    f"{constant:.4g}."
                )
        if is_remembered and lacking > 0.5 and not chemistry.precipitation_is_summed:
            self._setup.remarks.warn(
                f"{lacking:.0%} of the steps have no sample of the precipitation's pH, so the soil "
                "hardly follows it. If each was collected since the one before, set "
                "precipitation_is_summed: true."
            )
        return Deposition(periods, constant, clock, size)

    def _check_unsampled(self, variable: Variable) -> None:
        if variable.default is None:
            raise self._setup.places.error(
                ("chemistry", "tracers", variable.name),
                "has no value in precipitation. Give it one, as in {precipitation: 0.5}, or a "
                "column in the table under chemistry.precipitation.",
            )
        unknown = variable.name == PH and self._chemistry.precipitation_ph is None
        if unknown and (self._chemistry.acidification or self._catchment.geometry["lake"].any()):
            where = "" if self._chemistry.acidification else " on the lakes"
            self._setup.notes.append(
                f"Precipitation{where} is taken to be clean, at pH {variable.default:g}. "
                "Set precipitation_ph under chemistry."
            )

    def _read(self, key: str, variables: Sequence[Variable]) -> dict[str, Observations]:
        """A table of samples has options of its own, and none of the forcing's."""
        source: Source | None = getattr(self._chemistry, key)
        if source is None:
            return {}
        if source.variable or source.units or not source.file:
            cause = "give the file. Its headings name the substances and units, as in Cl [mg/l]."
            raise self._setup.places.error(("chemistry", key), cause)
        options = {name: getattr(source, name) for name in Reading.model_fields}
        general = ForcingSettings.model_construct(files=source.file, **options)
        setup = reading(self._setup, general, Source(), variables)
        stand_in = key == "samples" and self._chemistry.substance != ALKALINITY
        series = find_samples(
            setup, self._ledger, ("chemistry", key), variables, [ALKALINITY] * stand_in
        )
        context = (setup, self._catchment, self._clock)
        unlabelled = self._catchment.only_outlet if key == "samples" else 0
        found = [v for v in variables if v.name in series]
        return {v.name: Observations(series[v.name], v, context, unlabelled) for v in found}
