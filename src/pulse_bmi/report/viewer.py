"""The part of a page that can be zoomed and clicked. `viewer.js` draws it, with plotly."""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from plotly.offline import get_plotlyjs

from pulse_bmi.clock import DAY
from pulse_bmi.variables import Floats, Ints
from . import style
from .graph import layout_of
from .timeline import in_years

_EXACT_VALUES = 2_000_000  # in a page. More keep only 12 bits each, which is over three digits
_CONTROLS = """<p><select id="subbasin" aria-label="Subbasin"></select>
<select id="units" aria-label="Unit of discharge"><option>mm/d</option><option>m³/s</option>
</select><span id="hint">The hydrographs need JavaScript.</span></p>
<div id="viewer"><div id="series"></div><div id="network"></div></div>"""
# A `high` fills the band down to the `low` before it.
TraceKind = Literal["line", "dots", "dotted", "level", "bars", "low", "high"]


class Trace(NamedTuple):
    """One series in a panel, and how it is drawn."""

    name: str
    values: Floats  # by step
    colour: str
    kind: TraceKind = "line"


class Panel(NamedTuple):
    """Series that share a vertical axis."""

    title: str
    units: str
    lines: list[Trace]
    height: float = 1.0
    is_flow: bool = False  # in mm/d, and so can be shown in m3/s


class Network(NamedTuple):
    """The subbasins that can be clicked, with a value for each in every field."""

    labels: Sequence[str]
    downstream: Ints  # -1 for none
    area: Floats
    upstream_area: Floats
    lon: Floats  # NaN where it is unknown
    lat: Floats


@dataclass
class Viewer:
    """A network beside the panels of the subbasin that is chosen in it."""

    network: Network
    times: np.ndarray  # of the steps: datetime64, or cftime's dates
    first: int  # the subbasin that is shown at first
    panels: dict[int, list[Panel]]  # by subbasin
    fit: Floats  # by subbasin, coloured from 0 to 1
    fit_name: str = "NSE"
    units: str = "mm/d"
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)  # shaded: first and last step

    def html(self) -> str:
        """Return the controls, the data and plotly, packed as `viewer.js` reads them."""
        axis, about = self._time_axis()
        about |= {"first": self.first, "fit": self.fit_name, "units": self.units}
        about["spans"] = [[name, axis[a], axis[b]] for name, (a, b) in self.spans.items()]
        about["places"], about["is_map"] = self._places()
        series = {
            b: [line.values for panel in panels for line in panel.lines]
            for b, panels in self.panels.items()
        }
        is_exact = sum(map(len, series.values())) * len(axis) <= _EXACT_VALUES
        text = json.dumps(about, allow_nan=False).replace("<", "\\u003c")
        parts = [_CONTROLS, f'<script type="application/json" id="page">{text}</script>']
        parts += [_library(), _stored("times", _shuffled(axis.astype("<f8")))]
        for b in filter(series.get, series):
            values = np.array(series[b], dtype="<f4")
            parts.append(_stored(f"place-{b}", _shuffled(values if is_exact else _rounded(values))))
        return "\n".join(parts)

    def _time_axis(self) -> tuple[Floats, dict[str, object]]:
        """Return the steps in milliseconds, or in years in other calendars, and their format."""
        labels, day = None, 1 / 360
        if self.times.dtype == object:
            axis, labels = in_years(self.times), [str(time)[:16] for time in self.times]
        else:
            axis, day = self.times.astype("M8[ms]").astype(float), 1000 * DAY
        half = (axis[1] - axis[0] if len(axis) > 1 else day) / 2
        written = "%Y-%m-%d %H:%M" if (axis % day).any() else "%Y-%m-%d"
        return axis, {
            "step": None if labels else 2 * half,
            "labels": labels,
            "range": [axis[0] - half, axis[-1] + half],
            "format": written,
        }

    def _places(self) -> tuple[list[dict[str, object]], bool]:
        """Describe the subbasins, and tell whether each has a position of its own on a map."""
        network = self.network
        x, y = network.lon * np.cos(np.radians(network.lat.mean())), network.lat
        is_map = bool(np.isfinite(x + y).all()) and len(set(zip(x, y, strict=True))) == len(x)
        if not is_map:
            graph = layout_of(network.downstream, np.flatnonzero(network.downstream < 0).tolist())
            columns, rows = np.array([graph[b] for b in range(len(x))]).T
            x, y = rows, abs(columns)
        places: list[dict[str, object]] = [
            {
                "label": label,
                "x": float(x[b]),
                "y": float(y[b]),
                "below": int(network.downstream[b]),
                "area": float(network.area[b]),
                "m3s": float(network.upstream_area[b]) * 1000 / DAY,
                "fit": float(self.fit[b]) if np.isfinite(self.fit[b]) else None,
                "panels": list(map(_described, self.panels.get(b, ()))),
            }
            for b, label in enumerate(network.labels)
        ]
        return places, is_map


def observed(values: Floats) -> Trace:
    """Return observations as a line, or as dots if most of them are lone samples."""
    known = ~np.isnan(values)
    is_unbroken = (known[1:] & known[:-1]).sum() > known.sum() / 2
    return Trace("observed", values, style.OBSERVED, "line" if is_unbroken else "dots")


def _described(panel: Panel) -> dict[str, object]:
    """Describe a panel without its values, which are stored apart."""
    lines = [{"name": one.name, "colour": one.colour, "kind": one.kind} for one in panel.lines]
    return panel._asdict() | {"lines": lines}


def _rounded(values: np.ndarray) -> np.ndarray:
    """Round single-precision values to 12 significant bits, so that they compress well."""
    bits = (values.view("<u4") + np.uint32(2**11)) & np.uint32(2**32 - 2**12)
    return np.where(np.isfinite(values), bits.view("<f4"), values)


def _shuffled(values: np.ndarray) -> bytes:
    """Return the first bytes of all values, then the second and so on, which compress better."""
    return values.reshape(-1, 1).view(np.uint8).T.tobytes()


def _stored(id: str, data: bytes) -> str:
    """Return an HTML element that holds compressed data."""
    text = base64.b64encode(zlib.compress(data, 3)).decode()
    return f'<script type="application/octet-stream" id="{id}">{text}</script>'


@cache
def _library() -> str:
    return _stored("plotly", get_plotlyjs().encode())
