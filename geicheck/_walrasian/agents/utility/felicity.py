"""The felicity function v, and marginal utility in logarithms as a function of index levels Q.

    U = Σ_nodes weight · v(f(c) + ρ f(w)),   or   Σ_nodes weight · (v(f(c)) + ρ v(f(w)))

with c consumption, w retention, f = constant · Q^α, and v′(x) = x^(−γ), or K − x under the bliss form. Each node has a
*term* for consumption, and one for retention if anyone values that. Under joint retention the two share one argument
x. At a leaf, retention returns nothing, so its best ratio to consumption is then a constant and the two are one level.
Arrays are term × agent × node.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.agents.utility.ces import CesIndex
from geicheck._walrasian.numerics.logarithms import logistic, safe_log

CONSUMPTION, RETENTION = 0, 1
ABSENT = -1e9
"""The log weight of a term that an agent's utility lacks."""
LINEAR = 1e-15
"""Stands in for 1 − α at α = 1, where all of a leaf's spending goes to the better of its two uses."""


class LogDerivatives(NamedTuple):
    log_slope: Array
    """log ∂U/∂log Q."""
    curvature: Array
    """−∂log(∂U/∂Q)/∂log Q, the relative risk aversion in Q."""
    cross_curvature: Array | None
    """−∂log(∂U/∂Q)/∂log Q′ between consumption Q and retention Q′, if any is joint: agent × node."""


@dataclass(frozen=True, eq=False)
class Felicity:
    degree: Array
    """α: agent × node."""
    offset: Array
    """log f at the level 1."""
    log_weight: Array
    """Of the term, times α."""
    risk_aversion: Array
    """γ: agent × node, and 1 under the bliss form."""
    bliss: Array
    """K: agent × 1, and 0 for the agents without one."""
    joint: Mask
    """Agent × node: where the two terms share one v."""
    retained: Array
    """The part of a leaf's one level that joint retention takes: agent × node."""
    consumed: Array

    @classmethod
    def of(
        cls, utilities: Sequence[Utility], index: CesIndex, weights: Array, log_units: Array, is_leaf: Mask
    ) -> "Felicity":
        """`log_units` is the log Q that counts as the level 1: agent × node."""
        rho, degree = np.array([[utility.retention_weight] for utility in utilities]), index.degree
        joint = (rho > 0) & np.array([[utility.retention == "joint"] for utility in utilities]) & (weights > 0)
        log_weight = np.where(weights > 0, safe_log(weights * degree), ABSENT)
        offset = degree * (log_units + (index.shares * safe_log(index.shares)).sum(axis=2))
        terms, retained, consumed = [(offset, log_weight)], np.zeros((1, 1)), np.ones((1, 1))
        if rho.any():
            # c^α + ρ w^α with c + w fixed is largest at w / c = ρ^(1 / (1 − α)).
            concavity, log_rho = np.maximum(1 - degree, LINEAR), safe_log(rho)
            log_ratio = np.where(joint & is_leaf, log_rho / concavity, -np.inf)
            retained, consumed = logistic(log_ratio), logistic(-log_ratio)
            has_term = (rho > 0) & (weights > 0) & ~(joint & is_leaf)
            terms = [
                (offset + concavity * np.logaddexp(0, log_ratio), log_weight),
                (offset + joint * log_rho, np.where(has_term, log_weight + ~joint * log_rho, ABSENT)),
            ]
        offsets, log_weights = map(np.array, zip(*terms, strict=True))
        risk_aversion = np.array([[utility.risk_aversion or 1.0] for utility in utilities]) * (weights > 0)
        bliss = np.array([[utility.bliss or 0.0] for utility in utilities])
        return cls(degree, offsets, log_weights, risk_aversion, bliss, joint & ~is_leaf, retained, consumed)

    def arguments(self, log_levels: Array) -> tuple[Array, Array]:
        """The logarithm of the argument x of v in each term, and of the term's own part of x."""
        own = self.degree * log_levels + self.offset
        return np.where(self.joint, np.logaddexp(*own), own) if self.joint.any() else own, own

    def derivatives(self, log_levels: Array, bliss_margin: float) -> LogDerivatives:
        """∂U/∂log Q = weight · v′(x) · α f, and its curvature is 1 − α + α (−x v″/v′) f / x."""
        whole, own = self.arguments(log_levels)
        log_marginal, risk_aversion = -self.risk_aversion * whole, self.risk_aversion[None]
        if self.bliss.any():
            log_gap, of_bliss = _quadratic(whole, np.where(self.bliss, self.bliss, 1.0), bliss_margin)
            log_marginal = np.where(self.bliss, log_gap, log_marginal)
            risk_aversion = np.where(self.bliss, of_bliss, risk_aversion) * (self.risk_aversion > 0)
        through_v, cross_curvature = self.degree * risk_aversion, None
        if whole is not own:
            share = np.exp(own - whole)
            through_v, cross_curvature = through_v * share, self.joint * through_v[CONSUMPTION] * share[RETENTION]
        curvature = np.broadcast_to(np.maximum(1 - self.degree + through_v, 0.0), own.shape)
        return LogDerivatives(self.log_weight + log_marginal + own, curvature, cross_curvature)

    def satiation(self, log_levels: Array) -> Array:
        """x / K in each term, and 0 in those without a bliss point."""
        counted = (self.bliss > 0) & (self.log_weight > ABSENT)
        return np.exp(np.where(counted, self.arguments(log_levels)[0] - safe_log(self.bliss), -np.inf))


def _quadratic(log_argument: Array, bliss: Array, margin: float) -> tuple[Array, Array]:
    """log v′ (up to a constant) and −x v″/v′ for v = −(K − x)².

    From x = (1 − margin) K on, v′ is extrapolated by a hyperbola with the same value and slope, and so stays positive.
    Demand then exists and obeys Walras' law at every trial price.
    """
    argument, width = np.exp(log_argument), margin * bliss
    beyond = argument - (bliss - width)
    gap = width + np.abs(beyond)
    return np.log(np.where(beyond < 0, gap, width * width / gap)), argument / gap
