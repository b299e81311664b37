"""Finding the forcing's files, and the one series in them that supplies each quantity."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pulse_bmi import netcdf
from pulse_bmi.clock import parse_step
from pulse_bmi.config.forcing_schema import Reading, Source
from pulse_bmi.config.paths import contents
from pulse_bmi.config.places import Keys
from pulse_bmi.config.setup import Setup, resolve
from pulse_bmi.errors import PulseError, listing, suggestion
from pulse_bmi.origins import InMemory, NotATable, Origin, unpacked
from pulse_bmi.structure.base import PARTS, RADIATION
from pulse_bmi.text.columns import plain_name
from pulse_bmi.text.table import NoHeader
from pulse_bmi.variables import Floats, Variable
from . import parts
from .choice import best_offers, joined
from .conventions import settled
from .formats import is_companion
from .ledger import Ledger
from .readers import hbv_light, read_file
from .readers.request import BY_FORMAT, NAMED, OTHER_NAME, SHORT_NAME, Candidate, Match, ReadRequest
from .resemblance import WORDS
from .series import Series, from_array

OBSERVED = "qobs"
_LIMIT_FILES = 100_000
_UNDATED = {"pet": ("PET in mm/d", 0, 30), "tnorm": ("the usual temperature in degC", -90, 60)}
_FORCING = ("forcing",)
_ALL_PARTS = [part for some in PARTS.values() for part in some]


@dataclass
class Sources:
    """What the forcing's files supply."""

    series: dict[str, Series] = field(default_factory=dict)
    cycles: dict[str, Floats] = field(default_factory=dict)  # for each month, or day of the year
    lacking: set[str | None] = field(default_factory=set)  # what unused columns should not be


def find_sources(setup: Setup, ledger: Ledger) -> Sources:
    return Sources() if setup.external else _Search(setup, ledger).forcing()


def find_scenario(setup: Setup, ledger: Ledger, whole: bool) -> Sources:
    """Of the series that a set-up names, a scenario needs only the weather, and that if `whole`."""
    weather = {variable.name for variable in setup.structure.perturbed if whole}
    return _Search(setup, ledger, optional=setup.config.forcing.series.keys() - weather).forcing(
        whole
    )


def find_observed(setup: Setup, ledger: Ledger, variable: Variable) -> Series:
    """The series for an output, from a set-up that names it under `forcing`."""
    return _Search(setup, ledger, ("observations",)).only(variable)


def find_samples(
    setup: Setup, ledger: Ledger, keys: Keys, variables: Sequence[Variable], by_alias: Sequence[str]
) -> dict[str, Series]:
    """Those of the variables that the files have. Some may go only by their other names."""
    return _Search(setup, ledger, keys, by_alias).any_of(variables)


class _Search:
    def __init__(
        self,
        setup: Setup,
        ledger: Ledger,
        keys: Keys = _FORCING,
        by_alias: Sequence[str] = (),
        optional: Container[str] = (),
    ) -> None:
        self._keys, self._by_alias, self._optional = keys, by_alias, optional
        self._setup, self._forcing, self._ledger = setup, setup.config.forcing, ledger
        self._remarks = setup.remarks
        weights = (setup.config.stations, *(one.stations for one in setup.config.subbasins))
        self._subbasins = {subbasin.id for subbasin in setup.config.subbasins}
        self._stations = {id for one in weights for ids in one.values() for id in ids}
        self._paths: list[Origin] = []
        self._offers: list[Candidate] = []
        self._found = Sources()

    def forcing(self, whole: bool = True) -> Sources:
        forcing, config, found = self._forcing, self._setup.config, self._found
        variables = self._setup.structure.readable
        if config.monthly_pet:
            variables = [v for v in variables if v.name not in ("pet", RADIATION.name)]
        apart = {key for key in map(self._key, variables) if forcing.source(key).reads_apart}
        self._read([v for v in variables if self._key(v) not in apart], forcing)
        for key in (v.name for v in variables if v.name in apart):
            group = [v for v in variables if self._key(v) == key]
            self._read(group, forcing.options(key), forcing.source(key))

        located = all(subbasin.lat is not None for subbasin in config.subbasins)
        for variable in (v for v in variables if v not in _ALL_PARTS):
            if variable is RADIATION:  # a provider's own is taken only where nothing else serves
                if "pet" in {*found.series, *found.cycles}:
                    continue
                self._offers = [o for o in self._offers if o.rank < BY_FORMAT or not located]
            if series := self._whole(variable):
                found.series[variable.name] = series
            elif variable.name == "pr" and whole:
                raise self._missing("pr")
        has = {*found.series, *found.cycles, *(["pet"] if config.monthly_pet else [])}
        found.lacking |= {"pr", "tas", "pet", OBSERVED} - has
        if "tas" not in has:
            found.lacking |= {part.name for part in PARTS["tas"]}
        if whole and "pet" not in has:
            if "tas" not in has or not (located or RADIATION.name in has):
                raise self._missing("pet", ", or give monthly_pet, or lat and temperature")
            how = "radiation (Makkink)" if RADIATION.name in has else "latitude (Oudin)"
            self._remarks.note(
                f"The forcing has no PET. It is estimated from temperature and {how}."
            )
        if whole and "tas" not in has:
            self._remarks.note("The forcing has no temperature, so snow is off.")
        return found

    def only(self, variable: Variable) -> Series:
        name = variable.name
        self._read([variable], self._forcing.options(name), self._forcing.source(name))
        if series := self._choose(variable):
            return series
        self._require(variable)
        raise self._setup.places.error((*self._keys, name), "name its file or column.")

    def any_of(self, variables: Sequence[Variable]) -> dict[str, Series]:
        self._read(list(variables), self._forcing)
        found = {v.name: series for v in variables if (series := self._choose(v))}
        if absent := [v.name for v in variables if v.name not in found]:
            files = listing([path.name for path in self._paths], most=3)
            self._remarks.note(f"{files} has no {listing(absent)}.")
        return found

    def _key(self, variable: Variable) -> str:
        """Under which its source stands. A part goes with its whole, unless it has a file."""
        whole = next((name for name, some in PARTS.items() if variable in some), variable.name)
        return variable.name if self._forcing.source(variable.name).reads_apart else whole

    def _read(
        self, variables: list[Variable], options: Reading, source: Source | None = None
    ) -> None:
        names: dict[str, Match] = {}
        for variable in variables:
            if not self._forcing.source(variable.name).variable:
                others = (
                    *variable.as_input.aliases,
                    variable.cf_name,
                    plain_name(variable.standard_name),
                )
                names |= {other: (variable.name, OTHER_NAME) for other in others if other}
                if variable.name not in self._by_alias:
                    names[variable.name] = (variable.name, SHORT_NAME)
        for variable in variables:
            if named := self._forcing.source(variable.name).variable:
                names[plain_name(named)] = (variable.name, NAMED)
        only = variables[0].name if source and source.file and not source.variable else None
        wanted = ReadRequest(
            names,
            {variable.name: variable for variable in variables},
            parse_step(self._setup.config.time_step),
            options,
            self._remarks,
            self._ledger,
            self._subbasins | self._stations | {options.basin},
            only,
            sparse=self._keys != _FORCING,
        )
        for path, harmless in self._files((source and source.file) or self._forcing.files, wanted):
            try:
                self._offers += read_file(path, wanted)
            except harmless:
                if not is_companion(path):
                    self._remarks.note(f"{path.name} is not a time series, and is not used.")
            else:
                self._paths.append(path)

    def _files(
        self, entries: Sequence[str | InMemory], wanted: ReadRequest
    ) -> Iterator[tuple[Origin, tuple[type[PulseError], ...]]]:
        """Each file, and what is no fault in it since it merely lies in a folder or an archive."""
        paths: dict[Origin, bool] = {}
        for entry in entries:
            if isinstance(entry, InMemory):
                paths[entry] = False
                continue
            files, others = contents(path := resolve(self._setup.folder, entry))
            if not 0 < len(files) <= _LIMIT_FILES:
                cause = f"more than {_LIMIT_FILES:,} files" if files else "no NetCDF file or table"
                raise self._setup.places.error(self._keys, f"{path} has {cause}.")
            for cause, passed in others.items():
                if names := [file.name for file in passed if not wanted.ignores(file.name)]:
                    self._remarks.note(f"Not read in {entry}, {cause}: {listing(names, most=40)}.")
            paths |= dict.fromkeys(files, path.is_dir())
        for file, in_folder in paths.items():
            members = [] if wanted.ignores(file.name) else unpacked(file)
            is_other = in_folder and not file.name.lower().endswith(netcdf.SUFFIXES)
            harmless = (NotATable,) if len(members) > 1 else (NoHeader,) if is_other else ()
            yield from ((member, harmless) for member in members)

    def _whole(self, variable: Variable) -> Series | None:
        """The series for a variable, from its parts if need be, and with its values looked at."""
        name, source = variable.name, self._forcing.source(variable.name)
        assemble = {"pr": self._precipitation, "tas": self._temperature}.get(name, self._choose)
        if not (series := assemble(variable)):
            self._require(variable)
            return None
        series, options = replace(series, quantity=name), self._forcing.options(name)
        return settled(series, variable, options, bool(source.units), self._remarks)

    def _temperature(self, variable: Variable) -> Series | None:
        pair, source = PARTS[variable.name], self._forcing.source
        are_named = any(source(part.name).variable or source(part.name).file for part in pair)
        mean = None if are_named and not source(variable.name).variable else self._choose(variable)
        offered, has_gaps = {offer.quantity for offer in self._offers}, False
        if mean and mean.padded and not source(variable.name).variable:
            mean = mean.blanked(variable, self._forcing.options(variable.name))
            values = mean.read(0, len(mean.axis.starts), np.arange(mean.width))
            has_gaps = bool(np.isnan(values).any())
        for part in pair * are_named:
            self._require(part, anyway=True)
        lone = [offer for offer in self._offers if offer.quantity in {part.name for part in pair}]
        if lone and not mean and not offered >= {part.name for part in pair}:
            self._remarks.warn(f"{lone[0]} is not used: the mean needs the other extreme too.")
            self._ledger.meet(lone[0].path, lone[0].items[0], "")
        if (mean and not has_gaps) or not offered >= {part.name for part in pair}:
            return mean
        low, high = (self._blanked(part) for part in pair)
        middle = parts.mean_of(low, high)
        where = f", where {mean} has no value," if mean else ""
        self._remarks.note(f"The temperature{where} is {middle}.")
        return parts.patched(mean, middle) if mean else middle

    def _precipitation(self, variable: Variable) -> Series | None:
        (snowfall,), source = PARTS[variable.name], self._forcing.source
        is_named = bool(source(snowfall.name).variable or source(snowfall.name).file)
        self._require(snowfall)
        has_snow = any(offer.quantity == snowfall.name for offer in self._offers)
        liquid = [o for o in self._offers if o.quantity == variable.name and parts.is_rain(o.name)]
        total = [
            o for o in self._offers if o.quantity == variable.name and not parts.is_rain(o.name)
        ]
        if has_snow and total and not is_named:
            self._offers = [offer for offer in self._offers if not any(offer is o for o in liquid)]
        rain = self._choose(variable)
        if not rain or not (is_named or parts.is_rain(rain.name)):
            return rain
        self._found.lacking.add(snowfall.name)
        if not has_snow or (source(variable.name).variable and not is_named):
            return rain
        snow = self._blanked(snowfall, used=False)
        rain = rain.blanked(variable, self._forcing.options(variable.name))
        if not (is_named or parts.is_fallen_water(snow, rain)):
            return rain
        self._use(
            [offer for offer in self._offers if offer.name == snow.name.partition(" (first of")[0]]
        )
        self._found.lacking.discard(snowfall.name)
        both = parts.sum_of(rain, snow)
        self._remarks.note(f"The precipitation is {both}. The model divides it by temperature.")
        return both

    def _blanked(self, part: Variable, used: bool = True) -> Series:
        series = self._choose(part, used)
        assert series is not None
        return series.blanked(part, self._forcing.options(self._key(part)))

    def _choose(self, variable: Variable, used: bool = True) -> Series | None:
        """A variable's own name wins over its other names. Parts in several files are joined."""
        if not (offers := [offer for offer in self._offers if offer.quantity == variable.name]):
            return None
        offers, key = best_offers(offers, variable, self._remarks), self._key(variable)
        self._use(offers * used)
        if not isinstance(offers[0].content, Series):
            return self._undated(offers[-1])
        units = self._forcing.source(variable.name).units or self._forcing.source(key).units
        found = [o.content for o in offers if isinstance(o.content, Series)]
        options = self._forcing.options(key)
        found = [replace(part, units=units or part.units) for part in found]
        series = joined(found, variable, options, self._subbasins, self._stations)
        if series.convention:
            return series.convention(series, options, bool(units), self._remarks)
        return series

    def _use(self, offers: list[Candidate]) -> None:
        for offer in offers:
            self._ledger.use(offer.path, *offer.items)

    def _require(self, variable: Variable, anyway: bool = False) -> None:
        """Refuse a source that the configuration names, if the files do not have it."""
        name, source = variable.name, self._forcing.source(variable.name)
        is_offered = any(offer.quantity == name for offer in self._offers)
        if (source.variable or source.file or anyway) and not (
            is_offered or name in self._optional
        ):
            unused = [item for item, _ in self._ledger.unused()]
            hint = suggestion(source.variable or name, unused) if unused else ""
            nor = ", and there is no such file" if "." in (source.variable or "") else ""
            cause = f"the files have no series {source.variable or name!r}{nor}. {hint}"
            raise self._setup.places.error((*self._keys, name), cause.strip())

    def _undated(self, offer: Candidate) -> Series | None:
        name, path, values = offer.quantity, offer.path, np.asarray(offer.content)
        what, low, high = _UNDATED[name]
        rain = self._found.series["pr"].axis if "pr" in self._found.series else None
        if rain and len(values) == len(rain.starts) != 12:
            read, units = from_array(values.reshape(-1, 1)), self._forcing.source(name).units
            return Series(path, name, name, replace(rain, phase=None), read, units)
        if len(values) not in hbv_light.CYCLE_LENGTHS or ((values < low) | (values > high)).any():
            steps = f" or each of the {len(rain.starts)} steps" if rain else ""
            raise PulseError(
                f"{path}: has {len(values)} values from {values.min():g} to {values.max():g}. "
                f"Give {what} for 12 months, 365 days{steps}."
            )
        self._found.cycles[name] = values
        each = "month" if len(values) == 12 else "day of the year"
        self._remarks.note(f"{path.name} is read as {what} for each {each}.")
        return None

    def _missing(self, name: str, other_cures: str = "") -> PulseError:
        usual = ", ".join((name, *self._setup.structure.find(name).as_input.aliases[:4]))
        unused = dict.fromkeys(item for item, _ in self._ledger.unused())
        passed = f" Not used: {listing(unused, most=20)}." if unused else ""
        alike = next(iter(self._ledger.resembling({name})), None)
        example = f" ({alike} looks like {WORDS[name]}: write {name}: {alike!r})" if alike else ""
        return PulseError(
            f"{listing(self._paths, most=3) or self._setup.places.source}: no {name} found."
            f"{passed} Call a series {usual}, or name yours under forcing{example}{other_cures}."
        )
