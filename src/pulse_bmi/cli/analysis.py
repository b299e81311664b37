"""The commands that run a set-up many times."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

import pulse_bmi
from pulse_bmi.config.analysis_schema import SENSITIVITY_METHODS, Method
from . import display, findings

PATH = click.Path(path_type=Path)
_output = click.option("-o", "--output", type=PATH, required=True, help="The folder to write to.")
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to work on.")
threads_option = click.option("--threads", type=click.IntRange(1), help="[default: all cores]")
seed_option = click.option("--seed", type=int, help="[default: 1]")
_runs = click.option("--runs", type=int, help="The most model runs to make, all told.")
_validation = click.option(
    "--validation", nargs=2, metavar="FIRST LAST", help="The days to test the result on."
)
_METHODS = click.Choice(get_args(Method))


def words(context: click.Context, option: click.Parameter, text: str | None) -> list[str] | None:
    """Split an option's value at commas and spaces."""
    return None if text is None else text.replace(",", " ").split()


_period = click.option("--period", nargs=2, metavar="FIRST LAST", help="The days to compare.")
_objective = click.option(
    "--objective",
    metavar="NAMES",
    callback=words,
    help="Such as balanced, kge, nse,log_nse or ph:nse.  [default: nse]",
)


def _problem(command: Callable[..., None]) -> Callable[..., None]:
    """Add CONFIG, -o and the options that say what to fit, which replace keys of `calibration`."""
    for decorate in (
        click.option("--fixed", metavar="NAMES", callback=words, help="Parameters to leave alone."),
        click.option(
            "--parameters",
            metavar="NAMES",
            callback=words,
            help="Vary only these; or extended, for the usual ones and the additions.",
        ),
        _objective,
        _period,
        _output,
        click.argument("config", type=PATH),
    ):
        command = decorate(command)
    return command


def _sweeps(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[dict[str, str]]:
    """Parse each --sweep NAME=START:STEP:STEPS."""
    sweeps = [text.replace("=", ":", 1).split(":") for text in texts]
    if any(len(parts) != 4 for parts in sweeps):
        raise click.BadParameter("Write it as in fc=50:25:10, for 50 and 10 steps of 25.")
    return [
        dict(zip(("parameter", "start", "step", "steps"), parts, strict=True)) for parts in sweeps
    ]


@click.command()
@_problem
@_validation
@click.option("--method", type=_METHODS, help="[default: search]")
@_runs
@seed_option
@threads_option
@_scheduler
def calibrate(config: Path, output: Path, **options: Any) -> None:
    """Fit the parameters of CONFIG to its observations. Run it again to resume."""
    with display.working("Calibrating"):
        result = pulse_bmi.calibrate(config, output, **options)
    findings.show_calibration(result, output)


@click.command()
@_problem
@click.option(
    "--method",
    type=click.Choice(SENSITIVITY_METHODS),
    help="[default: sweep if one is given, or morris]",
)
@click.option(
    "--sweep",
    multiple=True,
    metavar="NAME=START:STEP:STEPS",
    callback=_sweeps,
    help="Up to three times.",
)
@_runs
@seed_option
@threads_option
@_scheduler
def sensitivity(config: Path, output: Path, **options: Any) -> None:
    """Show how the fit of CONFIG responds to its parameters."""
    with display.working("Varying"):
        table = pulse_bmi.sensitivity(config, output, **options)
    findings.show_sensitivity(table, output)


@click.command()
@_problem
@click.option("--method", type=_METHODS, default="univariate", show_default=True)
@click.option("--starts", type=int, default=6, show_default=True)
@_runs
@seed_option
@threads_option
def stability(config: Path, output: Path, **options: Any) -> None:
    """Test whether a calibration finds known parameters again."""
    with display.working("Calibrating"):
        table = pulse_bmi.stability(config, output, **options)
    findings.show_stability(table)


@click.command()
@click.argument("config", type=PATH)
@_output
@click.option("--structures", metavar="NAMES", callback=words, help="[default: one of each]")
@_period
@_validation
@_objective
@_runs
@seed_option
@threads_option
def compare(config: Path, output: Path, **options: Any) -> None:
    """Calibrate several structures on CONFIG, side by side."""
    with display.working("Structures") as progress:
        table = pulse_bmi.compare(config, output, progress=progress, **options)
    findings.show_comparison(table, output)


@click.command()
@_problem
def pest(config: Path, output: Path, **options: Any) -> None:
    """Write the files with which PEST or PEST++ calibrates CONFIG."""
    with display.loading():
        control = pulse_bmi.write_pest(config, output, **options)
    click.echo(f"Wrote {control}. In that folder, run: pestpp-glm {control.name}")


@click.command("pest-run")
@click.argument("folder", type=PATH, default=".")
def pest_run(folder: Path) -> None:
    """The forward run that PEST calls, in a FOLDER written by `pest`."""
    from pulse_bmi.calibration.pest import run_for_pest  # which needs no figure and no search

    run_for_pest(folder)


@click.command()
@click.argument("configs", type=PATH, nargs=-1, required=True)
@_output
@click.option("--calibrate", is_flag=True, help="Calibrate each, instead of running it.")
@_scheduler
def batch(configs: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Run or calibrate many CONFIGS. One that fails does not stop the others."""
    with display.working("Catchments") as progress:
        table = pulse_bmi.batch(configs, output, progress=progress, **options)
    failures = table.message[table.status == "failed"]
    click.echo(f"{len(table) - len(failures)} of {len(table)} succeeded: {table.attrs['file']}")
    if len(failures):
        raise click.ClickException("\n".join(failures))


@click.command()
@click.argument("config", type=PATH)
@click.option("--limit", type=float, default=6.0, show_default=True, help="The pH to stay above.")
@click.option("--subbasin", metavar="ID", help="The outlet to look at.  [default: the catchment's]")
@click.option("-o", "--output", type=PATH, help="A folder for the tables and a figure.")
def acidity(config: Path, output: Path | None, **options: Any) -> None:
    """Count the acid episodes of CONFIG, and find the lime that prevents them."""
    with display.loading():
        found = pulse_bmi.acidity(config, output, **options)
    findings.show_acidity(found, output)


COMMANDS = (acidity, calibrate, sensitivity, stability, compare, pest, pest_run, batch)
