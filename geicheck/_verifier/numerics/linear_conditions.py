"""Homogeneous linear conditions, Σ_k a_k x_k ≤ 0 or = 0, on unknowns x ≥ 0 that may differ in size by any factor.

Coefficients, bounds and the solution are given in logs. Each condition is divided by its largest term at a guess of x,
and each unknown is scaled to its largest coefficient. What is left is an ordinary least-squares problem.
"""

from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Indices
from geicheck._verifier.numerics.least_squares import bounded_fit
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero

# The log of the factor by which a guess may be off: three digits of sixteen can be spared.
POOR_GUESS = 7.0


class LinearConditions:
    def __init__(self, low: Array, high: Array, guess: Array) -> None:
        """The first unknowns have these logs of bounds and of guesses. The next is `one`, for constant terms."""
        self.low, self.high, self.guess = np.r_[low, 0.0], np.r_[high, 0.0], np.r_[guess, 0.0]
        self.one = len(low)
        self.weights, self.equal = np.zeros(0), np.zeros(0, bool)
        self.terms: list[tuple[Any, ...]] = []

    def unknowns(self, guess: Array) -> Indices:
        """New unknowns without bounds, in the shape of `guess`."""
        unbounded = np.full(guess.size, np.inf)
        self.low, self.high = np.r_[self.low, -unbounded], np.r_[self.high, unbounded]
        self.guess = np.r_[self.guess, guess.ravel()]
        return np.arange(len(self.low) - guess.size, len(self.low)).reshape(guess.shape)

    def rows(self, weights: Any, equal: Any) -> Indices:
        """New conditions, in the shape of `weights`. One of weight 0 is left out."""
        self.weights = np.r_[self.weights, weights.ravel()]
        self.equal = np.r_[self.equal, np.broadcast_to(equal, weights.shape).ravel()]
        return np.arange(len(self.weights) - weights.size, len(self.weights)).reshape(weights.shape)

    def add(self, rows: Any, unknowns: Any, coefficients: SignedLog) -> None:
        """Add terms. One with the sign 0 and a finite log is only a yardstick for its row."""
        parts = np.broadcast_arrays(rows, unknowns, coefficients.sign, coefficients.log)
        counted = np.isfinite(parts[3]) & (self.weights[parts[0]] > 0)
        self.terms.append(tuple(part[counted] for part in parts))

    def solve(self) -> Array:
        """log x. If that is far from the guess, the conditions were weighted badly, so it becomes the guess."""
        guess = np.maximum(self.guess, self.low)
        solution = self._fit(guess)
        better = np.where(solution > -np.inf, solution, guess)
        return self._fit(better) if (np.abs(better - guess) > POOR_GUESS).any() else solution

    def _fit(self, guess: Array) -> Array:
        rows, unknowns, signs, logs = map(np.concatenate, zip(*self.terms, strict=True))
        logs = logs - _largest(logs + guess[unknowns], rows, len(self.weights))[rows] + np.log(self.weights[rows])
        target = -np.bincount(rows, np.nan_to_num(signs * np.exp(logs + self.low[unknowns])), len(self.weights))

        is_open = (self.high > self.low)[unknowns] & (signs != 0)
        if not is_open.any():
            return self.low
        kept_rows, rows = np.unique(rows[is_open], return_inverse=True)
        kept, columns = np.unique(unknowns[is_open], return_inverse=True)
        units = _largest(logs[is_open], columns, len(kept))
        low, high = self.low[kept], self.high[kept]
        excess = bounded_fit(
            signs[is_open] * np.exp(logs[is_open] - units[columns]),
            (rows, columns),
            target[kept_rows],
            self.equal[kept_rows],
            upper=np.nan_to_num(-np.exp(high + units) * np.expm1(low - high), nan=np.inf, posinf=np.inf),
        )
        solution = self.low.copy()
        solution[kept] = np.logaddexp(low, np.log(excess) - units)
        return solution


def _largest(logs: Array, groups: Indices, count: int) -> Array:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, logs)
    return finite_or_zero(largest)
