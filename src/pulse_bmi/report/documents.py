"""Figures as files: a PNG, the pages of a PDF, or an HTML report."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from pulse_bmi._version import SOFTWARE
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.output.atomic import replacing
from . import tables
from .assimilation import fan, increments, lead_times, reliability
from .chemistry import chemistry, pulses
from .flows import flow_duration, water_balance
from .graph import flow_graph
from .hydrographs import viewer_of
from .page import image, page
from .panels import panels
from .selection import Selection

_DRAW: dict[str, Callable[[Selection], Figure]] = {
    "panels": panels,
    "flow-duration": flow_duration,
    "water-balance": water_balance,
    "flow-graph": flow_graph,
    "chemistry": chemistry,
    "pulses": pulses,
    "fan": fan,
    "increments": increments,
    "lead-times": lead_times,
    "reliability": reliability,
}
_IN_THE_VIEWER = ("panels", "flow-graph", "chemistry", "fan")


def drawn(selection: Selection, name: str | None) -> Figure:
    """Draw a figure by its name, or else the one that suits the results."""
    name = name or ("fan" if selection.method else "panels")
    if name not in _DRAW:
        raise PulseError(f"There is no figure {name!r}. {suggestion(str(name), _DRAW)}")
    return _DRAW[name](selection)


def write(selection: Selection, path: Path, name: str | None) -> None:
    """Write the named figure, or all that the file's format holds."""
    suffix = path.suffix.lower()
    if suffix not in (".png", ".pdf", ".html"):
        raise PulseError(f"{path}: cannot tell the format. End the name in .png, .pdf or .html.")
    if name or suffix == ".png":
        figures = {name or "figure": drawn(selection, name)}
    elif suffix == ".html":
        figures = _all_that_apply(selection, but=_IN_THE_VIEWER)
    else:  # if none applies, the panels raise an error that says what is lacking
        figures = _all_that_apply(selection) or {"panels": panels(selection)}
    with replacing(path) as scratch:
        if suffix == ".html":
            scratch.write_text(_report(selection, figures, not name), "utf-8", newline="\n")
        elif suffix == ".png":
            next(iter(figures.values())).savefig(
                scratch, format="png", metadata={"Software": SOFTWARE}
            )
        else:
            with PdfPages(scratch, metadata={"Creator": SOFTWARE}) as pages:
                for figure in figures.values():
                    pages.savefig(figure)


def _report(selection: Selection, figures: dict[str, Figure], has_viewer: bool) -> str:
    parts = [*tables.headlines(selection), viewer_of(selection).html() if has_viewer else ""]
    parts += [*map(image, figures, figures.values()), *tables.details(selection)]
    return page(selection.title, str(selection.dataset.attrs.get("source", "")), parts, has_viewer)


def _all_that_apply(selection: Selection, but: tuple[str, ...] = ()) -> dict[str, Figure]:
    """Draw every figure whose variables the results have, `but` for some."""
    figures = {}
    for name, draw in _DRAW.items():
        if name not in but and (draw is not flow_graph or len(selection.ids) > 1):
            with suppress(PulseError):  # its variables were not recorded
                figures[name] = draw(selection)
    return figures
