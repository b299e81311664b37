"""The look that all figures share. The colours can be told apart with any colour vision."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

RAIN, COMPUTED, OBSERVED = "#56b4e9", "#0072b2", "#222222"
WARM, SNOW, SOIL, EVAPORATION, DIFFERENCE = "#d55e00", "#8c9bd0", "#b07d2b", "#009e73", "#cc79a7"
ALARM = "#b00020"
CYCLE = (COMPUTED, WARM, EVAPORATION, DIFFERENCE, RAIN, SOIL, SNOW, "#f0e442", "#777777")


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=120, layout="constrained")
    title = title if len(title) < 110 else f"{title[:50]} ... {title[-50:]}"
    figure.suptitle(title, fontweight="bold", parse_math=False)  # a name may have dollar signs
    return figure


def legend(figure: Figure, axes: Axes, columns: int, title: str | None = None) -> None:
    """Put a legend below a figure, for what one of its panels shows."""
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=9,
        title=title,
        title_fontsize=9,
    )


def tidy(axes: Axes) -> None:
    """Give a panel a pale grid, and no frame at the top and the right."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)


def readable(units: str) -> str:
    """Return CF units as a hydrologist writes them.

    >>> readable("mm d-1"), readable("mol m-3")
    ('mm/d', 'meq/l')
    """
    usual = {"1": "", "mol m-3": "meq/l", "1e-3": "‰", "d": "days", "degC": "°C"}
    return usual.get(units, units.replace(" d-1", "/d").replace(" l-1", "/l"))
