"""Contracts in the model's units."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import any_of
from geicheck._mcp.model.physical import Physical
from geicheck._mcp.model.structure import Structure
from geicheck._mcp.model.units import Units
from geicheck._support.arrays import Array, Indices, Mask

_RANK_TOLERANCE = 1e-12
"""At random prices, a singular value below this share of the largest is rounding."""


@dataclass(frozen=True, eq=False)
class ScaledContracts:
    """A position is relative to the agent's wealth."""

    deliveries: Array
    """D: contract × good × state."""
    issuing_costs: Array
    """Contract × good × inner node."""
    holdings: Array
    """h: agent × contract × inner node."""
    lowest: Array
    """Agent × contract × 1: the limits, which may be infinite."""
    highest: Array
    resold: Mask
    """Contract × node: its price there is part of its payoff."""
    is_positive: Mask
    """Contract × inner node: its price surely is."""
    size: Array
    """Contract × inner node: its expected payoff at reference prices, if every delivery counted as positive."""
    costly: Mask
    """Agent × contract × inner node: it chooses how much to buy and how much to issue."""
    limited: Mask
    """Agent × contract × inner node: it chooses a position, with a limit on somebody's and no issuing cost."""
    ranks: Indices
    """k, by inner node: the rank of the free contracts' payoffs at generic prices."""

    @classmethod
    def of(
        cls, economy: Economy, physical: Physical, structure: Structure, units: Units, values_wealth: Mask
    ) -> "ScaledContracts":
        nodes, plain = physical.nodes, structure.plain_contracts
        deliveries = physical.deliveries * units.contracts[:, None, None] / units.supply[:, 1:]
        unit = units.wealth[:, None, None] * units.contracts[:, None]
        value_shares, probabilities = units.value_shares[:, 1:], economy.probabilities

        def worth(dividends: Array) -> Array:
            return present_values(economy, dividends.sum(axis=1), probabilities)[1]

        somebody_values = (~nodes.parent.any(~values_wealth[:, 1:] & structure.can_spend[:, 1:])).any(axis=0)
        never_negative = ~any_of(deliveries < 0, 1, 2)[:, None]
        size = worth(np.abs(deliveries) * value_shares)
        chosen, costly = (
            plain & structure.can_spend[:, None, economy.tree.inner],
            any_of(economy.issuing_costs, 1)[:, None],
        )
        return cls(
            deliveries,
            economy.issuing_costs[:, :, None] * units.contracts[:, None, None] / units.supply[:, economy.tree.inner],
            physical.holdings / unit,
            economy.min_holdings[:, :, None] / unit,
            economy.max_holdings[:, :, None] / unit,
            resold=nodes.inner.any(
                (plain | structure.free_contracts) & economy.long_lived[:, None] & (economy.tree.inner > 0)
            ),
            is_positive=never_negative & (worth(deliveries * structure.scarce[:, 1:]) > 0) & somebody_values,
            size=np.where(size > 0, size, 1.0),
            costly=chosen & costly,
            limited=chosen & ~costly,
            ranks=_generic_ranks(economy, structure, deliveries),
        )


def present_values(economy: Economy, dividends: Array, state_prices: Array) -> tuple[Array, Array]:
    """Payoffs (contract × state) and prices (contract × inner node), if state prices from each parent price all."""
    tree, payoffs = economy.tree, dividends.copy()
    prices = np.zeros((len(dividends), len(tree.inner)))
    for rows, states in reversed(tree.siblings):
        prices[:, rows] = (payoffs[:, states] * state_prices[states]).sum(axis=-1)
        if rows[0]:
            payoffs[:, tree.inner[rows] - 1] += economy.long_lived[:, None] * prices[:, rows]
    return payoffs, prices


def _generic_ranks(economy: Economy, structure: Structure, deliveries: Array) -> Indices:
    rng, ranks = np.random.default_rng(0), np.zeros(len(economy.tree.inner), np.intp)
    if not structure.free_contracts.any():
        return ranks
    dividends = (deliveries * rng.uniform(1, 3, deliveries.shape[1:]) * structure.has_market[:, 1:]).sum(axis=1)
    payoffs, _ = present_values(economy, dividends, economy.probabilities * rng.uniform(0.5, 1.5, len(economy.states)))
    for rows, states in economy.tree.siblings:
        matrices = (payoffs[:, states] * structure.free_contracts[:, rows, None]).swapaxes(0, 1)
        for axis in (2, 1):
            largest = np.abs(matrices).max(axis=axis, keepdims=True)
            matrices = matrices / np.where(largest > 0, largest, 1.0)
        ranks[rows] = np.linalg.matrix_rank(matrices, rtol=_RANK_TOLERANCE)
    return ranks
