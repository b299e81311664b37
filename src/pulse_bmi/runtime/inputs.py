"""The opened files and the values that all runs of a set-up share, and none of them changes."""

import logging
import warnings
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache

import numpy as np

from pulse_bmi.catchment import build_catchment
from pulse_bmi.clock import DAY
from pulse_bmi.config import ConfigSource, load_setup
from pulse_bmi.config.values import by_cover
from pulse_bmi.errors import NOT_USED, PulseWarning, listing
from pulse_bmi.forcing.period import Resumed
from pulse_bmi.forcing.provider import Forcing
from pulse_bmi.variables import Floats, FromPrecipitation, Role, ShareOf, Variable
from .bundling import Bundling
from .compiler.exchange import Block
from .compiler.jit import without_garbage_collection
from .compiler.tiles import Position
from .layout import Layout
from .restart import check_values, read_state

_log = logging.getLogger("pulse_bmi")


class Inputs:
    """A set-up with its files opened.

    A parameter's value is the last of these that gives one:

    1. its default
    2. the configuration: the catchment's value, and then the subbasin's
    3. a value that was changed in the run whose restart file this one goes on from
    4. a member's value, or a calibration's trial
    5. a dated change or an edit, whichever came later
    6. a filter's estimate, which goes on from a dated change

    The first three are `parameters`. The others reach a run through its `Editor`, or `Run.put`.
    """

    @without_garbage_collection()
    def __init__(self, source: ConfigSource) -> None:
        self.setup = setup = load_setup(source)
        self.structure = setup.structure
        self.catchment = catchment = build_catchment(
            setup.config.subbasins, setup.places, setup.structure
        )
        saved = read_state(setup.restart_file, setup, catchment) if setup.restart_file else None
        self.saved, self.continued = saved, saved if setup.continues else None
        resumed = Resumed(saved.path, saved.time, saved.calendar) if saved else None
        self.forcing = Forcing(setup, catchment, resumed if self.continued else None)
        self.clock = self.forcing.clock
        self.seconds_before = self.continued.seconds_run if self.continued else 0
        self.layout = Layout(setup, catchment, self.clock)
        if saved:
            check_values(saved, setup, self.layout.nodes)

        self.states = self._configured("initial_state", Role.STATE)  # NaN where none is given
        self.configured = self._configured("parameters", Role.PARAMETER)
        for name, values in self.configured.items():
            np.copyto(values, self.default(self.structure.find(name)), where=np.isnan(values))
        self.changed = self.continued.changed if self.continued else {}
        self.parameters = {
            name: overlaid(values, self.changed.get(name))
            for name, values in self.configured.items()
        }
        # The forcing that was set for the coming step is taken over too.
        is_kept = self.continued and self.continued.external == setup.external
        self.set_forcing = {
            n: x for n, x in self.changed.items() if is_kept and n not in self.parameters
        }
        self._note_doubts()
        self._notes_logged = 0
        self._in_first_precipitation = lru_cache(self.forcing.in_first_precipitation)
        self.empty_block = _empty_block(self.clock.dt)
        self.cached_block = lru_cache(maxsize=2)(read_block)  # for ensembles, which ask again

    def __deepcopy__(self, memo: object) -> "Inputs":
        return self

    @cached_property
    def bundling(self) -> Bundling | None:
        """How the subbasins are put into bundles, if the network is large enough for that."""
        return Bundling.if_it_pays(self.structure, self.catchment, self.layout, self.clock.steps)

    @property
    def warmup_steps(self) -> int:
        """The steps that the criteria leave out: the warm-up, and any that reaches into it."""
        seconds = round(self.setup.config.warmup * DAY) - self.seconds_before
        return -(-seconds // self.clock.step)

    def default(self, variable: Variable) -> Floats:
        """Return the default at each node, or one for all. It may follow only the geometry."""
        default, geometry = variable.default, self.catchment.geometry
        if isinstance(default, FromPrecipitation):
            return self._in_first_precipitation(*default).clip(*variable.valid)
        if isinstance(default, Mapping):
            by_cover = np.array([default[cover] for cover in self.catchment.covers], dtype=float)
            return by_cover[self.catchment.zone_cover]
        if isinstance(default, ShareOf):
            return geometry[default.variable] * default.share
        return np.array([default], dtype=float)

    def absorb_first_changes(self) -> None:
        """Take a continued run's dated parameters of its first step as the restart file's.

        That is how a calibration of such a run is written down, and the next has to vary them.
        """
        first = self.forcing.changes.assignments.get(0, []) if self.continued else []
        for variable, nodes, value in (a for a in first if a.variable.role is Role.PARAMETER):
            name = variable.name
            changed = self.changed.setdefault(name, np.full_like(self.parameters[name], np.nan))
            changed[nodes] = value
            self.parameters[name] = overlaid(self.configured[name], changed)
        first[:] = [a for a in first if a.variable.role is not Role.PARAMETER]

    def log_notes(self) -> None:
        """Log the notes that have been made since the last call."""
        for note in self.setup.notes[self._notes_logged :]:
            _log.warning(note)
        self._notes_logged = len(self.setup.notes)

    def note_unused(self, user: str, options: Collection[str]) -> None:
        """Name the options that were given, but that a method has no use for."""
        if options:
            self.setup.note(f"{NOT_USED} {user}: {listing(sorted(options), most=20)}.")
            self.log_notes()

    def announce(self) -> None:
        """Say what had to be assumed, and what is in doubt."""
        self.log_notes()
        for warning in self.setup.warnings:
            warnings.warn(warning, PulseWarning, stacklevel=4)

    def _configured(self, key: str, role: Role) -> dict[str, Floats]:
        """Return the values under a key of the configuration by node, or NaN where it has none."""
        config, structure = self.setup.config, self.structure
        found = {
            v.name: np.full(self.layout.nodes[v.grid], np.nan) for v in structure.with_role(role)
        }
        for subbasin, section in [(None, config), *enumerate(config.subbasins)]:
            for name, value in getattr(section, key).items():
                for cover, number in by_cover(value) if name in found else ():  # not a file's name
                    nodes = self.catchment.select(structure.find(name).grid, subbasin, cover)
                    found[name][nodes] = number
        return found

    def _note_doubts(self) -> None:
        setup, parameters = self.setup, self.parameters
        above_sea = (parameters["palt"] != 0) | (parameters["talt"] != 0)
        for subbasin, matters in zip(setup.config.subbasins, above_sea, strict=True):
            if matters and subbasin.elevation is None and not subbasin.bands:
                setup.note(
                    f"palt or talt is given, but subbasin {subbasin.id} has no elevation. "
                    "Subbasins without one are put at 0 m."
                )
                break
        if saved := self.continued:
            differing = [n for n, x in parameters.items() if (x != saved.values.get(n, x)).any()]
            if differing:
                setup.note(
                    f"{saved.path.name} was saved with other values of {', '.join(differing)}. "
                    "The configured ones are used."
                )


def overlaid(values: Floats, changed: Floats | None) -> Floats:
    """Return `changed` where it is not NaN, and elsewhere `values`."""
    return values if changed is None else np.where(np.isnan(changed), values, changed)


def read_block(forcing: Forcing, layout: Layout, first: int, stop: int, end: int) -> Block:
    """Read the forcing of some steps and of the next. At a period's `end`, the last repeats."""
    values, clock = forcing.block(first, min(stop + 1, end)), forcing.clock
    if stop == end:
        values = np.concatenate([values, values[-1:]])
    subbasins = values.shape[2]
    held = np.column_stack([layout.rows(*forcing.held), layout.rows(*forcing.held.values())])
    return Block(
        values=values.reshape(len(values), -1),
        rows=layout.rows(*forcing.layers).astype(Position),
        forcing=len(forcing.renewed) * subbasins,
        varying=forcing.varying * subbasins,
        held=held.astype(Position),
        first=first,
        dates=clock.dates(first, stop),
        dt=clock.dt,
    )


def _empty_block(dt: float) -> Block:
    nothing, no_rows = np.empty((0, 0)), np.empty(0, Position)
    return Block(nothing, no_rows, 0, 0, no_rows.reshape(0, 2), 0, nothing, dt)
