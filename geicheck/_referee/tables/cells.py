"""The cells that several tables share."""

import math
from collections.abc import Iterable

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.ranges import MARK
from geicheck._support.arrays import Array
from geicheck._tables.model import Cell, Number, Table

ERROR_SPEC = ".1e"
RATE_SPEC = ".4%"
FREE = 1e-11
"""A good whose supply is worth less than this part of all goods at its node has a price of zero, but for rounding."""


def amount(value: float, scale: float = 0.0, is_marked: bool = False) -> Cell:
    """Rounding noise shows as zero, against the `scale` that the amount could have."""
    return Number(float(value), mark=MARK * is_marked, scale=float(scale) or None)


def rate(value: float, is_marked: bool = False) -> Cell:
    return None if math.isnan(value) else Number(float(value), RATE_SPEC, MARK * is_marked, scale=1)


def good_sizes(economy: Economy, answer: Candidate) -> Array:
    """By good: about how much of it an agent has or uses at a node."""
    amounts = [*economy.endowments, *(plan.consumption + plan.retention for plan in answer.plans)]
    return np.abs(amounts).mean(axis=(0, 1))


def free_price_sizes(economy: Economy, answer: Candidate) -> Array:
    """Node × good: the natural size of a price that is zero but for rounding, and 0 for any other price."""
    amounts = economy.endowments.sum(axis=0) + np.abs(economy.dividends)
    wealth = (amounts * np.abs(answer.p)).sum(axis=1, keepdims=True)
    sizes = np.divide(wealth, amounts, out=np.zeros_like(amounts), where=amounts > 0)
    return np.where(np.abs(answer.p) <= FREE * sizes, sizes, 0.0)


def at_node(is_shown: bool, name: str) -> list[str]:
    """The column of nodes, which a table leaves out if it would only say "today"."""
    return [name] * is_shown


def filled(tables: Iterable[Table]) -> list[Table]:
    return [table for table in tables if len(table.rows)]
