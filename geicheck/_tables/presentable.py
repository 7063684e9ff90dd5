"""What makes a result readable in a terminal, a notebook and pandas."""

import textwrap
from abc import ABC, abstractmethod
from typing import Any

from geicheck._tables.cells import printable
from geicheck._tables.frames import to_frames
from geicheck._tables.model import Document, Paragraph
from geicheck._tables.render import render

# Enough for a title and a verdict, and short enough to read in a list of results.
_REPR_WIDTH = 160


class Presentable(ABC):
    """A mixin for anything that can describe itself as a document."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # `dataclass` writes a repr of every array, unless the class has one of its own.
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    @abstractmethod
    def _document(self) -> Document: ...

    def to_frames(self) -> dict[str, Any]:
        """The tables as pandas DataFrames in full precision, keyed by title."""
        return to_frames(self._document())

    def __str__(self) -> str:
        return render(self._document(), "text").rstrip("\n")

    def __repr__(self) -> str:
        document = self._document()
        opening = [block.text for block in document.blocks if isinstance(block, Paragraph)][:1]
        summary = printable(". ".join(filter(None, [document.title, *opening])))
        return f"<{type(self).__name__}: {textwrap.shorten(summary, _REPR_WIDTH, placeholder=' …')}>"

    def _repr_html_(self) -> str:
        from geicheck._tables.webpage import to_fragment

        return to_fragment(self._document())
