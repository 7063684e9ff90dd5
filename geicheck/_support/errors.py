"""The one exception that bad input raises."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """The input or the call is wrong. `problems` lists everything that was found, one sentence each."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which could not be imported ({error}). "
            f'In the geicheck folder, run: pip install ".[{extra}]"'
        ) from error
