"""How the objective responds to the parameters: a stepwise sweep, or Morris and Sobol indices."""

import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd

from pulse_bmi.blas import one_blas_thread
from pulse_bmi.clock import Progress, blocks
from pulse_bmi.config import ConfigSource, load_setup
from pulse_bmi.config import analysis_schema as schema
from pulse_bmi.config.analysis_schema import LIMIT_RUNS, Calibration, Sensitivity, Variation
from pulse_bmi.config.checks import validated
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.config.places import Places
from pulse_bmi.config.values import checked_values
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.output.atomic import job
from pulse_bmi.output.files import write_figure, write_table
from pulse_bmi.output.guard import Guard
from pulse_bmi.runtime import FreeParameter, connected, expand
from pulse_bmi.structure.solutes import ALKALINITY, PH
from pulse_bmi.variables import Floats, Role
from . import sensitivity_figures as figures
from .problem import METHOD_KEYS, Problem

# The variable that each `criterion` of the original program compares.
_COMPARED = {"ph": PH, "concentration": ALKALINITY, "transport": f"{ALKALINITY}_transport"}
_TRAJECTORIES, _LEVELS, _SOBOL_SAMPLES = 200, 4, 4096


@with_keywords(Calibration, "period", "objective", "parameters", "fixed", "seed", "runs")
@job
def sensitivity(
    config: ConfigSource,
    output: str | os.PathLike[str] | None = None,
    *,
    method: str | None = None,
    sweep: Sequence[Mapping[str, object]] | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> pd.DataFrame:
    """Show how the fit of a set-up responds to its parameters.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path, optional
        A folder for the table and its figure.
    method : {"sweep", "morris", "sobol"}, optional
        By default a sweep if one is given, or else Morris's screening. The last two need
        SALib.
    sweep : list of mappings, optional
        One to three parameters, each as ``{"parameter": "fc", "start": 50, "step": 25,
        "steps": 10}``, and optionally with ``cover`` and ``subbasin``. It replaces the
        configured sweep.
    threads : int, optional
        How many cores to use; by default all. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to do the work, such as ``tcp://host:8786``.
    progress : callable, optional
        Is called now and then with two numbers: how much is done, and of how much.
    **settings
        Keys of the set-up's ``calibration`` section, which they replace. They are listed
        below.

    Returns
    -------
    pandas.DataFrame
        The objective for each combination of a sweep, or the indices of each parameter.
    """
    if method not in (None, *schema.SENSITIVITY_METHODS):
        hint = suggestion(str(method), schema.SENSITIVITY_METHODS)
        raise PulseError(f"There is no method {method!r}. {hint}")
    folder = None if output is None else Path(output).expanduser()
    with connected(scheduler) as client:
        setup = load_setup(config)
        plan = setup.config.sensitivity
        if plan and plan.criterion != "discharge" and not (sweep or settings.get("objective")):
            settings["objective"] = f"{_COMPARED[plan.criterion]}:nse"
        problem = Problem(setup, settings, threads, client)
        if sweep:
            plan = validated(Sensitivity, {"sweep": sweep}, Places("options"))
        method = method or ("sweep" if plan else "morris")
        if folder:
            Guard(problem.inputs.setup).folder(folder, [f"{method}.csv", f"{method}.png"])
        report = progress or (lambda done, total: None)
        is_sweep = method == "sweep"
        unused = METHOD_KEYS | {"parameters", "fixed"} if is_sweep else METHOD_KEYS - {"seed"}
        problem.note_unused_arguments(f"the method {method}", unused)
        if plan and not is_sweep:
            problem.inputs.note_unused(f"the method {method}", ["sweep"])
        table = _sweep(problem, plan, report) if is_sweep else _indices(problem, method, report)
    problem.check_budget(method, problem.runs)
    table.attrs = {"method": method, "name": problem.inputs.setup.name, "runs": problem.runs}
    table.attrs |= {"objective": " + ".join(problem.weights), "period": problem.target.where}
    table.attrs["compared"] = " and ".join(problem.compared)
    table.attrs |= {"notes": problem.inputs.setup.notes, "warnings": problem.inputs.setup.warnings}
    title = "{name}: {method} of {objective} of {compared}, {period}"
    table.attrs["title"] = title.format(**table.attrs)
    if folder:
        write_table(folder / f"{method}.csv", table)
        draw = figures.sweep if is_sweep else figures.indices
        write_figure(folder / f"{method}.png", draw(table))
    return table


def _sweep(problem: Problem, plan: Sensitivity | None, progress: Progress) -> pd.DataFrame:
    """Return the objective for every combination of the swept values."""
    inputs, places = problem.inputs, problem.inputs.setup.places
    if plan is None:
        raise places.error(("sensitivity",), "no sweep is given. Add one, or use --sweep.")
    if prod(sweep.steps + 1 for sweep in plan.sweep) > LIMIT_RUNS:
        raise places.error(("sensitivity", "sweep"), f"over the limit of {LIMIT_RUNS:,} runs.")
    free: list[FreeParameter] = []
    axes = [
        np.round(sweep.start + sweep.step * np.arange(sweep.steps + 1), 12) for sweep in plan.sweep
    ]
    for index, (sweep, axis) in enumerate(zip(plan.sweep, axes, strict=True)):
        keys = ("sensitivity", "sweep", index)
        for end in axis[[0, -1]].tolist():
            (name,) = checked_values(
                {sweep.parameter: end}, [Role.PARAMETER], inputs.structure, places, keys
            )
        if sweep.steps and not sweep.step:
            raise places.error(keys, "the step is 0.")
        anywhere = np.clip(inputs.structure.find(name).valid, -1e300, 1e300).tolist()
        variation = Variation(bounds=anywhere, subbasin=sweep.subbasin or None, cover=sweep.cover)
        (new,) = expand(inputs, name, variation, keys)
        if any(old.variable is new.variable and set(old.nodes) & set(new.nodes) for old in free):
            raise places.error(keys, f"{name} is swept twice. Keep one.")
        free.append(new)
    problem.vary(free, usual=lambda size: prod(map(len, axes)))
    index = pd.MultiIndex.from_product(axes, names=problem.space.labels)
    scores = _objective(problem, index.to_frame().to_numpy(), progress)
    return pd.DataFrame({"objective": scores}, index)


def _indices(problem: Problem, method: str, progress: Progress) -> pd.DataFrame:
    """Return Morris's or Sobol's indices by parameter, the most important first."""
    try:
        sampler = import_module(f"SALib.sample.{method}")
        analyser = import_module(f"SALib.analyze.{method}")
    except ImportError:
        raise PulseError(f"{method} needs SALib: pip install SALib") from None
    # The fewest and the usual number of samples. Each takes a run per parameter, and `extra` more.
    fewest, usual, extra = (4, _TRAJECTORIES, 1) if method == "morris" else (8, _SOBOL_SAMPLES, 2)
    if no_effect := problem.vary(
        usual=lambda size: usual * (size + extra),
        least=lambda size: fewest * (size + extra),
    ):
        problem.inputs.setup.notes.append(
            f"Left out, since they have no effect: {', '.join(no_effect)}."
        )
    space, runs = problem.space, problem.runs_left()
    seed, size = problem.settings.seed + 1, len(space)  # SALib takes 0 for no seed
    # The names are an array, since SALib 1.5.0 and 1.5.1 hand them to pandas.unique.
    cube = {"num_vars": size, "names": np.array(space.labels), "bounds": [[0, 1]] * size}
    options: dict[str, int | bool] = {"seed": seed}
    if method == "morris":
        options["num_levels"] = _LEVELS
        count = max(fewest, runs // (size + extra)) if runs else usual
        columns = ["mu_star", "mu_star_conf", "mu", "sigma"]
    else:
        options["calc_second_order"] = False
        count = 2 ** int(np.log2(max(fewest, runs // (size + extra)))) if runs else usual
        columns = ["ST", "ST_conf", "S1", "S1_conf"]
    with one_blas_thread():
        unit = sampler.sample(dict(cube), count, **options)  # it writes to what it is given
    scores = _objective(problem, space.from_unit(unit), progress)
    if np.isnan(scores).any():
        raise PulseError("The objective is undefined for some parameters. Narrow the bounds.")
    with one_blas_thread():
        samples = (unit, scores) if method == "morris" else (scores,)
        found = analyser.analyze(cube, *samples, **options)
    labels = pd.Index(space.labels, name="parameter")
    table = pd.DataFrame({name: np.asarray(found[name]) for name in columns}, labels)
    return table.sort_values(columns[0], ascending=False)


def _objective(problem: Problem, points: Floats, progress: Progress) -> Floats:
    """Score many points: by the criterion itself, or as a merit if several are mixed."""
    scores = np.empty(len(points))
    for first, stop in blocks(0, len(points), 2048):
        scores[first:stop] = problem.objective(points[first:stop], len(problem.weights) > 1)
        progress(stop, len(points))
    return scores
