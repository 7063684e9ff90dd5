"""A referee for equilibria of economies with incomplete financial markets.

The names in `__all__` and in `geicheck.testing` are the whole public interface. Each is imported on first use,
so that importing the package, and `geicheck --help`, load no solver.
"""

import importlib
from typing import TYPE_CHECKING, Any

from geicheck._support.errors import InputError
from geicheck._support.version import __version__

if TYPE_CHECKING:
    from geicheck._audit import Audit, verify
    from geicheck._core.economy import Economy
    from geicheck._files.economies import load
    from geicheck._files.writing import save
    from geicheck._pictures.picture import Picture
    from geicheck._pictures.plotting import plot
    from geicheck._proof import Proof, prove
    from geicheck._referee import Check, Result, check, equilibria, load_result, mcp_model, solve
    from geicheck._report import Report, report
    from geicheck._sweep import sweep

__all__ = [
    "Audit",
    "Check",
    "Economy",
    "InputError",
    "Picture",
    "Proof",
    "Report",
    "Result",
    "__version__",
    "check",
    "equilibria",
    "load",
    "load_result",
    "mcp_model",
    "plot",
    "prove",
    "report",
    "save",
    "solve",
    "sweep",
    "verify",
]

_HOMES = {
    "_audit": ("Audit", "verify"),
    "_core.economy": ("Economy",),
    "_files.economies": ("load",),
    "_files.writing": ("save",),
    "_pictures.picture": ("Picture",),
    "_pictures.plotting": ("plot",),
    "_proof": ("Proof", "prove"),
    "_referee": ("Check", "Result", "check", "equilibria", "load_result", "mcp_model", "solve"),
    "_report": ("Report", "report"),
    "_sweep": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
