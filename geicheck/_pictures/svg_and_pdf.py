"""Turns a drawing into small, reproducible SVG and PDF files, in which names stay text."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

from geicheck._tables.cells import printable
from geicheck._tables.model import Figure

Labeller: TypeAlias = Callable[[str], str]
Drawing: TypeAlias = Callable[[Any, Labeller], None]
"""Draws on a matplotlib figure, passing each of the user's names through the labeller."""

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
"""After Okabe and Ito's palette, which stays distinct under colour blindness."""

SIGNATURE = "Written by geicheck report"
"""In every file of a report. A file without it is somebody's own, and a report never replaces it."""

# Comes with matplotlib, so that figures look the same everywhere.
_FONT = "DejaVu Sans"
_WIDTH_INCHES = 7.5
_LONGEST_LABEL = 28
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": [_FONT],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    # Text as text, so that a browser can set any script; and the same ids on every run.
    "svg.fonttype": "none",
    "svg.hashsalt": "geicheck",
    "savefig.dpi": 160,
}
_PATH_DATA = re.compile(r' d="[^"]*"(?=[^<>]*>)')


def figure(title: str, stem: str, note: str, height: float, draw: Drawing) -> Figure:
    """For a report. `height` is in inches."""
    return Figure(title, stem, render(draw, height, "svg", SIGNATURE), render(draw, height, "pdf", SIGNATURE), note)


def render(draw: Drawing, height: float, format: str, creator: str = "geicheck") -> bytes:
    """The file's content, with no date in it."""
    if format == "svg":
        return _compact(_save(draw, height, _shortened, format, {"Creator": creator, "Date": None}).decode()).encode()
    return _save(draw, height, _in_font, format, {"Creator": creator, "CreationDate": None} if format == "pdf" else {})


def name_ticks(axes: Any, names: list[str], room: int) -> None:
    """Names at 0, 1, … on the horizontal axis, slanted if they need more than `room` characters."""
    slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), names, **(slanted if len(names) * max(map(len, names)) > room else {}))
    axes.grid(False, axis="x")


def plain_log_ticks(axis: Any) -> None:
    """Round numbers on a logarithmic axis, without matplotlib's formulas, which are off so that names stay text."""
    from matplotlib import ticker

    low, high = axis.get_data_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)) if high > 10 * low else ticker.MaxNLocator(7))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def _save(draw: Drawing, height: float, label: Labeller, format: str, metadata: dict[str, Any]) -> bytes:
    from matplotlib import figure, style

    output = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # In SVG the browser supplies the glyphs that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        canvas = figure.Figure((_WIDTH_INCHES, height), layout="constrained")
        draw(canvas, label)
        canvas.savefig(output, format=format, metadata=metadata)
    return output.getvalue()


def _shortened(name: str) -> str:
    # XML has no place for these two.
    text = printable(name).replace("\ufffe", "?").replace("\uffff", "?")
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _in_font(name: str) -> str:
    """A PDF embeds its font, so a character that the font lacks appears as its code point."""
    from matplotlib import font_manager

    glyphs = font_manager.get_font(font_manager.findfont(_FONT)).get_charmap()
    return _shortened("".join(each if ord(each) in glyphs else f"[U+{ord(each):04X}]" for each in printable(name)))


def _compact(svg: str) -> str:
    """Without indentation, the names of groups, or coordinates finer than the tenth of a point that a screen shows."""

    def shorten(data: re.Match[str]) -> str:
        return re.sub(r"(\.\d)\d+", r"\1", re.sub(r"\s+", " ", data[0]))

    unnamed = re.sub(r'<g id="\w+"', "<g", svg)
    return re.sub(r">\s*\n\s*<", "><", _PATH_DATA.sub(shorten, unnamed))
