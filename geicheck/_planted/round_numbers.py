"""Numbers as a person would type them."""

import numpy as np

from geicheck._support.arrays import Array


def two_digits(number: float) -> float:
    """Rounded to two significant digits, which moves it by 5% at most."""
    return float(f"{number:.2g}")


def hundredths(weights: Array) -> Array:
    """Shares in proportion to `weights`, in whole hundredths that sum to 1."""
    parts = np.floor(100 * weights / weights.sum())
    parts[0] += 100 - parts.sum()
    return parts / 100


def as_text(number: float) -> str:
    """The number in a formula, with every digit."""
    text = repr(float(number)).removesuffix(".0")
    return f"({text})" if number < 0 else text


def times(factor: float, text: str) -> str:
    return text if factor == 1 else f"{as_text(factor)} * {text}"
