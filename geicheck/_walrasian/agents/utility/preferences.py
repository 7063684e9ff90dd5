"""Utility U as a function of an agent's amounts: all that the rest of the method knows of it across nodes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.choices import Choices
from geicheck._walrasian.agents.layout import Layout
from geicheck._walrasian.agents.utility.ces import CesIndex, RetentionMarginals
from geicheck._walrasian.agents.utility.felicity import ABSENT, LAST_TERM, Felicity
from geicheck._walrasian.numerics import log_power_mean, ratio_from_logs, safe_log

NEARLY_LINEAR = 0.05
"""Below this curvature, consumption jumps with prices almost as a linear activity does."""


class Marginals(NamedTuple):
    """The derivatives of U, in units of the marginal utility of today's consumption."""

    log_unit: Array
    """The logarithm of that marginal utility: agent × 1."""
    gradient: Array
    """∂U/∂amount: agent × amount."""
    minus_hessian: Array
    """−∂²U/∂level², and 0 for the choices: agent × amount."""
    curvature: Array
    """−level · U″/U′: agent × level."""
    retention: RetentionMarginals | None
    """The part of the Hessian that is not diagonal, if anyone values retention."""


@dataclass(frozen=True, eq=False)
class Preferences:
    layout: Layout
    index: CesIndex
    log_units: Array
    """log Q of the level 1, which is what a node's whole supply is worth: agent × node."""
    _felicity: Felicity
    _choices: Choices

    @classmethod
    def of(cls, economy: Economy, index: CesIndex, choices: Choices, log_units: Array, sizes: Array) -> "Preferences":
        felicity = Felicity.of(economy, index, log_units + np.log(sizes)[:, None])
        layout = Layout(
            choices=slice(0, choices.count),
            retention=choices.retention if felicity.has_retention_term else slice(0, 0),
            levels=slice(choices.count, None),
            uses=felicity.uses,
            nodes=len(economy.nodes),
        )
        return cls(layout, index, log_units, felicity, choices)

    # Derivatives

    def marginals(self, amounts: Array, bliss_margin: float) -> Marginals:
        layout, felicity, terms = self.layout, self._felicity, np.s_[:, self._felicity.level_terms]
        log_levels, elasticities = self._log_levels(amounts)
        log_slope, curvature, cross_curvature = felicity.derivatives(log_levels, bliss_margin)
        log_marginal = log_slope[terms] - log_levels[terms]
        log_unit, retention = log_marginal[:, :1], None
        gradient, minus_hessian = np.zeros(amounts.shape), np.zeros(amounts.shape)
        gradient[:, layout.levels] = of_levels = ratio_from_logs(log_marginal, log_unit)
        minus_hessian[:, layout.levels] = of_levels * curvature[terms] / amounts[:, layout.levels]
        if felicity.has_retention_term:
            retention = RetentionMarginals(
                elasticities,
                slope=ratio_from_logs(log_slope[LAST_TERM], log_unit),
                curvature=curvature[LAST_TERM],
                cross_curvature=cross_curvature[:, None],
                inverse_substitution=1 / self.index.elasticity[:, 0],
                valued=felicity.values_retention & (elasticities > 0),
            )
            gradient[:, layout.retention] = retention.slope * elasticities / amounts[:, layout.retention]
        return Marginals(log_unit, gradient, minus_hessian, curvature[terms], retention)

    def log_values(self, amounts: Array, bliss_margin: float) -> tuple[Array, Array]:
        """log(level · ∂U/∂level) for consumption, with no limit on its range, and the curvature: agent × node."""
        log_slope, curvature, _ = self._felicity.derivatives(self._log_levels(amounts)[0], bliss_margin)
        return log_slope[:, : self.layout.nodes], curvature[:, : self.layout.nodes]

    # Shape

    @cached_property
    def risk_aversion(self) -> Array:
        """Each agent's largest relative risk aversion away from a bliss point: agent × 1."""
        return self._felicity.risk_aversion.max(axis=1, keepdims=True)

    @cached_property
    def isoelastic(self) -> NDArray[np.bool_]:
        """Agent × 1: whether marginal utility is a power of the level, as it is without a bliss point."""
        return self._felicity.bliss == 0

    @property
    def nearly_linear(self) -> NDArray[np.bool_]:
        """Agent × level."""
        curvature = self._felicity.derivatives(np.zeros_like(self._felicity.degree), bliss_margin=0.5).curvature
        return curvature[:, self._felicity.level_terms] < NEARLY_LINEAR

    @property
    def absent(self) -> NDArray[np.bool_]:
        """Agent × level: the second uses of agents who have only one."""
        return self._felicity.log_weight[:, self._felicity.level_terms] == ABSENT

    @property
    def finite_at_zero(self) -> NDArray[np.bool_]:
        """Agent × level: whether marginal utility may stay finite as the level falls to 0, which allows a corner."""
        finite = np.zeros_like(self.absent) | ~self.isoelastic
        finite[self._felicity.joint, 0] = True
        return finite

    def satiation(self, amounts: Array) -> float:
        """The furthest that anyone has gone towards a bliss point: 1 is at it, and −∞ that there is none."""
        if self.isoelastic.all():
            return -np.inf
        return float(self._felicity.satiation(self._log_levels(amounts)[0]).max())

    def up_to_bliss(self, amounts: Array, interior: Array) -> Array:
        """`amounts` less whatever carries an agent past its bliss point. `interior` is the same with no exact 0."""
        felicity, log_levels = self._felicity, self._log_levels(interior)[0]
        (whole, own), satiation = felicity.arguments(log_levels), felicity.satiation(log_levels)
        excess = 1 - 1 / np.maximum(satiation, 1.0)
        kept = np.where(excess > 0, np.maximum(1 - excess * np.exp(whole - own), 0.0) ** (1 / felicity.degree), 1.0)
        amounts = amounts.copy()
        amounts[:, self.layout.levels] *= kept[:, felicity.level_terms]
        # Retention that returns nothing tomorrow is of no use beyond the bliss point either.
        perishable = ~self._choices.flows[:, self.layout.retention, 1:].any(axis=(1, 2, 3))
        kept = np.maximum(np.exp(own - whole) * satiation, 1.0) ** (-1 / felicity.degree)
        amounts[perishable, self.layout.retention] *= kept[LAST_TERM][perishable]
        return amounts

    # Consumption and retention

    def typical_amounts(self, small: float) -> Array:
        """A level of 1 at each node, split between the uses as at equal prices. Other choices are `small`."""
        felicity, layout = self._felicity, self.layout
        amounts = np.full((len(self.log_units), self._choices.count + layout.uses * layout.nodes), small)
        levels = layout.by_use(amounts)
        levels[:, 0] = 1.0
        if felicity.has_retention_term:
            log_odds = felicity.log_weight[LAST_TERM] / felicity.risk_aversion[LAST_TERM]
            retained = np.clip(expit(log_odds), small, 1 - small)
            retained[felicity.joint] = small
            amounts[:, layout.retention], levels[:, 1:], levels[:, 0] = retained, retained[:, None], 1 - retained
        return amounts

    def consumed_and_retained(self, amounts: Array) -> tuple[Array, Array]:
        """The levels of consumption, and of retention in the states: agent × node."""
        levels, felicity = self.layout.by_use(amounts), self._felicity
        return levels[:, 0] * felicity.consumed, levels[:, 0] * felicity.retained + levels[:, 1:].sum(axis=1)

    def levels_of(self, consumed: Array, retained: Array) -> Array:
        """Agent × level, from the bundles consumed and those retained in the states (agent × node × good)."""
        separate = self._felicity.retained[:, :, None] == 0
        uses = [consumed + ~separate * retained, separate * retained][: self.layout.uses]
        return np.hstack(
            [np.exp(self.index.quantity_index(use)[0] - self.log_units) * (use[:, :, 0] > 0) for use in uses]
        )

    def with_log_utility(self, nodes: NDArray[np.bool_]) -> "Preferences":
        """A risk aversion of at most 1 at `nodes` (agent × node), and no taste for retention today if that is one."""
        felicity, today = self._felicity, nodes[:, :1]
        terms = np.hstack([nodes] * felicity.uses + [today] * felicity.has_retention_term)
        log_weight = felicity.log_weight.copy()
        log_weight[LAST_TERM][today & felicity.has_retention_term] = ABSENT
        felicity = replace(
            felicity,
            risk_aversion=np.where(terms, np.minimum(felicity.risk_aversion, 1.0), felicity.risk_aversion),
            log_weight=log_weight,
            values_retention=felicity.values_retention & ~today,
            joint=felicity.joint[~today[felicity.joint, 0]],
        )
        return replace(self, _felicity=felicity)

    def _log_levels(self, amounts: Array) -> tuple[Array, Array]:
        """log Q in each term of utility, and ∂log Q / ∂log w for the goods w retained today."""
        logs = np.log(amounts[:, self.layout.levels])
        if not self._felicity.has_retention_term:
            return logs, logs[:, :0]
        shares, offsets, exponent = self._retention_index
        level, elasticities = log_power_mean(np.log(amounts[:, self.layout.retention]) + offsets, shares, exponent)
        return np.column_stack([logs, level]), elasticities

    @cached_property
    def _retention_index(self) -> tuple[Array, Array, Array]:
        shares = self.index.shares[:, 0, self._choices.retained]
        # An agent who does not value retention may want goods that are not in the batch.
        shares = np.where(shares.any(axis=1, keepdims=True), shares, 1.0)
        shares /= shares.sum(axis=1, keepdims=True)
        offsets = np.log(self._choices.units[:, self.layout.retention]) - safe_log(shares) - self.log_units[:, :1]
        return shares, offsets, 1 - 1 / self.index.elasticity[:, 0]
