"""Values, counts and names as messages show them."""

import difflib
from collections.abc import Collection, Mapping
from decimal import Decimal

import numpy as np

QUOTED_LENGTH = 60
"""Characters of a value that a message repeats."""
LISTED_NAMES = 12
"""Names that a message lists."""


def describe(value: object) -> str:
    """A value as a message shows it: short, however large the value is."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None:
        return "null (which is also how JSON writers save NaN)"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return repr(_shortened(value))
    if isinstance(value, int):
        return str(value) if abs(value) < 10**QUOTED_LENGTH else "a huge integer"
    if isinstance(value, float | Decimal):
        return _shortened(str(value))
    if isinstance(value, Mapping):
        return "a table of keys"
    if isinstance(value, list | tuple):
        return "a list" if value else "an empty list"
    return f"a value of type {type(value).__name__}"


def counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Collection[str]) -> str:
    shown = ", ".join(map(describe, list(names)[:LISTED_NAMES]))
    return shown if len(names) <= LISTED_NAMES else f"{shown} and {len(names) - LISTED_NAMES} more"


def suggest(word: str, options: Collection[str]) -> str:
    """A sentence with the option nearest to `word`, or with all of them if none is near."""
    by_case = {option.casefold(): option for option in options}
    if nearest := difflib.get_close_matches(word[:QUOTED_LENGTH].casefold(), by_case, n=1):
        return f"Did you mean {describe(by_case[nearest[0]])}?"
    return f"Expected one of {listed(options)}." if options else "The economy has none."


def _shortened(text: str) -> str:
    return text if len(text) <= QUOTED_LENGTH else f"{text[:QUOTED_LENGTH]}..."
