"""A document in any of the text formats."""

import shutil

from geicheck._support.errors import InputError
from geicheck._tables.latex import to_latex
from geicheck._tables.markdown import to_markdown
from geicheck._tables.model import Document
from geicheck._tables.spreadsheet import to_csv
from geicheck._tables.terminal import to_text
from geicheck._tables.webpage import to_page

SUFFIXES = {"text": ".txt", "markdown": ".md", "csv": ".csv", "latex": ".tex", "html": ".html"}
FORMATS = tuple(SUFFIXES)

FILE_WIDTH = 120
"""The width of text that goes to a file or a pipe."""

_RENDERERS = {"markdown": to_markdown, "csv": to_csv, "latex": to_latex, "html": to_page}


def render(document: Document, format: str, width: int | None = None) -> str:
    """The whole document, ending in a newline. Text fits `width`, by default the terminal's."""
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose one of {', '.join(FORMATS)}.")
    if format == "text":
        return to_text(document, width or shutil.get_terminal_size((FILE_WIDTH, 0)).columns)
    return _RENDERERS[format](document)
