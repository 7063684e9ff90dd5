"""Numbers as written: an int, a float that prints as it was written, or else text such as "1/3"."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.limits import MAX_TEXT
from geicheck._support.messages import describe

Written: TypeAlias = int | float | str

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,9})?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.ASCII)
_LARGEST_BITS = 1023
"""An integer of this many bits is a finite double."""
_FRACTION_BITS = 3 * MAX_TEXT
"""A decimal digit holds more than 3 bits."""


def as_written(value: object) -> Written:
    """`value` in a form that JSON and TOML keep exactly. Raises `Unreadable` unless it is a finite number."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 and value.dtype.kind in "iuf":
        value = value.tolist()
    if isinstance(value, float | np.floating):
        if math.isfinite(value):
            return float(value)
        raise Unreadable(f"expected a finite number, found {value}")
    if isinstance(value, int) and not isinstance(value, bool):
        if value.bit_length() <= _LARGEST_BITS:
            return int(value)
        raise _out_of_range(value)
    if isinstance(value, Fraction):
        return _written_fraction(value)
    if isinstance(value, Decimal):
        return _written_decimal(value)
    if isinstance(value, str):
        return _written_text(value)
    raise Unreadable(f"expected a number, found {describe(value)}")


def to_float(number: Written) -> float:
    """The nearest double."""
    if isinstance(number, str) and "/" in number:
        numerator, denominator = number.split("/")
        return int(numerator) / int(denominator)
    return float(number)


def to_fraction(number: Written) -> Fraction:
    """The number that the digits spell, so that 0.1 is a tenth."""
    # By way of a Decimal it takes half the time.
    return Fraction(number if isinstance(number, str | int) else Decimal(str(number)))


def last_digit(value: object) -> float:
    """What one unit in the last digit of a readable number is worth. A fraction is exact, and gives 0."""
    text = _tidied(str(value))
    if "/" in text or isinstance(value, Fraction):
        return 0.0
    return float(f"1e{Decimal(text).as_tuple().exponent}")


def _tidied(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def _written_text(text: str) -> Written:
    if len(text) > MAX_TEXT:
        raise _too_long()
    match = _NUMBER.fullmatch(_tidied(text))
    if match is None:
        hint = " (write decimals with a point)" if re.fullmatch(r"[-+\d]+,\d+", text.strip()) else ""
        raise Unreadable(f'expected a number or a fraction such as "1/3", found {describe(text)}{hint}')
    numerator = _written_decimal(Decimal(match[1]))
    if match[2] is None:
        return numerator
    denominator = to_fraction(_written_decimal(Decimal(match[2])))
    if not denominator:
        raise Unreadable(f"expected a finite number, found {describe(text)}")
    return _written_fraction(to_fraction(numerator) / denominator)


def _written_decimal(value: Decimal) -> Written:
    if not value.is_finite():
        raise Unreadable(f"expected a finite number, found {value}")
    text = str(value)
    if len(text) > MAX_TEXT:
        raise _too_long()
    nearest = float(text)
    if math.isinf(nearest) or (value and not nearest):
        raise _out_of_range(value)
    return nearest if Decimal(repr(nearest)) == value else text


def _written_fraction(value: Fraction) -> Written:
    # A Fraction keeps NumPy integers as they are.
    numerator, denominator = int(value.numerator), int(value.denominator)
    if numerator.bit_length() + denominator.bit_length() > _FRACTION_BITS:
        raise _too_long()
    if (numerator // denominator).bit_length() > _LARGEST_BITS or (numerator and not numerator / denominator):
        raise _out_of_range(str(value))
    return numerator if denominator == 1 else f"{numerator}/{denominator}"


def _too_long() -> Unreadable:
    return Unreadable(f"expected a number within the limit of {MAX_TEXT:,} characters, found a longer one")


def _out_of_range(value: object) -> Unreadable:
    return Unreadable(f"expected a finite number that a double can hold, found {describe(value)}")
