"""The operations that have no derivative: min, max, worst, cvar, and a standard deviation at zero.

Each is the least (or greatest) of the sums Σ_k w_k z_k of its arguments z over a set of weights w:

    min, max, worst       w ≥ 0,              Σ w = 1
    cvar                  0 ≤ w ≤ π / α,      Σ w = 1
    standard deviation    Σ w² / π ≤ 1,       Σ w = 0

So any weights in that set give a bound on it, and the chain rule with those weights gives a supergradient, up to the
gap between that bound and its value. Arrays here have the axes argument × instance, with one instance for each node.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero

# Weights that sum to within this of their total are left as they are.
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class LowestArguments:
    """The mean of the lowest arguments, each up to its cap, or with `direction` −1 of the highest."""

    arguments: SignedLog
    caps: Array
    direction: float = 1.0

    @cached_property
    def _order(self) -> Indices:
        sign = self.direction * self.arguments.sign
        return np.lexsort((np.where(sign == 0, 0.0, sign * self.arguments.log), sign), axis=0)

    @cached_property
    def weights(self) -> Array:
        """Those that attain its value."""
        caps, weights = self.caps[self._order, 0], np.empty(self.arguments.shape)
        np.put_along_axis(weights, self._order, np.clip(1 - (caps.cumsum(axis=0) - caps), 0.0, caps), axis=0)
        return weights

    @cached_property
    def value(self) -> SignedLog:
        return (self.arguments * SignedLog.of(self.weights)).sum(axis=0)

    @cached_property
    def marginal(self) -> tuple[Indices, Indices]:
        """The place of the last argument that has weight."""
        instances = np.arange(self.weights.shape[1])
        return self._order[(self.weights > 0).sum(axis=0) - 1, instances], instances

    @cached_property
    def gaps(self) -> SignedLog:
        return self.arguments - self.arguments[self.marginal]

    def tied(self, log_uncertainty: Array) -> Mask:
        """The arguments that could change places, if each is known only to within exp(log_uncertainty)."""
        near = self.gaps.log <= np.logaddexp(log_uncertainty, log_uncertainty[self.marginal])
        return near & (near.sum(axis=0) > 1)

    def admissible(self, weights: Array, tied: Mask) -> Array:
        """Weights in the set: the tied arguments share what is theirs in about the proportions of `weights`."""
        total = (self.weights * tied).sum(axis=0)
        shared = np.fmin(np.nan_to_num(weights / weights.sum(axis=0)) * total, self.caps)
        # Rounding apart, something is left only where a cap binds. It goes to those with weight, if they have room.
        for eligible in (tied & (shared > 0), tied):
            room, left = (self.caps - shared) * eligible, total - shared.sum(axis=0)
            shared = shared + room * np.clip(np.nan_to_num(left / room.sum(axis=0)), 0.0, 1.0) * (left > ROUNDING)
        return np.where(tied, shared, self.weights)


@dataclass(frozen=True, eq=False)
class StandardDeviation:
    arguments: SignedLog
    probabilities: Array
    direction = -1.0

    @cached_property
    def value(self) -> SignedLog:
        return (self.gaps * SignedLog.of(self.weights)).sum(axis=0)

    @cached_property
    def gaps(self) -> SignedLog:
        return deviations(self.arguments, self.probabilities, axis=-2)

    @cached_property
    def weights(self) -> Array:
        gaps = self.gaps.value(finite_or_zero(self.gaps.log.max()))
        return np.nan_to_num(self.probabilities * gaps / np.sqrt((self.probabilities * gaps**2).sum()))

    def tied(self, log_uncertainty: Array) -> Mask:
        return np.full(self.arguments.shape, (self.gaps.log <= log_uncertainty.max()).all())

    def admissible(self, weights: Array, tied: Mask) -> Array:
        centred = np.nan_to_num(weights - self.probabilities * weights.sum())
        return np.where(tied, centred / max(np.sqrt((centred**2 / self.probabilities).sum()), 1.0), self.weights)


Kink = LowestArguments | StandardDeviation


def deviations(outcomes: SignedLog, probabilities: Array, axis: int) -> SignedLog:
    """Outcomes less their mean. A second pass makes them sum to zero even if they are no larger than rounding."""
    for _ in range(2):
        outcomes = outcomes - (outcomes * SignedLog.of(probabilities)).sum(axis, keepdims=True)
    return outcomes


def gap(kink: Kink, weights: Array, log_rounding: Array) -> SignedLog:
    """How far Σ w z may be from the kink's value, by instance, if each argument may be off by exp(log_rounding)."""
    hidden = np.where(kink.tied(log_rounding), log_rounding, -np.inf).max(axis=0)
    return abs((kink.gaps * SignedLog.of(weights - kink.weights)).sum(axis=0)) + SignedLog.of(2.0, hidden)
