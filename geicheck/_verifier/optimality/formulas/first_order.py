"""The errors of the first-order conditions at given multipliers μ, weights of the kinks, and a point y near the plan.

A supergradient at y proves that y is optimal. So besides the conditions in `certificate`, two things count as errors:
the distance from the plan to y, and any weight on an argument of a kink that is not active, by its gap in money.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.formulas.derivatives import Evaluation, Function
from geicheck._verifier.formulas.kinks import gap
from geicheck._verifier.formulas.uncertainty import Uncertainty
from geicheck._verifier.numerics.signed_logs import SignedLog
from geicheck._verifier.optimality.certificate import SMALL_AMOUNT, Certificate
from geicheck._verifier.optimality.choices import Bundles, Choices
from geicheck._verifier.violation import finite

# A slope that is less than the exponential of this, relative to a usual price, is zero in the limit.
LOG_VANISHING_SLOPE = -300.0


@dataclass(frozen=True, eq=False)
class Problem:
    """One agent's problem, or one firm's."""

    function: Function
    bundles: Bundles
    means: Array
    absent: Mask
    """Goods of which no trace can be had: node × good."""
    choices: Choices | None = None
    """An agent's."""
    given_multipliers: Array | None = None
    """A firm's log μ: a unit of money is worth 1/p of its output."""

    @cached_property
    def plan(self) -> SignedLog:
        return self.function.just_inside(self.bundles.amounts)

    @cached_property
    def usual_amounts(self) -> Array:
        """The agent's part of supply, or what it has if that is more."""
        return np.maximum(self.bundles.scale, np.abs(self.bundles.amounts))

    @cached_property
    def has_choice(self) -> Mask:
        """By node."""
        return np.ones(len(self.means), bool) if self.choices is None else ~self.choices.without_income

    @cached_property
    def movable(self) -> Mask:
        return self.function.depends_on & ~self.absent[:, None] & self.has_choice[:, None, None]

    @cached_property
    def free(self) -> Mask:
        return self.bundles.prices <= 0

    @cached_property
    def _purchases(self) -> Array:
        """The value of what is bought for its utility alone, up to the agent's part of supply: node × amount."""
        bundles = self.bundles
        values = np.minimum(bundles.sizes, 1.0) * bundles.scale * np.maximum(bundles.prices, 0.0)
        return (values if self.choices is None else values * ~self.choices.is_stored).reshape(len(values), -1)

    @cached_property
    def at_corner(self) -> Mask:
        return (self._purchases.sum(axis=1) < SMALL_AMOUNT * self.means) & (self.given_multipliers is None)

    def read_multipliers(self, slopes: SignedLog) -> Array:
        """log μ: slope over price for the largest purchase, or at a corner the least at which nothing gains."""
        if self.given_multipliers is not None:
            return self.given_multipliers
        logs = np.where(self.free, -np.inf, slopes.log_positive_part - np.log(self.bundles.prices))
        logs = logs.reshape(len(logs), -1)
        read = np.where(self.at_corner, logs.max(axis=1), logs[np.arange(len(logs)), self._purchases.argmax(axis=1)])
        return read if self.choices is None else self.choices.trades.raise_multipliers(read, self.at_corner)

    def net_prices(self, log_multipliers: Array) -> Array:
        return self.bundles.prices if self.choices is None else self.choices.net_prices(log_multipliers)


@dataclass(frozen=True, eq=False)
class Trial:
    """An attempt at a certificate. Without weights, the active arguments have all; without μ, it is read off."""

    problem: Problem
    evaluation: Evaluation
    weights: Sequence[Array]
    slopes: SignedLog
    kink_adjoints: dict[int, SignedLog]
    log_multipliers: Array

    @classmethod
    def at(
        cls, problem: Problem, point: SignedLog, weights: Sequence[Array] = (), log_multipliers: Array | None = None
    ) -> "Trial":
        evaluation = problem.function.at(point)
        weights = weights or evaluation.weights
        slopes, adjoints = evaluation.gradient(weights)
        read = problem.read_multipliers(slopes) if log_multipliers is None else log_multipliers
        return cls(problem, evaluation, weights, slopes, adjoints, read)

    def moved_to(self, point: SignedLog) -> "Trial":
        return self.at(self.problem, point, self.weights, self.log_multipliers)

    @property
    def point(self) -> SignedLog:
        return self.evaluation.amounts

    @cached_property
    def worth(self) -> Array:
        """Marginal utility in the node's numeraire."""
        return self.slopes.value(self.log_multipliers[:, None, None])

    @cached_property
    def net_prices(self) -> Array:
        return self.problem.net_prices(self.log_multipliers)

    @cached_property
    def _changes(self) -> Array:
        """y − x."""
        moved = self.point.log != self.problem.plan.log
        return np.where(moved, self.point.value() - self.problem.bundles.amounts, 0.0) if moved.any() else 0.0 * moved

    @cached_property
    def wants_free(self) -> Mask:
        """Free goods of which more is better. However little better, the agent then has no best plan."""
        if not (free := self.problem.free & self.problem.has_choice[:, None, None]).any():
            return free
        log_usual = self.log_multipliers[:, None, None] + np.log(self.problem.bundles.price_scale)
        return free & (self.slopes.log_positive_part > log_usual + LOG_VANISHING_SLOPE)

    @cached_property
    def bundle_errors(self) -> Array:
        bundles = self.problem.bundles
        changes = np.clip(finite(self._changes / bundles.scale), -1.0, 1.0)
        errors = bundles.errors(self.worth, self.net_prices, bundles.sizes + changes)
        errors = np.where(np.abs(changes) > np.abs(errors), changes, errors)
        if (unwanted := self.problem.free & (self.worth < 0)).any():
            # A free good has no price to measure a loss against, so the harm is measured in money.
            harm = self.worth * (bundles.amounts - bundles.lower) / self.problem.means[:, None, None]
            errors = np.where(unwanted, np.minimum(np.maximum(errors, harm), -np.abs(changes)), errors)
        errors[self.wants_free] = 1.0
        errors[~self.problem.has_choice] = 0.0
        errors[self.evaluation.outside_domain] = 1.0
        return errors

    @cached_property
    def slope_error(self) -> float:
        """How far the slopes may be from a supergradient, through rounding or through the gaps at kinks.

        A gap is measured against the means at its node, or against all means if it belongs to no node.
        """
        uncertainty = Uncertainty(self.evaluation, self.problem.usual_amounts)
        errors, means = [uncertainty.cancellation], SignedLog.of(self.problem.means, self.log_multipliers)
        for number, each in enumerate(self.evaluation.kinks):
            loss = abs(self.kink_adjoints[number]) * gap(
                each.kink, self.weights[number], uncertainty.log_rounding[number]
            )
            if each.nodes is None:
                errors.append(finite(loss.value(means.sum(axis=0).log)).max())
            else:
                errors.append((finite(loss.value(means.log[each.nodes])) * self.problem.has_choice[each.nodes]).max())
        return min(max(errors), 1.0)

    @cached_property
    def certificate(self) -> Certificate:
        problem, bundles, log_mu = self.problem, self.problem.bundles, self.log_multipliers
        if problem.choices is None:
            return Certificate(log_mu, self.bundle_errors, np.zeros((0, 0)), np.array([self.slope_error]))
        spent = self.slopes * self.point
        if (floor := np.where(bundles.lower > -np.inf, bundles.lower, 0.0)).any():
            # An amount at a bound other than zero costs its price, whatever its slope.
            at_floor = SignedLog.of(floor * self.net_prices, log_mu[:, None, None]) - self.slopes * SignedLog.of(floor)
            spent += at_floor.where(bundles.sizes < SMALL_AMOUNT, SignedLog.zeros(()))
        moved = abs(self.slopes * SignedLog.of(self._changes)).sum(axis=(1, 2)).log
        certificate = problem.choices.certificate(log_mu, self.bundle_errors, spent.sum(axis=(1, 2)), moved)
        certificate.present_value[0] = max(certificate.present_value[0], self.slope_error)
        return certificate

    @cached_property
    def error(self) -> float:
        return float(self.certificate.errors)

    @property
    def first_order_error(self) -> float:
        """Without that in present values, which small changes in a plan may make large."""
        return max(np.abs(self.bundle_errors).max(), np.abs(self.certificate.trades).max(initial=0.0))
