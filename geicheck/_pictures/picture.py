"""A drawing with its title and caption, which shows itself in a notebook and can be saved."""

import textwrap
from dataclasses import dataclass
from typing import Any

from geicheck._files.decoding import PathLike, as_path
from geicheck._files.writing import write_atomically
from geicheck._pictures import svg_and_pdf
from geicheck._pictures.svg_and_pdf import Drawing, Labeller
from geicheck._support.errors import InputError
from geicheck._tables.model import Figure

FORMATS = ("svg", "pdf", "png")
CAPTION_WIDTH = 125
"""Characters on a line."""
TITLE_INCHES, LINE_INCHES = 0.3, 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Picture:
    """What `plot` draws. A notebook shows it, and `save` writes it to a file."""

    _title: str
    _caption: str
    _height: float
    _draw: Drawing

    def save(self, path: PathLike) -> None:
        """Write the picture as SVG, PDF or PNG, according to the ending of `path`."""
        write_atomically(path, self._render(format_of(path)))

    def __repr__(self) -> str:
        return f"<Picture: {self._title}>"

    def _repr_svg_(self) -> str:
        return self._render("svg").decode()

    def _in_report(self, stem: str) -> Figure:
        return svg_and_pdf.figure(self._title, stem, self._caption, self._height, self._draw)

    def _render(self, format: str) -> bytes:
        lines = textwrap.wrap(self._caption, CAPTION_WIDTH)

        def draw(canvas: Any, label: Labeller) -> None:
            self._draw(canvas, label)
            canvas.suptitle(self._title, fontweight="bold")
            canvas.supxlabel("\n".join(lines), fontsize=7.5, color="#555555")

        return svg_and_pdf.render(draw, self._height + TITLE_INCHES + LINE_INCHES * len(lines), format)


def format_of(path: PathLike) -> str:
    format = as_path(path).suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise InputError(f"{path}: expected a name that ends in .svg, .pdf or .png")
    return format
