"""The model for scripts: step it, change it, run it."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource
from pulse_bmi.runtime import Recording, RunView, Snapshot, Until, balance, open_run, stop_after
from pulse_bmi.variables import Floats

if TYPE_CHECKING:
    import xarray


class Model(RunView):
    """A simulation that can be stepped, read and changed on the way.

    ``model[name]`` gives a copy of any variable or parameter, with a value for each subbasin or
    zone. ``model[name] = values`` sets it, and a change of a store is booked in the balance.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.

    Examples
    --------
    >>> model = Model({
    ...     "start": "2000-01-01", "end": "2000-12-31", "forcing": "external",
    ...     "subbasins": [{"id": "brook", "area": 10}],
    ... })
    >>> model["pr"], model["tas"], model["pet"] = 4, -3, 0
    >>> model.step()
    >>> model["sp"]
    array([4.])
    """

    def __init__(self, config: ConfigSource, *, threads: int | None = None) -> None:
        self._run = open_run(config, threads)

    def __getitem__(self, name: str) -> Floats:
        """Return a copy of a variable's values."""
        return self._run.views[self._run.structure.find(name).name].copy()

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Set forcing, a state or a parameter: one value per node, or one number for all."""
        variable = self._run.structure.find(name)
        if isinstance(values, int | float | np.number):
            values = np.full(len(self._run.views[variable.name]), values)
        self._run.editor.set(variable, values)

    def step(self) -> None:
        """Take one time step."""
        self._run.step()

    def run(
        self,
        until: Until = None,
        *,
        variables: Iterable[str] | None = None,
        progress: Progress | None = None,
    ) -> "xarray.Dataset":
        """Run on, and return the results of these steps.

        After an error or an interrupt, the model is back where this call began.

        Parameters
        ----------
        until : str or date, optional
            The last day or step to take; by default the set-up's last.
        variables : list of str, optional
            The names of the series to keep; by default those of ``output``, or the usual ones.
        progress : callable, optional
            Is called now and then with two numbers: how much is done, and of how much.

        Returns
        -------
        xarray.Dataset
            The series by time and subbasin or zone, and the fit at each gauge. Its attributes
            hold the water balance, the notes and the configuration.
        """
        recording = Recording(self._run, self._stop(until), variables, progress)
        return self._run.all_or_nothing(lambda: _dataset(recording, recording.to_memory()))

    def run_to_file(
        self,
        path: str | os.PathLike[str],
        until: Until = None,
        *,
        variables: Iterable[str] | None = None,
        progress: Progress | None = None,
    ) -> "xarray.Dataset":
        """Run on, and write the series as they come, so that they need not fit in memory.

        After an error or an interrupt, no file has changed, and the model is back where it began.

        Parameters
        ----------
        path : path
            The results, as ``.nc`` or ``.csv``. The file appears only when it is whole.
        until : str or date, optional
            The last day or step to take; by default the set-up's last.
        variables : list of str, optional
            The names of the series to keep; by default those of ``output``, or the usual ones.
        progress : callable, optional
            Is called now and then with two numbers: how much is done, and of how much.

        Returns
        -------
        xarray.Dataset
            The fit and the balance, without any series.
        """
        recording = Recording(self._run, self._stop(until), variables, progress)

        def write() -> "xarray.Dataset":
            recording.to_file(Path(path).expanduser())
            return _dataset(recording, {})

        return self._run.all_or_nothing(write)

    def balance(
        self, subbasin: str | None = None, *, solute: str | None = None
    ) -> dict[str, float]:
        """Return the balance of water, or of a solute, since the start.

        Parameters
        ----------
        subbasin : str, optional
            The id of one subbasin; by default it is the whole catchment.
        solute : str, optional
            ``"alkalinity"`` or the name of a tracer, in place of the water.

        Returns
        -------
        dict
            Each term in mm, or for a solute in its unit of concentration times mm.
        """
        index = None if subbasin is None else self._run.catchment.index_of(subbasin)
        return balance(self._run, index, solute)

    def snapshot(self) -> Snapshot:
        """Keep this moment in memory, for `restore`."""
        return self._run.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Go back, or forward, to a moment that was kept.

        Parameters
        ----------
        snapshot : Snapshot
            From `snapshot` of this model, or of a copy of it.
        """
        self._run.restore(snapshot)

    def copy(self) -> "Model":
        """Return an independent model at the same moment. It writes no configured restart files."""
        twin = object.__new__(type(self))
        twin._run = self._run.copy()
        return twin

    __copy__ = copy

    def save_state(self, path: str | os.PathLike[str]) -> None:
        """Write a restart file, for ``initial_state`` in a set-up.

        Parameters
        ----------
        path : path
            The NetCDF file to write.
        """
        self._run.save_state(Path(path).expanduser())

    def _stop(self, until: Until) -> int:
        return stop_after(self._run.clock, self._run.index, until)


def run(config: ConfigSource, *, variables: Iterable[str] | None = None) -> "xarray.Dataset":
    """Simulate the whole period of a set-up.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    variables : list of str, optional
        The names of the series to keep; by default those of ``output``, or the usual ones.

    Returns
    -------
    xarray.Dataset
        The series by time and subbasin or zone, and the fit at each gauge. Its attributes
        hold the water balance, the notes and the configuration.
    """
    return Model(config).run(variables=variables)


def _dataset(recording: Recording, series: dict[str, Floats]) -> "xarray.Dataset":
    from pulse_bmi.output.dataset import to_dataset  # here, so that a coupler never loads xarray

    return to_dataset(recording.layout, series, recording.summary())
