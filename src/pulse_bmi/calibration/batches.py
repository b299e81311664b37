"""Many catchments in one go. One that fails is reported, and the others go on."""

import os
import re
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pulse_bmi.clock import Progress
from pulse_bmi.config import load_setup
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.paths import with_paths
from pulse_bmi.errors import NOT_USED, PulseError, PulseWarning
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_table
from pulse_bmi.output.guard import Guard
from pulse_bmi.progress import tell
from pulse_bmi.runtime import Recording, connected, cores, open_run
from .fitting import calibrate as calibrate_one
from .outcome import files_of
from .workers import in_processes

if TYPE_CHECKING:
    from distributed import Client

SUMMARY, RESULTS = "batch.csv", "results.nc"
_COLUMNS = ["config", "status", "nse", "validation_nse", "message"]
_OUT_OF_MEMORY = (
    "Out of memory. Use fewer cores, since each holds a set-up, or give this one fewer subbasins, "
    "variables or runs, or a shorter period."
)
Row = dict[str, str | float]  # of the summary, by column
Given = str | os.PathLike[str] | Mapping[str, object]
Source = Path | Mapping[str, object]


def batch(
    configs: Iterable[Given],
    output: str | os.PathLike[str],
    *,
    calibrate: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run or calibrate many set-ups. One that fails does not stop the others.

    Parameters
    ----------
    configs : list of paths or mappings
        The set-ups. A mapping goes by its ``name``, or else by its place in the list.
    output : path
        A folder, in which each gets a folder of its own.
    calibrate : bool
        Whether to calibrate each, in place of running it.
    scheduler : str, optional
        The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.

    Returns
    -------
    pandas.DataFrame
        A row for each set-up, with its status and any message.
    """
    folder = Path(output).expanduser().absolute()
    sources = _by_name([configs] if isinstance(configs, str | os.PathLike | Mapping) else configs)
    setups = {}
    for name, source in sources.items():
        with suppress(PulseError):  # which its own row will tell
            setups[name] = load_setup(source)
    paths = {name: source for name, source in sources.items() if isinstance(source, Path)}
    guard = Guard(*setups.values(), also=paths.values(), saves=not calibrate)
    guard.output(folder / SUMMARY)
    for name, setup in setups.items():
        method = (setup.config.calibration or Calibration()).method
        files = files_of(method) if calibrate else [RESULTS]
        guard.output(*(folder / name / file for file in files))
        if name not in paths:  # a worker may be in another folder
            sources[name] = with_paths(setup)

    work = _calibrate if calibrate else _simulate
    tasks = {name: partial(_attempt, work, sources[name], folder / name) for name in sources}
    rows: dict[str, Row] = {}
    try:
        with connected(scheduler) as client, closing(_do(tasks, client, guard.is_chain)) as done:
            for name, row in done:
                rows[name] = row
                if progress:
                    progress(len(rows), len(tasks))
    finally:
        stopped: Row = {"status": "stopped"}
        lines = [{"config": str(paths.get(name, "")), **rows.get(name, stopped)} for name in tasks]
        table = pd.DataFrame(lines, pd.Index(tasks, name="name"), _COLUMNS)
        if rows or not tasks:  # also after Ctrl-C, since an earlier summary is no longer true
            write_table(folder / SUMMARY, table)
    table.attrs["file"] = Path(output) / SUMMARY
    return table


def _by_name(configs: Iterable[Given]) -> dict[str, Source]:
    """Name each set-up for its folder: a file by its stem, and a mapping by its name or number.

    If any of these repeat, all begin with the file's folder or the mapping's number as well.
    """
    found: dict[object, tuple[str, str, Source]] = {}  # a file that is given twice counts once
    for number, config in enumerate(configs, start=1):
        if isinstance(config, Mapping):
            name = re.sub(r"[^\w-]+", "_", str(config.get("name") or number))[:100]
            found[number] = name, f"{number}-{name}", config
        else:
            path = Path(config).expanduser().absolute()
            found[path] = path.stem, f"{path.parent.name}-{path.stem}", path
    by_short_name = {short: source for short, _, source in found.values()}
    by_long_name = {long: source for _, long, source in found.values()}
    for named in (by_short_name, by_long_name):
        if len(set(map(str.lower, named))) == len(found):
            return named
    raise PulseError("Some set-ups share both their name and their folder's name. Rename them.")


def _do(
    tasks: Mapping[str, Callable[[int], Row]], client: "Client | None", in_order: bool
) -> Generator[tuple[str, Row], None, None]:
    """Do the tasks here or on a cluster, and yield their rows. Each takes a number of threads."""
    if client is None:
        processes = 1 if in_order else max(1, min(cores(), len(tasks)))
        ready = {name: partial(task, cores() // processes) for name, task in tasks.items()}
        yield from in_processes(ready, processes, _failure)
        return
    from distributed import as_completed

    for group in [[name] for name in tasks] if in_order else [list(tasks)]:
        names = {client.submit(tasks[name], 1, pure=False): name for name in group}
        for future in as_completed(names, loop=client.loop):
            try:
                row = future.result()
            except Exception as error:  # such as a catchment that keeps killing its worker
                row = _failure(error)
            yield names[future], row


def _attempt(
    work: Callable[[Source, Path, int], Row], config: Source, folder: Path, threads: int
) -> Row:
    """Run or calibrate one set-up, and return its row whether that succeeds or not."""
    try:
        return {"status": "ok", **work(config, folder, threads)}
    except Exception as error:
        return _failure(error)


def _calibrate(config: Source, folder: Path, threads: int) -> Row:
    with warnings.catch_warnings(action="ignore", category=PulseWarning):
        result = calibrate_one(config, folder, threads=threads)
    nse = result.criteria.nse.groupby("period").mean()
    unused = [note for note in result.notes if note.startswith(NOT_USED)]
    return {
        "nse": nse["calibration"],
        "validation_nse": nse.get("validation", np.nan),
        "message": " ".join(result.warnings + unused),
    }


@job
def _simulate(config: Source, folder: Path, threads: int) -> Row:
    with warnings.catch_warnings(record=True, action="always", category=PulseWarning) as doubts:
        run = open_run(config, threads)
        recording = Recording(run, run.clock.steps, None, partial(tell, "One of them"))
        recording.to_file(folder / RESULTS)
    row: Row = {"message": " ".join(str(doubt.message) for doubt in doubts or ())}
    for variable, criteria in recording.summary().fits.items():
        if variable.is_discharge:
            row["nse"] = float(pd.Series(criteria["r2"]).mean())
    return row


def _failure(error: BaseException) -> Row:
    if isinstance(error, MemoryError):
        return {"status": "failed", "message": f"{_OUT_OF_MEMORY} {error}".strip()}
    message = str(error) if isinstance(error, PulseError) else repr(error)
    return {"status": "failed", "message": message}
