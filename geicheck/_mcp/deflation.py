"""Steering away from equilibria that are already known."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.model.variables import Point
from geicheck._mcp.reading import Reading
from geicheck._mcp.starts.given import given_start
from geicheck._support.arrays import Array


class Deflation:
    """log m(x), with m = Π (1 + 1 / distance²) over the known equilibria.

    Distance counts only spot prices and spending. The rest (σ, portfolios, who produces) can differ between two
    points that are the same equilibrium.
    """

    def __init__(self, statement: Statement, known: list[Candidate]) -> None:
        self._statement = statement
        self._known = [self._what_is_unique(given_start(statement, candidate)) for candidate in known]

    def __call__(self, x: Array) -> float:
        if not self._known:
            return 0.0
        here = self._what_is_unique(self._statement.variables.view(x))
        return float(np.log1p(1 / np.square(here - self._known).sum(axis=1)).sum())

    def _what_is_unique(self, x: Point) -> Array:
        return np.append(x.log_price, Reading(self._statement.calibration, x).spending)
