"""The figures of a sensitivity analysis."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pulse_bmi.criteria import merit
from pulse_bmi.report.style import COMPUTED, RAIN, WARM, new_figure, tidy

_MOST_PARAMETERS = 60
_SHADES = colormaps["viridis"](np.linspace(0, 1, 10))


def sweep(table: pd.DataFrame) -> Figure:
    """Draw a curve for each parameter and contours for each pair, through the best combination."""
    names, label = table.index.names, table.attrs["objective"]
    axes_values = [table.index.unique(name).to_numpy() for name in names]
    scores = table.objective.to_numpy().reshape([len(values) for values in axes_values])
    best = np.unravel_index(np.nan_to_num(merit(label, scores), nan=-np.inf).argmax(), scores.shape)
    pairs = list(combinations([i for i, size in enumerate(scores.shape) if size > 1], 2))
    rows = 2 if len(names) == 3 and pairs else 1
    columns = 3 if rows == 2 else len(names) + len(pairs)
    figure = new_figure(table.attrs["title"], max(7, 4.4 * columns), 0.5 + 3.5 * rows)

    def through_best(*kept: int) -> np.ndarray:
        return scores[tuple(slice(None) if i in kept else at for i, at in enumerate(best))]

    def panel(position: int, along: tuple[int, ...]) -> Axes:
        axes = figure.add_subplot(rows, columns, position + 1)
        others = (i for i in range(len(names)) if i not in along)
        held = [f"{names[i]} = {axes_values[i][best[i]]:g}" for i in others]
        axes.set_title(", ".join(held), loc="left", fontsize=9, parse_math=False)
        axes.set_xlabel(names[along[0]], parse_math=False)
        axes.set_ylabel(names[along[1]] if len(along) > 1 else label, parse_math=False)
        return axes

    for i, values in enumerate(axes_values):
        axes = panel(i, (i,))
        axes.plot(values, through_best(i), ".-", color=COMPUTED)
        tidy(axes)
    for position, (a, b) in enumerate(pairs, start=len(names)):
        axes, plane = panel(position, (a, b)), through_best(a, b).T
        # Levels crowd where most values lie, so that a few bad corners do not hide the optimum.
        levels = np.unique(np.nanquantile(plane, np.linspace(0, 1, 11)))
        if len(levels) > 1:
            filled = axes.contourf(
                axes_values[a], axes_values[b], plane, levels, colors=_SHADES[: len(levels) - 1]
            )
            figure.colorbar(filled, label=label, format="%.3f")
        axes.plot(
            axes_values[a][best[a]], axes_values[b][best[b]], "*", color=WARM, ms=12, clip_on=False
        )
    return figure


def indices(table: pd.DataFrame) -> Figure:
    """Draw Morris's or Sobol's indices as two bars for each parameter."""
    shown = table[:_MOST_PARAMETERS]
    figure = new_figure(table.attrs["title"], 9, 1.8 + 0.34 * len(shown))
    axes, rows = figure.subplots(), np.arange(len(shown))
    bars = {"ST": "total effect (ST)", "S1": "effect alone (S1)"}
    if "mu_star" in table:
        bars = {"mu_star": "mean absolute effect (mu*)", "sigma": "spread of the effects (sigma)"}
    for (name, label), colour, shift in zip(
        bars.items(), (COMPUTED, RAIN), (-0.2, 0.2), strict=True
    ):
        margins = shown.get(f"{name}_conf")
        axes.barh(rows + shift, shown[name], 0.4, xerr=margins, color=colour, label=label)
    axes.set_yticks(rows, shown.index, parse_math=False)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="Index, with its 95 % confidence interval")
    axes.legend(loc="lower right", frameon=False)
    tidy(axes)
    return figure
