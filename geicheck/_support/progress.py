"""One line of progress on a terminal."""

import shutil
import sys
import time

from geicheck._support.control_characters import printable

QUIET_SECONDS = 1.0
"""Work that ends sooner shows nothing."""
REFRESH_SECONDS = 0.1


class Progress:
    """A context in which `show` rewrites one line of standard error, if that is a terminal."""

    def __init__(self, enabled: bool = True) -> None:
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._due = time.monotonic() + QUIET_SECONDS
        self._width = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        if not self._enabled or time.monotonic() < self._due:
            return
        line = printable(text)[: shutil.get_terminal_size().columns - 1].ljust(self._width)
        print("\r" + line, end="", file=sys.stderr, flush=True)
        self._width = len(line)
        self._due = time.monotonic() + REFRESH_SECONDS
