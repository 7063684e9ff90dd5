"""The felicity function v, and marginal utility in logarithms as a function of index levels Q.

    U = Σ_terms weight · v(x),   x = f = constant · Q^α,   v′(x) = x^(−γ), or K − x under the bliss form.

There is one term for each level (see `layout`), and a last one for today's retention if anyone values that. Under
joint retention today's two terms share one argument, x = f(c) + ρ f(w). In a state, retention returns nothing, so its
best ratio to consumption is a constant and the two count as one level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.utility.ces import CesIndex
from geicheck._walrasian.numerics import safe_log

CONSUMPTION_TODAY, RETENTION_TODAY, LAST_TERM = 0, -1, np.s_[:, -1:]
"""Positions among the terms. `LAST_TERM` is today's retention as an agent × 1 array."""
ABSENT = -1e9
"""The log weight of a term that an agent's utility lacks."""
LINEAR = 1e-15
"""Stands in for 1 − α at α = 1, where all of a state's spending goes to the better of its two uses."""


class LogDerivatives(NamedTuple):
    log_slope: Array
    """log ∂U/∂log Q: agent × term."""
    curvature: Array
    """−∂log(∂U/∂Q)/∂log Q, the relative risk aversion in Q: agent × term."""
    cross_curvature: Array
    """−∂log(∂U/∂Q)/∂log Q′ between today's consumption Q and retention Q′, one per agent."""


@dataclass(frozen=True, eq=False)
class Felicity:
    uses: int
    """1, or 2 if a node's spending is split between consumption and separately valued retention."""
    level_terms: slice
    has_retention_term: bool
    degree: Array
    """α: agent × term."""
    offset: Array
    """log f at level 1: agent × term."""
    log_weight: Array
    risk_aversion: Array
    """γ: agent × 1 or agent × term, and 1 under the bliss form."""
    bliss: Array
    """K: agent × 1, and 0 for the agents without one."""
    values_retention: NDArray[np.bool_]
    """ρ > 0: agent × 1."""
    joint: NDArray[np.intp]
    """The agents whose consumption and retention today share one v."""
    consumed: Array
    retained: Array
    """The two parts into which joint retention splits the first use's level in a state: agent × node."""

    @classmethod
    def of(cls, economy: Economy, index: CesIndex, log_units: Array) -> "Felicity":
        """`log_units` is the log Q that counts as level 1: agent × node."""
        utilities = [agent.utility for agent in economy.agents]
        rho = np.array([[utility.retention_weight] for utility in utilities])
        log_rho = np.where(rho > 0, safe_log(rho), ABSENT)
        joint = (rho > 0) & np.array([[utility.retention == "joint"] for utility in utilities])
        degree, log_weight = index.degree, np.log([agent.weights for agent in economy.agents])
        offset = degree * (log_units + (index.shares * safe_log(index.shares)).sum(axis=2))
        in_states = np.arange(degree.shape[1]) > 0

        # c^α + ρ w^α with c + w fixed is largest at w / c = ρ^(1 / (1 − α)).
        concavity = np.maximum(1 - degree, LINEAR)
        log_ratio = np.where(joint & in_states, log_rho / concavity, -np.inf)
        terms = [(degree, offset + concavity * np.logaddexp(0, log_ratio), log_weight)]
        separate = (rho > 0) & ~joint & in_states
        if separate.any():
            terms.append((degree, offset, np.where(separate, log_weight + log_rho, ABSENT)))
        uses = len(terms)
        if rho.any():
            terms.append((degree[:, :1], offset[:, :1] + joint * log_rho, ~joint * log_rho))

        degrees, offsets, log_weights = (np.hstack(column) for column in zip(*terms, strict=True))
        return cls(
            uses=uses,
            level_terms=slice(0, uses * len(in_states)),
            has_retention_term=bool(rho.any()),
            degree=degrees,
            offset=offsets,
            log_weight=log_weights,
            risk_aversion=np.array([[utility.risk_aversion or 1.0] for utility in utilities]),
            bliss=np.array([[utility.bliss or 0.0] for utility in utilities]),
            values_retention=rho > 0,
            joint=np.flatnonzero(joint),
            consumed=expit(-log_ratio),
            retained=expit(log_ratio),
        )

    def arguments(self, log_levels: Array) -> tuple[Array, Array]:
        """The logarithm of the argument x of v in each term, and of the term's own part of x."""
        own = self.degree * log_levels + self.offset
        if not self.joint.size:
            return own, own
        whole, consumption, retention = own.copy(), (self.joint, CONSUMPTION_TODAY), (self.joint, RETENTION_TODAY)
        whole[consumption] = whole[retention] = np.logaddexp(own[consumption], own[retention])
        return whole, own

    def derivatives(self, log_levels: Array, bliss_margin: float) -> LogDerivatives:
        """∂U/∂log Q = weight · v′(x) · α f, and its curvature is 1 − α + α (−x v″/v′) f / x."""
        whole, own = self.arguments(log_levels)
        log_marginal, risk_aversion = -self.risk_aversion * whole, self.risk_aversion
        if self.bliss.any():
            log_gap, of_bliss = _quadratic(whole, np.where(self.bliss, self.bliss, 1.0), bliss_margin)
            log_marginal = np.where(self.bliss, log_gap, log_marginal)
            risk_aversion = np.where(self.bliss, of_bliss, risk_aversion)
        through_v, cross_curvature = self.degree * risk_aversion, np.zeros(len(own))
        if self.joint.size:
            share = np.exp(own - whole)
            cross_curvature[self.joint] = through_v[self.joint, CONSUMPTION_TODAY] * share[self.joint, RETENTION_TODAY]
            through_v = through_v * share
        log_slope = self.log_weight + log_marginal + own + np.log(self.degree)
        return LogDerivatives(log_slope, np.maximum(1 - self.degree + through_v, 0.0), cross_curvature)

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
