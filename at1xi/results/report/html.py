"""The parts of a page that holds all that it shows, and so works offline."""

import base64
import json
import zlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

from .chart import Chart, interactive

# The browser itself sees to it that nothing is fetched. Plotly's 3D scenes compile their own code.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def document(title: str, parts: Iterable[str]) -> bytes:
    style, script = ((files(__package__) / n).read_text("utf-8") for n in ("page.css", "page.js"))
    head = (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>at1xi: {escape(title)}</title><style>{style}</style></head>"
        f"<body><h1>{escape(title)}</h1>"
        '<noscript><p class="warning">The plots of this page need JavaScript.</p></noscript>'
    )
    foot = (
        "<footer>The plots are drawn by plotly.js (MIT licence, Plotly, Inc.).</footer>"
        f'<script type="text/plain" id="plotly">{_plotly()}</script>'
        f'<script type="module">{script}</script></body></html>\n'
    )
    return "\n".join([head, *parts, foot]).encode(errors="replace")


@cache
def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return packed(get_plotlyjs().encode(), level=2)


def packed(content: bytes, level: int = 6) -> str:
    """page.js unpacks it."""
    return base64.b64encode(zlib.compress(content, level)).decode()


def data(content: Any) -> str:
    """For page.js to read. No text in it can end the element."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return f'<script type="application/json">{text}</script>'


def heading(words: str) -> str:
    return f"<h2>{escape(words)}</h2>"


def warning(words: str) -> str:
    return f'<p class="warning">{escape(words)}</p>'


def paragraph(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def charts(shown: Iterable[Chart]) -> str:
    parts = (f'<div class="chart">{data(interactive(chart))}</div>' for chart in shown)
    return f'<div class="charts">{"".join(parts)}</div>'


def gallery(pictures: Mapping[str, bytes]) -> str:
    """Of PNG files, by their names."""
    images = (
        f'<img alt="{escape(name.removesuffix(".png"))}" '
        f'src="data:image/png;base64,{base64.b64encode(content).decode()}">'
        for name, content in pictures.items()
    )
    return f'<div class="pictures">{"".join(images)}</div>'


def _row(cells: Sequence[Any], tag: str = "td") -> str:
    texts = (f"{c:.5g}" if isinstance(c, float) else "" if c is None else str(c) for c in cells)
    head, *rest = map(escape, texts)
    return f"<tr><th>{head}</th>{''.join(f'<{tag}>{text}</{tag}>' for text in rest)}</tr>"


def table(columns: Mapping[str, Mapping[str, Any]], keys: Iterable[str]) -> str:
    """With a row for each of the keys that a column has."""
    rows = [_row(["", *columns], "th")] if len(columns) > 1 else []
    for key in keys:
        if any(key in column for column in columns.values()):
            rows.append(_row([key.replace("_", " "), *(c.get(key) for c in columns.values())]))
    return f"<table>{''.join(rows)}</table>"


def listing(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    return f"<table>{_row(headings, 'th')}{''.join(map(_row, rows))}</table>"
