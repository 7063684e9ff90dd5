"""Marginal utility, in logarithms, as a function of index levels.

Utility is a sum of terms. There is one for each node's consumption, then one for each node's retention if
anyone values that separately, and last one for today's retention, whose goods are chosen one by one because
they also return something tomorrow.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.tastes import Tastes, safe_log

ABSENT = -1e9
"""The log weight of a term that an agent's utility lacks."""
LINEAR = 1e-15
"""Stands in for 1 − α at α = 1, where all of a state's spending goes to the better of its two uses."""


class Margins(NamedTuple):
    log_slope: Array
    """log ∂U/∂log Q: agent × term."""
    curvature: Array
    """−∂log(∂U/∂Q)/∂log Q: agent × term."""
    rivalry: Array
    """−∂log(∂U/∂Q)/∂log Q′ between today's consumption Q and retention Q′, one per agent."""


@dataclass(frozen=True, eq=False)
class Felicity:
    uses: int
    """1, or 2 if a node's spending is split between consumption and separately valued retention."""
    retains: bool
    """Whether the last term is today's retention."""
    degree: Array
    """α: agent × term."""
    offset: Array
    """log f at level 1: agent × term."""
    log_weight: Array
    risk_aversion: Array
    """γ: agent × 1 or agent × term, and 1 under the bliss form."""
    bliss: Array | None
    """K: agent × 1, and 0 for the agents without one. None if nobody has one."""
    values_retention: NDArray[np.bool_]
    """ρ > 0: agent × 1."""
    joint: NDArray[np.intp]
    """The agents whose consumption and retention today share one v."""
    consumed: Array
    retained: Array
    """The two parts into which joint retention splits the first use's level in a state: agent × node."""

    @classmethod
    def of(cls, economy: Economy, tastes: Tastes, log_units: Array) -> "Felicity":
        """`log_units` is the log Q that counts as level 1: agent × node."""
        utilities = [agent.utility for agent in economy.agents]
        rho = np.array([[utility.retention_weight] for utility in utilities])
        log_rho = np.where(rho > 0, safe_log(rho), ABSENT)
        joint = (rho > 0) & np.array([[utility.retention == "joint"] for utility in utilities])
        degree, log_weight = tastes.degree, np.log([agent.weights for agent in economy.agents])
        offset = degree * (log_units + (tastes.shares * safe_log(tastes.shares)).sum(axis=2))
        in_states = np.arange(degree.shape[1]) > 0

        # c^α + ρ w^α with c + w fixed is largest at w / c = ρ^(1 / (1 − α)).
        room = np.maximum(1 - degree, LINEAR)
        log_ratio = np.where(joint & in_states, log_rho / room, -np.inf)
        terms = [(degree, offset + room * np.logaddexp(0, log_ratio), log_weight)]
        separate = (rho > 0) & ~joint & in_states
        if separate.any():
            terms.append((degree, offset, np.where(separate, log_weight + log_rho, ABSENT)))
        uses = len(terms)
        if rho.any():
            terms.append((degree[:, :1], offset[:, :1] + joint * log_rho, ~joint * log_rho))

        bliss = np.array([[utility.bliss or 0.0] for utility in utilities])
        degrees, offsets, log_weights = (np.hstack(column) for column in zip(*terms, strict=True))
        return cls(
            uses=uses,
            retains=bool(rho.any()),
            degree=degrees,
            offset=offsets,
            log_weight=log_weights,
            risk_aversion=np.array([[utility.risk_aversion or 1.0] for utility in utilities]),
            bliss=bliss if bliss.any() else None,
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
        whole = own.copy()
        whole[self.joint, 0] = whole[self.joint, -1] = np.logaddexp(own[self.joint, 0], own[self.joint, -1])
        return whole, own

    def margins(self, log_levels: Array, bliss_margin: float) -> Margins:
        whole, own = self.arguments(log_levels)
        log_marginal, aversion = -self.risk_aversion * whole, self.risk_aversion
        if self.bliss is not None:
            log_gap, steepness = _gap_to_bliss(whole, np.where(self.bliss, self.bliss, 1.0), bliss_margin)
            log_marginal = np.where(self.bliss, log_gap, log_marginal)
            aversion = np.where(self.bliss, steepness, aversion)
        bend = self.degree * aversion
        rivalry = np.zeros(len(own))
        if self.joint.size:
            part = np.exp(own - whole)
            rivalry[self.joint] = bend[self.joint, 0] * part[self.joint, -1]
            bend = bend * part
        log_slope = self.log_weight + log_marginal + own + np.log(self.degree)
        return Margins(log_slope, np.maximum(1 - self.degree + bend, 0.0), rivalry)

    def satiation(self, log_levels: Array) -> Array:
        """x / K in each term, and 0 in those without a bliss point."""
        if self.bliss is None:
            return np.zeros_like(log_levels)
        counted = (self.bliss > 0) & (self.log_weight > ABSENT)
        return np.exp(np.where(counted, self.arguments(log_levels)[0] - safe_log(self.bliss), -np.inf))


def _gap_to_bliss(log_argument: Array, bliss: Array, margin: float) -> tuple[Array, Array]:
    """log v′ (up to a constant) and −x v″/v′ for v = −(K − x)².

    From x = (1 − margin) K on, v′ follows a hyperbola with the same value and slope, and so stays positive.
    Demand then exists and obeys Walras' law at every trial price.
    """
    argument, edge = np.exp(log_argument), margin * bliss
    beyond = argument - (bliss - edge)
    reach = edge + np.abs(beyond)
    return np.log(np.where(beyond < 0, reach, edge * edge / reach)), argument / reach
