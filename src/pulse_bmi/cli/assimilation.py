"""The command that updates a set-up with its observations."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click
import numpy as np

import pulse_bmi
from pulse_bmi.config.assimilation_schema import Method
from pulse_bmi.output.atomic import job
from . import display
from .analysis import PATH, seed_option, threads_option, words
from .findings import show_table

if TYPE_CHECKING:
    import xarray


def _levels(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> str | dict[str, str] | None:
    """Read the warning levels: one for the outlet, or several as ID=LEVEL."""
    levels = {id: level for id, _, level in (entry.rpartition("=") for entry in given)}
    if "" in levels and len(given) > 1:
        raise click.BadParameter("give each of several levels its subbasin, as in 2044=350")
    return levels.get("", levels or None)


@click.command()
@click.argument("config", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="Results, ending in .nc or .csv.")
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    help="A filter, or corrections of rain and temperature.  [default: enkf]",
)
@click.option("--period", nargs=2, metavar="FIRST LAST", help="The days to assimilate.")
@click.option("--until", metavar="DATE", help="Stop after this day or step.")
@click.option("--members", type=int, help="[default: 100; 500 particles]")
@click.option("--parameters", metavar="NAMES", callback=words, help="Estimate these as well.")
@click.option("--lead", type=int, help="Steps ahead to score.  [default: 5, or a day]")
@click.option("--window", type=int, help="Days that --method input corrects.  [default: 10]")
@click.option("--state", type=PATH, help="Go on from this file if it exists, and save to it.")
@click.option("--forecast", type=PATH, help="Write a forecast from the last step to this file.")
@click.option(
    "--scenario", "scenarios", type=PATH, multiple=True, help="Its weather. May be repeated."
)
@click.option(
    "--warning-level", multiple=True, metavar="[ID=]M3S", callback=_levels, help="Give its chance."
)
@seed_option
@threads_option
def assimilate(config: Path, output: Path, scenarios: tuple[Path, ...], **options: Any) -> None:
    """Update CONFIG with its observations, and forecast."""
    results = _assimilate_and_show(config, output, scenarios=list(scenarios) or None, **options)
    console = display.new_console()
    written = [output, options["forecast"], options["state"]]
    console.print(f"\nWrote {', '.join(str(path) for path in written if path)}")
    if results.method == "input":
        console.print(f"To replay it, put this in {config}: changes: {output}")
    elif output.suffix.lower() != ".csv":
        console.print(f"Draw the results with: pulse-bmi plot {output} -o report.html")
    if options["forecast"] and options["forecast"].suffix.lower() != ".csv":
        console.print(f"and the forecast with: pulse-bmi plot {options['forecast']} -o ahead.html")


@job
def _assimilate_and_show(config: Path, output: Path, **options: Any) -> "xarray.Dataset":
    """Assimilate, and print the outcome before any file is published."""
    with display.working("Assimilating"):
        results = pulse_bmi.assimilate(config, output, **options)
    first, last = (str(time)[:10] for time in results.time.values[[0, -1]])
    title = f"{results.title}: {results.method}, {first} to {last}"
    display.new_console().print(title, style="bold")
    if results.method == "input":
        _show_corrections(results)
    else:
        _show_scores(results)
    notes, warnings = (results.attrs.get(key, "").splitlines() for key in ("notes", "warnings"))
    display.show_remarks(notes, warnings)
    return results


def _show_scores(results: "xarray.Dataset") -> None:
    """Print each gauge's scores one step ahead, and how many readings were left out."""
    ahead = results.isel(lead=0)
    ahead = ahead.isel(subbasin=ahead.n_scored.values > 0)
    if ahead.sizes["subbasin"]:
        table = ahead.rmse.T.to_pandas().assign(**{"in 90 % band": ahead.coverage.values})
        table = table.rename(columns=_spaced)
        show_table("\nRMSE one step ahead, mm/d", table, ".3f")
        if "brier" in ahead and ahead.brier.notnull().any():
            names = ["hits", "misses", "false_alarms", "brier", "brier_climate"]
            table = ahead[names].reset_coords(drop=True).to_pandas().dropna()
            show_table("\nWarnings one step ahead", table.rename(columns=_spaced), ".4g")
    for name, rejected in results.filter_by_attrs(series_kind="rejected").items():
        if count := int(rejected.sum()):
            display.new_console().print(f"  Outliers left out: {count}, marked in {name}")


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _show_corrections(results: "xarray.Dataset") -> None:
    """Print how much input updating has improved the fit, and its largest corrections."""
    before, after = (
        np.sqrt(((results[name] - results.qobs) ** 2).mean().item())
        for name in ("qcom_open_loop", "qcom_analysis")
    )
    display.new_console().print(
        f"  RMSE {before:.3f} mm/d without corrections, {after:.3f} with them\n"
        f"  Largest: {abs(results.pfejk).max():.1f} mm/d and {abs(results.tfejk).max():.1f} K"
    )
