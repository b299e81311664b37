"""What the analyses print."""

from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from pulse_bmi.criteria import SHOWN
from .display import cell, new_console, new_table, show_remarks

if TYPE_CHECKING:
    import pandas

    from pulse_bmi.analysis import Acidity, Calibrated

_MOST_ROWS = 60


def show_calibration(result: "Calibrated", folder: Path) -> None:
    title = f"{result.config['name']}: objective {result.objective:.4f} after {result.runs:,} runs"
    show_table(title, result.parameters.drop(columns="units"), ".4g")
    show_table("\nFit", result.criteria[SHOWN], ".3f")
    show_remarks(result.notes, result.warnings)
    new_console().print(
        f"\nTables and figures are in {folder}; open {folder / 'fit.html'}. Run the result with: "
        f"pulse-bmi run {folder / 'calibrated.yaml'}"
    )


def show_sensitivity(table: "pandas.DataFrame", folder: Path) -> None:
    about = table.attrs
    title = f"{about['title']}, {about['runs']:,} runs"
    if about["method"] == "sweep":
        new_console().print(title, style="bold")
        ends = table.dropna().sort_values("objective").reset_index()
        if len(ends):
            show_table("", ends.iloc[[0, -1]].set_axis(["lowest", "highest"]), ".5g")
    else:
        show_table(title, table, ".3f")
    show_remarks(about["notes"], about["warnings"])
    new_console().print(f"\nWrote {folder / about['method']}.csv and .png")


def show_stability(table: "pandas.DataFrame") -> None:
    about = table.attrs
    title = f"{about['name']}: the worst fit to its own results has {about['objective']:.6f}"
    show_table(title, table[["value", "deviation", "spread", "t"]], ".3g")
    biased = ", ".join(table.index[table.biased]) or "none"
    new_console().print(f"\nBiased, with |t| over {about['limit']:.3f}: {biased}")
    show_remarks(about["notes"], about["warnings"])
    new_console().print(f"\nWrote {about['file']}")


def show_comparison(table: "pandas.DataFrame", folder: Path) -> None:
    new_console().print(table.attrs["name"], style="bold")
    for (period, gauge), rows in table.groupby(["period", "gauge"], sort=False):
        shown = rows[SHOWN].droplevel(["period", "gauge"])
        show_table(f"\n{gauge}, {period}", shown, ".3f")
    show_remarks(table.attrs["notes"], table.attrs["warnings"])
    new_console().print(f"\nEach calibration is in {folder}; open {folder / 'comparison.html'}")


def show_acidity(found: "Acidity", folder: Path | None) -> None:
    years = found.years.drop(columns="lowest_on").rename(index=str)
    years = years.round({"days": 1, "days_under": 1, "lowest_ph": 2, "lime": 2, "peak_dose": 1})
    years = years.rename(columns={"lime": "lime, t", "peak_dose": "peak dose, kg/d"})
    show_table(f"{found.name}: pH under {found.limit:g} at {found.subbasin}", years, ".7g")
    new_console().print("\nLime is CaCO3 that dissolves, from a doser that follows the flow.")
    show_remarks(found.notes, found.warnings)
    if folder:
        new_console().print(f"\nThe years, each episode and a figure are in {folder}")


def show_table(title: str, values: "pandas.DataFrame", style: str) -> None:
    """Print the first rows of a table of numbers, in a format such as ".3f"."""
    console, table = new_console(), new_table("", [str(name) for name in values.columns])
    for key, row in values[:_MOST_ROWS].iterrows():
        label = Text.from_ansi(", ".join(key) if isinstance(key, tuple) else key).plain
        table.add_row(f"  {label}", *(cell(x, style) for x in row))
    console.print(title, style="bold")
    console.print(table, soft_wrap=False)
    if len(values) > _MOST_ROWS:
        console.print(f"  and {len(values) - _MOST_ROWS} more")
