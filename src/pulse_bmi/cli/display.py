"""What the commands print. Summaries go to standard output, progress to standard error."""

import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress as Bar
from rich.table import Table
from rich.text import Text

from pulse_bmi.clock import DAY, Progress, step_label
from pulse_bmi.errors import PulseWarning, plural
from pulse_bmi.forcing.observations import Observations
from pulse_bmi.output.results import Summary
from pulse_bmi.progress import listening
from pulse_bmi.runtime import Run, chosen_variables
from pulse_bmi.variables import Floats, Variable

_QUIET_SECONDS = 0.4  # a part that is over sooner gets no bar
_SPEED_SECONDS = 3600  # the time left is estimated from the reports within this time
_MOST_GAUGES = 40
_FIT_COLUMNS = {"n_obs": ("steps", ".0f"), "r2": ("r2 (NSE)", ".3f"), "corr": ("corr", ".3f")}
_OF_DISCHARGE = {"ratio": ("com/obs", ".3f"), "acc_diff": ("acc. diff, mm", "+.1f")}
_OF_OTHERS = {"mean_diff": ("mean diff.", "+.3g"), "mae": ("mean abs. error", ".3g")}


def new_console(stderr: bool = False) -> Console:
    """Return a console that takes nothing for markup, since names and paths are the user's."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=not stderr)


class _Bars:
    """The progress bars: one for the job, and one for each of its parts that lasts."""

    def __init__(self, bar: Bar, title: str) -> None:
        self._bar, self._title = bar, title
        self._tasks = {title: bar.add_task(title, total=None)}
        self._parts: dict[str, tuple[float, float]] = {}  # when each began, and how far it is

    def update(self, title: str, done: float, total: float) -> None:
        now = time.monotonic()
        began, before = self._parts.pop(title, (now, 0))
        if title == self._title or before <= done < total:
            self._parts[title] = began, done
            if title not in self._tasks and now - began > _QUIET_SECONDS:
                self._tasks[title] = self._bar.add_task(title, total=total)
            if title in self._tasks:
                self._bar.update(self._tasks[title], completed=done, total=total)
        elif title in self._tasks:  # it is over, or has begun anew
            self._bar.remove_task(self._tasks.pop(title))


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Show bars during the block if there is a terminal. Gives the function that moves them."""
    console = new_console(stderr=True)
    if not console.is_terminal:
        yield lambda done, total: None
        return
    with Bar(console=console, transient=True, speed_estimate_period=_SPEED_SECONDS) as bar:
        bars = _Bars(bar, title)
        with listening(bars.update):
            yield partial(bars.update, title)


@contextmanager
def working(title: str) -> Iterator[Progress]:
    """Show bars, and silence the model's warnings, which the command prints at its end."""
    with (
        progress_bar(title) as progress,
        warnings.catch_warnings(action="ignore", category=PulseWarning),
    ):
        yield progress


def loading() -> AbstractContextManager[Progress]:
    return working("Loading (the first run also compiles the model)")


def show_run(run: Run, summary: Summary, output: Path | None) -> None:
    """Print a finished run's balances, its fit and the remarks on it."""
    console = new_console()
    _show_setup(console, run)
    _show_balance(console, "Water balance, mm", run, summary.balance)
    for solute, terms in summary.solutes.items():
        units = run.structure.accounts[solute].units
        _show_balance(console, f"Balance of {solute}, {units}", run, terms)
    if not run.forcing.observed:
        console.print("\nFit: no observed discharge to compare with")
    for variable, criteria in summary.fits.items():
        _show_fit(console, run, variable, criteria)
    show_remarks(run.setup.notes, run.setup.warnings)
    console.print(f"\nResults: {output or 'not written; add -o results.nc or -o results.csv'}")


def show_check(run: Run) -> None:
    """Print a checked set-up, where its forcing comes from, and the size of its results."""
    console, forcing = new_console(), run.forcing
    _show_setup(console, run)
    console.print("\nForcing", style="bold")
    for supply in filter(None, [*forcing.supplies.values(), forcing.observed]):
        series = supply.series
        console.print(f"  {series.quantity}: {series}, in {supply.units}")
    for name, observed in forcing.observations.items():
        if isinstance(observed, Observations):
            console.print(f"  observed {name}: {observed.series}, in {observed.units}")
    if run.setup.config.monthly_pet:
        console.print("  pet: monthly_pet")
    if run.setup.external:
        console.print("  external: set through the BMI or Model")
    show_remarks(run.setup.notes, run.setup.warnings)
    values = sum(len(run.views[variable.name]) for variable in chosen_variables(run, None))
    megabytes = values * run.clock.steps * 8e-6
    console.print(f"\nNo errors found. The results will take {megabytes:,.1f} MB as NetCDF.")


def _show_setup(console: Console, run: Run) -> None:
    catchment, clock = run.catchment, run.clock
    area = catchment.geometry["area"].sum()
    console.print(run.setup.name, style="bold")
    console.print(
        f"  {plural(len(catchment.ids), 'subbasin')}, "
        f"{plural(len(catchment.zone_basin), 'zone')}, {area:,.8g} km2\n"
        f"  {clock.label(0)} to {clock.label(clock.steps - 1)}, "
        f"{plural(clock.steps, 'step')} of {step_label(clock.step)}"
    )


def _show_balance(console: Console, title: str, run: Run, terms: Mapping[str, float]) -> None:
    """Print the terms that are not zero, and for a year or more also their yearly means."""
    since = ", with the time before the restart" if run.inputs.seconds_before else ""
    console.print(f"\n{title} over the catchment{since}", style="bold")
    balance = new_table("", right=["total", "per year"])
    seconds = run.inputs.seconds_before + run.clock.steps * run.clock.step
    years = seconds / (run.clock.year_days * DAY)
    for term, mm in terms.items():
        if term == "error":
            balance.add_row("  error", f"{mm:.1e}", "")
        elif mm:
            balance.add_row(f"  {term.replace('_', ' ')}", f"{mm:z.1f}", f"{mm / years:z.1f}")
    if years < 0.99:
        balance.columns.pop()
    console.print(balance)


def _show_fit(console: Console, run: Run, fitted: Variable, criteria: Mapping[str, Floats]) -> None:
    warmup, gauges = run.setup.config.warmup, run.forcing.observations[fitted.name].gauges
    columns = _FIT_COLUMNS | (_OF_DISCHARGE if fitted.is_discharge else _OF_OTHERS)
    name = "discharge" if fitted.is_discharge else fitted.name
    after = f", after a warm-up of {warmup:g} days" if warmup else ""
    console.print(f"\nFit to observed {name}{after}", style="bold")
    table = new_table("  gauge", right=[heading for heading, _ in columns.values()])
    for gauge in gauges[:_MOST_GAUGES]:
        cells = [cell(criteria[key][gauge], style) for key, (_, style) in columns.items()]
        label = f"  {run.catchment.ids[gauge]} {run.catchment.names[gauge]}"
        table.add_row(Text.from_ansi(label).plain, *cells)
    console.print(table, soft_wrap=False)
    if len(gauges) > _MOST_GAUGES:
        console.print(f"  and {len(gauges) - _MOST_GAUGES} more, which NetCDF results hold")


def show_remarks(notes: list[str], doubts: list[str]) -> None:
    """Print the notes and the warnings, each of them once."""
    console = new_console()
    for title, style, remarks in (("Notes", "bold", notes), ("Warnings", "bold yellow", doubts)):
        if remarks:
            console.print(f"\n{title}", style=style)
        for remark in dict.fromkeys(remarks):
            console.print(f"  {remark}")


def cell(value: float, style: str) -> str:
    """Format a number for a table, with a dash for NaN."""
    return format(value, style).replace("nan", "-")


def new_table(first: str, right: list[str]) -> Table:
    """Return an empty table with a column of labels, and columns that are aligned to the right."""
    table = Table(first, box=None, pad_edge=False, header_style="dim")
    for heading in right:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
