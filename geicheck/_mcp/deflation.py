"""Deflation (Farrell, Birkisson and Funke, 2015): m(x) F(x) has the roots of F, but for those already known."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._mcp.algebra import Point
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.starts import given_start
from geicheck._support.arrays import Array


class Deflation:
    """log m(x), with m = Π (1 + 1 / distance²) over the known equilibria, and any useless solutions of the model.

    Distance counts only spot prices and spending. The rest (σ, portfolios, who produces) can differ between two
    points that are the same equilibrium.
    """

    def __init__(self, mcp: EquilibriumModel, known: list[Candidate], useless: list[Point]) -> None:
        self._mcp = mcp
        self._known = [self._what_is_unique(x) for x in (*(given_start(mcp, each) for each in known), *useless)]

    def __call__(self, x: Array) -> float:
        if not self._known:
            return 0.0
        here = self._what_is_unique(self._mcp.variables.view(x))
        return float(np.log1p(1 / np.square(here - self._known).sum(axis=1)).sum())

    def _what_is_unique(self, x: Point) -> Array:
        return np.append(x.log_price + x.input_price, self._mcp.at(x).agents.expenditure)
