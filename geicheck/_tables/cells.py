"""How a cell reads as plain text, and how much room it takes."""

import math
import re
import unicodedata

from geicheck._support.control_characters import printable
from geicheck._tables.model import Cell, Link, Number

_FIXED_POINT = re.compile(r"(\+?)\.(\d+)f")
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)

# Powers of ten. Below the first, fixed point is mostly leading zeros. From the second on, it has too many digits
# to count by eye.
_SMALLEST_FIXED, _SMALLEST_TOO_LONG = -3, 10
# From a thousand on, a number gives up the decimals that would take it past nine digits.
_THOUSAND, _MOST_DIGITS = 3, 9


def display_width(text: str) -> int:
    """The columns that printable `text` fills in a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in unicodedata.normalize("NFC", text)
        if unicodedata.category(character) not in {"Mn", "Me", "Cf"}
    )


def digits(number: Number) -> str:
    """The number without its mark. Zero never has a minus sign."""
    value = float(number.value)
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "∞" if value > 0 else "-∞"
    fixed = _FIXED_POINT.fullmatch(number.spec)
    if fixed:
        size = max(abs(value), abs(number.scale or 0.0))
        text = _fixed_point(value, size, sign=fixed[1], decimals=int(fixed[2]), scale=number.scale)
    else:
        text = format(round(value) if number.spec.endswith("d") else value, number.spec)
    if text.startswith("-") and not re.search("[1-9]", text.partition("e")[0]):
        return ("+" if number.spec.startswith("+") else "") + text[1:]
    return text


def _fixed_point(value: float, size: float, sign: str, decimals: int, scale: float | None) -> str:
    if size == 0 or scale == 1:
        return f"{value:{sign}.{decimals}f}"
    power = math.floor(math.log10(size))
    if _SMALLEST_FIXED <= power < _SMALLEST_TOO_LONG:
        if power >= _THOUSAND:
            decimals = min(decimals, max(0, _MOST_DIGITS - power - 1))
        return f"{value:{sign}.{decimals}f}"
    if abs(value) / size < 0.5 * 10.0**-decimals:
        return "0"
    # Two digits fewer leave room for the exponent.
    return f"{value:{sign}.{max(2, decimals - 2)}e}"


def plain(cell: Cell) -> str:
    """The cell as one printable line, without a number's mark."""
    if isinstance(cell, Number):
        return digits(cell)
    return printable(cell.text if isinstance(cell, Link) else cell or "")


def mark(cell: Cell) -> str:
    return printable(cell.mark) if isinstance(cell, Number) else ""


def is_numeral(text: str) -> bool:
    """Whether `text` is just a decimal number, as one with more digits than a double must be."""
    return _NUMERAL.fullmatch(text) is not None
