"""Named forms of utility. Each is one file in this folder, which nothing else needs to mention. It has:

    TITLE         how messages call the form
    KEYS          the keys that it adds to `utility`, each with its JSON Schema
    SHARED_KEYS   the other keys that may stand beside them
    applies       (section) → whether a utility is of this form
    define        (section, scope, timeline, discount) → a `Definition`, or None once a problem is reported

`define` reads exact numbers. Its trees are then shown to be concave, or refused, like those of any formula.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType

from geicheck._parsing.section import Section


@cache
def all_forms() -> tuple[ModuleType, ...]:
    """Those with keys of their own come first."""
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return tuple(sorted(modules, key=lambda form: not form.KEYS))


def form_of(section: Section) -> ModuleType | None:
    return next((form for form in all_forms() if form.applies(section)), None)
