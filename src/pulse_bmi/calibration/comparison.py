"""Several structures calibrated on one catchment, side by side."""

import csv
import os
import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pulse_bmi.clock import Progress
from pulse_bmi.config import ConfigSource, Setup, load_setup
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.config.paths import with_paths
from pulse_bmi.config.schema import CONTINUE, WATER_FROM
from pulse_bmi.errors import PulseError, PulseWarning
from pulse_bmi.models import folders, get_structure
from pulse_bmi.output.atomic import WriteError, job, remove
from pulse_bmi.output.files import write_figure, write_table, write_text
from pulse_bmi.output.guard import Guard
from pulse_bmi.rivers.variables import SHARED
from pulse_bmi.structure.base import Structure
from .figures import comparison
from .fitting import calibrate
from .outcome import Calibrated, check_folder, files_in
from .pages import comparison_page
from .problem import Problem

TABLE, FIGURE, PAGE = "comparison.csv", "comparison.png", "comparison.html"
_SHARED = {variable.name for variable in SHARED}


@with_keywords(Calibration)
@job
def compare(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    structures: Sequence[str] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Calibrate several model structures on one set-up, with the same periods and objective.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A folder for the table, a figure, a report and each calibration.
    structures : list of str, optional
        Such as ``["pulse", "hbv_light/delay"]``; by default one variant of each model.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.
    **settings
        Keys of the set-up's ``calibration`` section, which they replace. They are listed
        below.

    Returns
    -------
    pandas.DataFrame
        The criteria by structure, period and gauge. A structure that cannot be fitted is
        left out, and named in ``attrs["warnings"]``.
    """
    setup, folder = load_setup(config), None if output is None else Path(output).expanduser()
    names = [structures] if isinstance(structures, str) else structures
    own = setup.structure.name
    usual = {model: model for model in folders()} | {own.partition("/")[0]: own}
    chosen = {found.name: found for found in map(get_structure, names or usual.values())}
    problem = Problem(replace(setup, notes=[], warnings=[]), settings)  # finds bad input once
    if folder:
        Guard(problem.inputs.setup).folder(folder, [TABLE, FIGURE, PAGE])
        for name in chosen:
            check_folder(setup, _subfolder(folder, name), problem.settings.method)

    problem.note_unused_settings()
    if runs := problem.settings.runs:
        settings["runs"] = max(1, runs // len(chosen))

    results: dict[str, Calibrated] = {}
    failures = []
    for done, (name, structure) in enumerate(chosen.items()):
        try:
            with warnings.catch_warnings(action="ignore", category=PulseWarning):
                subfolder = folder and _subfolder(folder, name)
                results[name] = calibrate(
                    _with_structure(setup, structure), subfolder, threads=threads, **settings
                )
        except WriteError:
            raise
        except PulseError as error:
            failures.append(f"{name} is left out. {error}")
        if progress:
            progress(done + 1, len(chosen))
    if not results:
        raise PulseError(failures[0])

    tables = {
        name: result.criteria.assign(parameters=len(result.parameters))
        for name, result in results.items()
    }
    table = pd.concat(tables, names=["structure"])
    problem.check_budget("The comparison", sum(result.runs for result in results.values()))
    remarks = problem.inputs.setup
    doubts = remarks.warnings + failures
    table.attrs = {"name": setup.name, "notes": remarks.notes, "warnings": doubts}
    if folder:
        _remove_others(folder, results, Guard(setup))
        write_table(folder / TABLE, table)
        write_text(folder / PAGE, comparison_page(results, table))
        first_gauge = str(problem.target.used(problem.weights)[0])
        write_figure(folder / FIGURE, comparison(results, first_gauge))
    return table


def _subfolder(folder: Path, structure: str) -> Path:
    return folder / structure.replace("/", "_")


def _remove_others(folder: Path, kept: Collection[str], guard: Guard) -> None:
    """Remove the calibrations that the folder's earlier comparison lists, and this one lacks."""
    listed = set()
    with suppress(OSError, ValueError, csv.Error), (folder / TABLE).open(encoding="utf-8") as file:
        listed = {row.get("structure") or "" for row in csv.DictReader(file)}
    for name in listed.difference(kept):
        paths = files_in(_subfolder(folder, name))
        if re.fullmatch(r"\w[\w./-]*", name) and not any(map(guard.reads, paths)):
            for path in paths:
                remove(path)


def _with_structure(setup: Setup, structure: Structure) -> dict[str, Any]:
    """Return the set-up for a structure. Another than its own keeps only the shared settings."""
    config: dict[str, Any] = with_paths(setup)
    config |= {"name": setup.name, "structure": structure.name}
    if structure.name == setup.structure.name:
        return config
    for key in ("output", "chemistry", "sensitivity", "assimilation", "save_state"):
        config.pop(key, None)
    kept = (_SHARED & structure.by_name.keys()) | {CONTINUE, WATER_FROM}

    def only_shared(section: dict[str, Any], key: str) -> None:
        section[key] = {name: value for name, value in section.get(key, {}).items() if name in kept}

    for section in (config, *config["subbasins"]):
        only_shared(section, "parameters")
        only_shared(section, "initial_state")
    for change in config.get("changes", ()):
        only_shared(change, "values")
    observed = config.get("observations", {})
    config["observations"] = {
        name: value for name, value in observed.items() if name in structure.by_name
    }
    calibration = config.setdefault("calibration", {})
    calibration.pop("parameters", None)
    calibration["fixed"] = [name for name in calibration.get("fixed", ()) if name in kept]
    return config
