"""Figures as files: a PNG, the pages of a PDF, or an HTML report."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from pulse_bmi._version import SOFTWARE
from pulse_bmi.errors import PulseError, suggestion
from pulse_bmi.output.atomic import replacing
from pulse_bmi.output.files import write_figure, write_text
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
    if suffix == ".png":
        write_figure(path, drawn(selection, name))
    elif suffix == ".html":
        write_text(path, _report(selection, name))
    elif suffix == ".pdf":
        figures = [drawn(selection, name)] if name else _all_that_apply(selection).values()
        with replacing(path) as scratch, PdfPages(scratch, metadata={"Creator": SOFTWARE}) as pages:
            for figure in figures or [panels(selection)]:  # which raises, and says what is lacking
                pages.savefig(figure)
    else:
        raise PulseError(f"{path}: cannot tell the format. End the name in .png, .pdf or .html.")


def _report(selection: Selection, name: str | None) -> str:
    """Return a page with the named figure, or else with the viewer and all other figures."""
    figures = {name: drawn(selection, name)} if name else _all_that_apply(selection, _IN_THE_VIEWER)
    parts = [*tables.headlines(selection), "" if name else viewer_of(selection).html()]
    parts += [*map(image, figures, figures.values()), *tables.details(selection)]
    source = str(selection.dataset.attrs.get("source", ""))
    return page(selection.title, source, parts, has_viewer=not name)


def _all_that_apply(selection: Selection, but: tuple[str, ...] = ()) -> dict[str, Figure]:
    """Draw every figure whose variables the results have, `but` for some."""
    figures = {}
    for name, draw in _DRAW.items():
        if name not in but and (draw is not flow_graph or len(selection.ids) > 1):
            with suppress(PulseError):  # its variables were not recorded
                figures[name] = draw(selection)
    return figures
