"""A document in any of the text formats."""

import importlib
import shutil

from geicheck._support.errors import InputError
from geicheck._tables.model import Document
from geicheck._tables.terminal import to_text

SUFFIXES = {"text": ".txt", "markdown": ".md", "csv": ".csv", "latex": ".tex", "html": ".html"}
FORMATS = tuple(SUFFIXES)

FILE_WIDTH = 120
"""The width of text that goes to a file or a pipe."""

_RENDERERS = {
    "markdown": ("markdown", "to_markdown"),
    "csv": ("spreadsheet", "to_csv"),
    "latex": ("latex", "to_latex"),
    "html": ("webpage", "to_page"),
}
"""Each module is imported when its format is asked for, so that a command starts sooner."""


def render(document: Document, format: str, width: int | None = None) -> str:
    """The whole document, ending in a newline. Text fits `width`, by default the terminal's."""
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose one of {', '.join(FORMATS)}.")
    if format == "text":
        return to_text(document, width or shutil.get_terminal_size((FILE_WIDTH, 0)).columns)
    module, function = _RENDERERS[format]
    return getattr(importlib.import_module(f"geicheck._tables.{module}"), function)(document)
