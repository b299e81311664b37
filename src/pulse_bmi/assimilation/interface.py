"""Assimilation for scripts: step by step, or all at once."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource, load_setup
from pulse_bmi.config.assimilation_schema import Assimilation
from pulse_bmi.config.fields import lower_text
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import job
from pulse_bmi.output.guard import Guard
from pulse_bmi.output.writers import check_format
from pulse_bmi.runtime import RunView, Until, stop_after
from pulse_bmi.variables import Floats
from . import datasets, forecasts, saved
from .corrections import update_inputs
from .cycle import Cycle
from .hindcast import Hindcast
from .regression import CORRECTED

File = str | os.PathLike[str]


@with_keywords(Assimilation)
class Assimilator(RunView):
    """A filter that corrects the model by observations, one step at a time.

    ``river[name]`` gives a variable as (member, node). A call that fails or is interrupted leaves
    the filter as it was before the call.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    state : path, optional
        A file from `save_state` to go on from.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    **settings
        Keys of the set-up's ``assimilation`` section, which they replace. They are listed
        below.

    Examples
    --------
    >>> river = Assimilator({
    ...     "start": "2000-01-01", "end": "2000-12-31", "forcing": "external",
    ...     "subbasins": [{"id": "brook", "area": 10}], "initial_state": {"lz": 30},
    ... })
    >>> step = river.step({"qcom": 3.0}, weather={"pr": 0, "tas": 8, "pet": 1})
    >>> bool(step["qcom_forecast"] < step["qcom_analysis"] < 3.0)
    True
    """

    def __init__(
        self,
        config: ConfigSource,
        *,
        state: File | None = None,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self._cycle = Cycle(config, settings, threads)
        self._run, self._clock = self._cycle.run, self._cycle.inputs.clock
        self._resumed = state is not None  # and so may meet a day without any observation
        if state is None:
            self._cycle.warm_up()
        else:
            saved.load(self._cycle, Path(state).expanduser())

    def __len__(self) -> int:
        return self._cycle.count

    def __repr__(self) -> str:
        cycle = self._cycle
        return (
            f"<Assimilator {cycle.inputs.setup.name!r}: {cycle.settings.method} with {cycle.count} "
            f"members, at {self._clock.label(cycle.run.index)}>"
        )

    @property
    def _members(self) -> int:
        return self._cycle.count  # without the open loop

    @property
    def finished(self) -> bool:
        """Whether the end of the period has been reached."""
        return self._cycle.run.index >= self._cycle.period.stop

    def __getitem__(self, name: str) -> Floats:
        """A copy of a variable's values, as (member, node). Stores are those after the analysis."""
        return self._cycle.get(self._cycle.inputs.structure.find(name))

    def step(
        self,
        observations: Mapping[str, Any] | None = None,
        weather: Mapping[str, Any] | None = None,
    ) -> dict[str, Floats]:
        """Forecast a step, and then use its observations.

        Parameters
        ----------
        observations : mapping, optional
            As in ``{"discharge": 4.2}`` for the outlet, or ``{"sp": {"fell": 310}}`` by
            subbasin, or ``{}`` for none. By default they are the set-up's.
        weather : mapping, optional
            As in ``{"pr": 4}``. It replaces the step's forcing, and external forcing needs it.

        Returns
        -------
        dict
            A value per subbasin under the names that `run` has, such as ``qcom_forecast``.
        """
        return self._cycle.all_or_nothing(lambda: self._step(observations, weather))

    def _step(
        self, observations: Mapping[str, Any] | None, weather: Mapping[str, Any] | None
    ) -> dict[str, Floats]:
        cycle, gauges = self._cycle, self._cycle.gauges
        stop_after(self._clock, cycle.run.index, None)
        if not all(x is None or isinstance(x, Mapping) for x in (observations, weather)):
            raise PulseError('Give observations and weather by name, as in {"discharge": 4.2}.')
        observed = (
            gauges.observed(cycle.run.index) if observations is None else gauges.given(observations)
        )
        given = {
            n: forecasts.checked_weather(cycle.run, n, x, False) for n, x in (weather or {}).items()
        }
        computed = cycle.forecast(given)
        issued = cycle.outputs.issue(
            computed[np.newaxis], np.array([cycle.outputs.rain(cycle.run)])
        )
        step = cycle.analyse(computed, observed)
        series = {
            "forecast": step.forecast[:, :-1].mean(axis=1),
            "analysis": step.analysis.mean(axis=1),
            "open_loop": step.forecast[:, -1],
            "rejected": np.isin(np.arange(len(gauges)), step.rejected).astype(float),
        }
        found = {f"{n}_{kind}": series[kind][gauges.of(n)] for n in gauges.names for kind in series}
        means = {
            "qcom_uncorrected": found["qcom_forecast"],
            "qcom_forecast": issued[0, :, CORRECTED],
        }
        return found | means

    def run(self, until: Until = None, *, progress: Progress | None = None) -> xr.Dataset:
        """Assimilate the set-up's observations.

        Parameters
        ----------
        until : str or date, optional
            The last day or step to take; by default the set-up's last.
        progress : callable, optional
            Is called now and then with two numbers: how much is done, and of how much.

        Returns
        -------
        xarray.Dataset
            For each step the forecast with its band, the analysis and a plain run, and the
            scores by lead time.
        """
        cycle = self._cycle
        stop = stop_after(self._clock, cycle.run.index, until)
        if until is None and not self.finished:
            stop = cycle.period.stop
        if not (cycle.gauges.has_files or self._resumed):
            cause = "there is nothing to assimilate. Add qobs to the forcing, or observations."
            raise cycle.inputs.setup.places.error(("forcing",), cause)
        return cycle.all_or_nothing(lambda: Hindcast(cycle, stop).run(progress))

    def forecast(self, steps: int | None = None, scenarios: Any = None) -> xr.Dataset:
        """Run the members on under each scenario. The filter itself stays where it is.

        Parameters
        ----------
        steps : int, optional
            How far ahead; by default as long as the shortest scenario, or ten days without any.
        scenarios : list or mapping, optional
            The coming weather, optionally by name. Each is a forcing file, a DataFrame or
            Dataset with dates, a ``forcing`` section with ``files``, or series in the model's
            units such as ``{"pr": [12, 0], "tas": [4, 6]}``. By default it is the set-up's own
            forcing.

        Returns
        -------
        xarray.Dataset
            The forecast, its band, each member, and the chance of passing any
            ``warning_level``.
        """
        return forecasts.forecast(self._cycle, steps, scenarios)

    @job
    def save_state(self, path: File) -> None:
        """Save the filter, so that another can go on from it.

        Parameters
        ----------
        path : path
            The NetCDF file to write.
        """
        Guard(self._cycle.inputs.setup).output(Path(path).expanduser())
        saved.save(self._cycle, Path(path).expanduser())


@with_keywords(Assimilation)
@job
def assimilate(
    config: ConfigSource,
    output: File | None = None,
    *,
    until: Until = None,
    state: File | None = None,
    forecast: File | None = None,
    scenarios: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Correct a set-up by its observations at every step, and forecast from the last.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A ``.nc`` or ``.csv`` file for the results.
    until : str or date, optional
        The last day or step to take; by default the set-up's last.
    state : path, optional
        If this file exists, the filter goes on from it. A cycle that fails changes neither it
        nor the other files, and so can be run again.
    forecast : path, optional
        A file for a forecast from the last step.
    scenarios : list or mapping, optional
        The coming weather, optionally by name. Each is a forcing file, a DataFrame or
        Dataset with dates, a ``forcing`` section with ``files``, or series in the model's
        units such as ``{"pr": [12, 0], "tas": [4, 6]}``. By default it is the set-up's own
        forcing.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.
    **settings
        ``threads``, or keys of the set-up's ``assimilation`` section, which they replace.
        They are listed below.

    Returns
    -------
    xarray.Dataset
        For each step the forecast with its band, the analysis and a plain run, and the
        scores by lead time.
    """
    setup = load_setup(config)
    method = settings.get("method") or (setup.config.assimilation or Assimilation()).method
    if lower_text(method) == "input":
        if state or forecast or scenarios is not None:
            raise PulseError("Input updating has no state or forecast. Run with its table instead.")
        return update_inputs(setup, output, until=until, **settings)
    output, forecast, state = (
        None if path is None else Path(path).expanduser() for path in (output, forecast, state)
    )
    Guard(setup, also=forecasts.scenario_files(scenarios)).output(output, forecast, state)
    for path in filter(None, (output, forecast)):
        check_format(path)
    if scenarios is not None and forecast is None:
        raise PulseError("Scenarios need a file for the forecast. Name one.")

    river = Assimilator(setup, state=state if state and state.exists() else None, **settings)
    inputs = river._cycle.inputs
    if river._cycle.run.index == inputs.clock.steps:
        last = inputs.clock.label(inputs.clock.steps - 1)
        raise PulseError(
            f"{state}: has reached the end of the forcing, {last}. "
            "Add the new steps, or remove this file to start anew."
        )

    results = river.run(until, progress=progress)
    if forecast:
        datasets.write(river.forecast(None, scenarios), forecast)
    if output:
        datasets.write(results, output)
    if state:
        river.save_state(state)
    return results
