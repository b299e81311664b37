"""Control, template and instruction files for PEST and PEST++, and the run that they call."""

import csv
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from pulse_bmi.config import ConfigSource
from pulse_bmi.config.analysis_schema import Calibration
from pulse_bmi.config.json_schema.keywords import with_keywords
from pulse_bmi.errors import PulseError
from pulse_bmi.output.atomic import job, remove
from pulse_bmi.output.files import VERSION_COMMENT, write_setup, write_table, write_text
from pulse_bmi.output.guard import Guard
from pulse_bmi.runtime import free_parameters
from pulse_bmi.text.files import read_text
from .problem import METHOD_KEYS, Problem
from .rewriting import configuration
from .squares import Squares

CONTROL, SETUP, NAMES, CURRENT = "pulse.pst", "setup.yaml", "names.csv", "current.yaml"
TEMPLATE, PARAMETERS = "parameters.tpl", "parameters.txt"
INSTRUCTIONS, COMPUTED = "computed.ins", "computed.txt"
COMMAND = "pulse-bmi pest-run"


@with_keywords(Calibration, "period", "objective", "parameters", "fixed", "truncation")
@job
def write_pest(config: ConfigSource, output: str | os.PathLike[str], **settings: object) -> Path:
    """Write the files with which PEST or PEST++ calibrates a set-up.

    Parameters
    ----------
    config : path or mapping
        The set-up: a YAML file, or a mapping with the same keys.
    output : path
        The folder to write.
    **settings
        Keys of the set-up's ``calibration`` section, which they replace. They are listed
        below.

    Returns
    -------
    pathlib.Path
        The control file.
    """
    import pandas as pd  # here, since each of PEST's runs loads this module

    folder, problem = Path(output).expanduser(), Problem(config, settings)
    problem.note_unused_arguments("PEST", METHOD_KEYS - {"truncation"} | {"method", "runs"})
    problem.vary()
    configuration(problem, problem.space.start)  # which finds what could not be written
    squares, names = Squares(problem), _parameter_names(problem)
    files = (CONTROL, SETUP, NAMES, CURRENT, TEMPLATE, PARAMETERS, INSTRUCTIONS, COMPUTED)
    Guard(problem.inputs.setup).folder(folder, files)

    # PEST's names are short and plain, so no id goes into them. The table of names explains them.
    groups = {
        f"logg{gauge + 1}" if is_log else f"g{gauge + 1}": gauge for gauge, is_log in squares.groups
    }
    observations = []
    for (group, gauge), values, weight in zip(
        groups.items(), squares.observed, squares.weights, strict=True
    ):
        steps = np.array(problem.target.steps)[~np.isnan(problem.target.values[:, gauge])]
        observations += [
            (f"{group}_{step}", f"{value:.15g} {weight:.15g} {group}")
            for step, value in zip(steps, values, strict=True)
        ]
    meanings = dict(zip(names, problem.space.labels, strict=True))
    meanings |= {group: str(problem.target.gauges[gauge]) for group, gauge in groups.items()}
    starts = zip(names, problem.space.start, strict=True)

    if (folder / CONTROL).exists():  # the results of an earlier problem would mislead
        remove(folder / COMPUTED)
        remove(folder / CURRENT)
    write_setup(folder / SETUP, configuration(problem, None))
    write_table(folder / NAMES, pd.Series(meanings, name="meaning").rename_axis("name").to_frame())
    write_text(folder / PARAMETERS, "".join(f"{name} {start:.17g}\n" for name, start in starts))
    write_text(folder / TEMPLATE, "ptf ~\n" + "".join(f"{name} ~{name:<21}~\n" for name in names))
    write_text(
        folder / INSTRUCTIONS, "pif ~\n" + "".join(f"l1 !{name}!\n" for name, _ in observations)
    )
    write_text(folder / CONTROL, _control(problem, names, list(groups), observations))
    return folder / CONTROL


@job
def run_for_pest(folder: str | os.PathLike[str] = ".") -> None:
    """Read the parameters that PEST wrote. Write what it compares, and a set-up that has them."""
    folder = Path(folder).expanduser()
    problem = Problem(folder / SETUP, {}, threads=1)
    labels = {row[-1] for row in csv.reader(read_text(folder / NAMES, 10, []).splitlines()) if row}
    usual = free_parameters(problem.inputs, problem.settings, problem.compared)
    problem.vary([free for free in usual if free.label in labels])
    names, path = _parameter_names(problem), folder / PARAMETERS
    lines = [line.lower().split() for line in read_text(path, 1, []).splitlines() if line.strip()]
    if [words[0] for words in lines] != names:
        raise PulseError(f"{path}: expected a line for each of {', '.join(names)}, in this order.")
    point = np.full(len(names), np.nan)
    for index, (name, *words) in enumerate(lines):
        with suppress(ValueError):
            point[index] = float(" ".join(words).replace("d", "e"))  # Fortran writes 1.0D+02
        if not np.isfinite(point[index]):
            raise PulseError(f"{path}, line {index + 1}: {name} needs one number.")
    computed = np.hstack(Squares(problem).computed(point[np.newaxis]))[0]
    write_text(folder / COMPUTED, "".join(f"{value:.16e}\n" for value in computed))
    write_setup(folder / CURRENT, configuration(problem, point))


def _parameter_names(problem: Problem) -> list[str]:
    """Return names of at most 12 characters, numbered where a parameter has several values."""
    names = [free.variable.name[:7] for free in problem.space.free]
    counts = Counter(names)
    return [f"{name}_{at + 1}" if counts[name] > 1 else name for at, name in enumerate(names)]


def _control(
    problem: Problem, names: list[str], groups: list[str], observations: list[tuple[str, str]]
) -> str:
    """Return the text of the control file. Each observation is a name and the rest of its line."""
    increments, parameters = [], []
    for name, free in zip(names, problem.space.free, strict=True):
        span = free.high - free.low
        # PEST limits changes relative to a value, so it could never leave 0. An offset avoids 0.
        offset = free.low - span if free.low <= 0 else 0.0
        shifted = " ".join(f"{x - offset:.15g}" for x in (free.start, free.low, free.high))
        increments.append(f"{name} absolute {span / 1000:.6g} 0.0 switch 2.0 parabolic")
        parameters.append(f"{name} none factor {shifted} {name} 1.0 {offset:.15g} 1")
    sections = {
        "control data": [
            "restart estimation",
            f"{len(names)} {len(observations)} {len(names)} 0 {len(groups)}",
            "1 1 double point 1 0 0",
            "10.0 -3.0 0.3 0.03 10",
            "3.0 3.0 0.001",
            "0.1",
            "50 0.005 4 4 0.005 4",
            "1 1 1",
        ],
        # PEST's threshold is on eigenvalues, which are the singular values squared.
        "singular value decomposition": [
            "1",
            f"{len(names)} {problem.settings.truncation**2:.3e}",
            "0",
        ],
        "parameter groups": increments,
        "parameter data": parameters,
        "observation groups": groups,
        "observation data": [f"{name} {rest}" for name, rest in observations],
        "model command line": [COMMAND],
        "model input/output": [f"{TEMPLATE} {PARAMETERS}", f"{INSTRUCTIONS} {COMPUTED}"],
    }
    lines = [line for title, body in sections.items() for line in (f"* {title}", *body)]
    # The comment comes last, where a PEST that knows no comments has stopped reading.
    return "\n".join(["pcf", *lines, VERSION_COMMENT])
