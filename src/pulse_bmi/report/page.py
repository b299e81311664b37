"""A report as one HTML file, which needs no other and may reach no other."""

import base64
import hashlib
import io
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from pulse_bmi._version import SOFTWARE
from pulse_bmi.text.html import paragraph


def page(title: str, subtitle: str, parts: Iterable[str], has_viewer: bool = True) -> str:
    """Join pieces of HTML into a page.

    Browsers run no script in it but the viewer and plotly, which they know by their hashes.
    """
    script, style = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("viewer.js", "page.css")
    )
    digests = (hashlib.sha256(code.encode()).digest() for code in (script, get_plotlyjs()))
    allowed = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    policy = (
        f"default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src {allowed}"
    )
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8">',
        f'<meta name="generator" content="{SOFTWARE}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<style>\n{style}</style>",
        f"<title>{escape(title)}</title><h1>{escape(title)}</h1>{paragraph(subtitle)}",
        *parts,
        f"<script>{script}</script>" if has_viewer else "",
    ]
    return "\n".join([*filter(None, lines), "</html>\n"])


def image(name: str, figure: Figure) -> str:
    """Return a figure as an HTML image that holds its own data."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{escape(name)}" src="data:image/png;base64,{data}">'
