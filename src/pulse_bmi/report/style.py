"""What the figures have in common. The colours can be told apart with any colour vision."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

RAIN, COMPUTED, OBSERVED = "#56b4e9", "#0072b2", "#222222"
WARM, SNOW, SOIL, EVAPORATION, DIFFERENCE = "#d55e00", "#8c9bd0", "#b07d2b", "#009e73", "#cc79a7"


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=120, layout="constrained")
    # A name is the user's text, so dollar signs in it are no mathematics.
    figure.suptitle(
        title if len(title) < 110 else f"{title[:50]} ... {title[-50:]}",
        fontweight="bold",
        parse_math=False,
    )
    return figure


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
