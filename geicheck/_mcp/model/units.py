"""Units in which every variable of the model is about 1, whatever units the economy was written in.

A good is measured in its supply per head at the node. Prices are relative to reference prices at which that
supply is worth 1, so no good is singled out as numeraire. An agent's choices are relative to its wealth.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import Point
from geicheck._mcp.model.physical import Physical
from geicheck._mcp.model.structure import Structure
from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask

if TYPE_CHECKING:
    from geicheck._mcp.formulas import Formulas

SOFT_KINKS = 3.0
"""Where a plan is only a guess, the arguments of a kink that are this close share its weight."""
_INVESTED = 0.1
"""The share of a node's goods that is guessed to go into storage and into production."""
_USED_BY_FIRMS, _PROFIT_SHARE = 0.5, 0.3
"""The share of a good that firms are guessed to use, and that of their output which is profit if they make any."""
_LONGEST_CHAIN = 3
"""Goods that are made from goods that are made are followed this far."""
_WEALTH_FLOOR = 0.05
"""The weight in reference prices of an agent that owns nothing at a node, since it can carry wealth there."""
_EVEN_SHARE = 0.1
"""A formula's slopes at the supply may say little about prices, so this much weight goes to all its goods alike."""
_LEAST_SHARE = 1e-100
"""Keeps a reference price from underflowing to zero."""


@dataclass(frozen=True, eq=False)
class Units:
    """The size of one unit of the model, in the economy's own units."""

    supply: Array
    """Good × node: a guess at supply per head."""
    value_shares: Array
    """Good × node: what that supply is worth at reference prices. Wanted goods sum to 1; free ones have 0."""
    wealth: Array
    """By agent: its wealth at reference prices, on average over nodes, relative to wealth per head."""
    weights: Array
    """By agent: its type's share of all wealth."""
    activities: Array
    """Agent × activity × node: the level that uses up the supply per head of its scarcest input."""
    contracts: Array
    """By contract: the position whose delivery in its best state is worth that state's supply per head."""
    firms: Array
    """Firm × 1 × node: a guess at the share that it uses of the supply of its inputs, or of its scarcest one."""

    @property
    def prices(self) -> Array:
        """Reference prices: good × node."""
        return self.value_shares / self.supply

    @classmethod
    def of(
        cls,
        economy: Economy,
        physical: Physical,
        structure: Structure,
        utilities: "Formulas | None",
        production: "Formulas | None",
        least_weight: float,
    ) -> "Units":
        """Each formula is evaluated once, at about the plan that it will have, which settles its own units."""
        heads, owned = economy.counts / economy.counts.sum(), np.abs(physical.endowments)
        uses = physical.inputs | (physical.net < 0)
        firms = _USED_BY_FIRMS / (uses * uses.sum(axis=0)).max(axis=1, keepdims=True, initial=1)
        supply, activities, made = _supply(economy, physical, structure, production, firms)
        owners = np.reshape([firm.owners * (not firm.constant_returns) for firm in economy.firms], (-1, len(heads)))

        def wealth_at(value_shares: Array) -> Array:
            profits = _PROFIT_SHARE * (owners / heads).T @ (made * value_shares / supply).sum(axis=1)
            incomes = (owned * value_shares / supply).sum(axis=1) + profits
            wealth = incomes[:, int(not economy.consumption_today) :].mean(axis=1)
            return np.maximum(np.where(wealth > 0, wealth, 1.0), least_weight / (len(heads) * heads))

        even = structure.has_market / np.maximum(structure.has_market.sum(axis=0), 1)
        tastes = _preferred_value_shares(economy, structure, supply, utilities, wealth_at(even))
        value_shares = _value_shares(structure, tastes, heads, owned / supply)
        wealth = wealth_at(value_shares)
        payoffs = (np.abs(physical.deliveries) * (value_shares / supply)[:, 1:]).sum(axis=1)
        contracts = _reciprocal(np.hstack([payoffs, economy.issuing_costs / supply[:, 0]]).max(axis=1))
        return cls(supply, value_shares, wealth, heads * wealth, activities, contracts, firms)


def levels_using_up(takes: Array, supply: Array) -> Array:
    """For columns that take goods (on the last axis but one): the level that uses all of the scarcest."""
    return _reciprocal((takes * np.where(supply > 0, _reciprocal(supply), 0.0)).max(axis=-2))


def _reciprocal(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1.0)


def _supply(
    economy: Economy, physical: Physical, structure: Structure, production: "Formulas | None", firms: Array
) -> tuple[Array, Array, Array]:
    """Supply per head, the units of activities, and what each firm makes per head."""
    population, takes = economy.counts.sum(), physical.technologies["activity"].takes
    heads = economy.counts / population
    supply = endowed = np.maximum(np.tensordot(heads, physical.endowments, 1), 0.0)
    for _ in range(max(1, min(economy.tree.depth + 2 * len(economy.firms), _LONGEST_CHAIN))):
        activities = levels_using_up(takes, supply)
        # An activity whose input does not exist cannot run.
        levels = {"retention": supply, "activity": activities * ~((takes > 0) & (supply == 0)).any(axis=2)}
        made = firms * np.maximum(physical.net, 0.0) * levels_using_up(-physical.net, supply)[:, None]
        if production is not None:
            production.auxiliaries.clear()
            inputs = firms * np.where(supply > 0, supply, 1.0) * population * physical.inputs
            output = production.guess(Point({}), inputs, inputs, SOFT_KINKS).values()
            made += physical.outputs * np.maximum(np.nan_to_num(output), 0.0)[:, None] / population
        supply = endowed + made.sum(axis=0)
        for name, technology in physical.technologies.items():
            if structure.runs[name].any():
                level = physical.nodes.parent_node.take(heads[:, None, None] * structure.runs[name] * levels[name])
                supply[:, 1:] += _INVESTED * (technology.gives * level[:, :, None]).sum(axis=(0, 1))
    needed = (takes * activities[:, :, None]).max(axis=(0, 1), initial=0.0) * economy.tree.has_children
    supply = np.where(supply > 0, supply, needed)
    return np.where(supply > 0, supply, 1.0), activities, made


def _preferred_value_shares(
    economy: Economy, structure: Structure, supply: Array, utilities: "Formulas | None", wealth: Array
) -> Array:
    """Agent × good × node: the value of each good's supply at the prices at which the agent would choose it."""
    likes = structure.tastes.may_consume | structure.tastes.may_keep
    logs, even = np.zeros(likes.shape), np.full((len(likes), 1, 1), _EVEN_SHARE)
    if utilities is not None:
        plan = wealth[:, None, None] * supply
        evaluation = utilities.guess(
            Point({}), plan * structure.tastes.may_consume, plan * structure.tastes.may_keep, SOFT_KINKS
        )
        logs = np.maximum(evaluation.log_slopes("Consumption"), evaluation.log_slopes("Retention"))
    for i, agent in enumerate(economy.agents):
        if isinstance(agent.utility, Utility):
            logs[i], even[i] = np.log(agent.utility.shares.T / supply) / agent.utility.elasticity, 0.0
    return (1 - even) * _normalised(logs + np.log(supply), likes) + even * _normalised(0 * supply, likes)


def _normalised(logs: Array, likes: Mask) -> Array:
    logs = np.where(likes, logs, -np.inf)
    shares = np.nan_to_num(np.exp(logs - logs.max(axis=1, keepdims=True)))
    return shares * _reciprocal(shares.sum(axis=1, keepdims=True))


def _value_shares(structure: Structure, preferred: Array, heads: Array, owned: Array) -> Array:
    """The average of the agents' own, by wealth."""
    owned = (owned * structure.wanted).mean(axis=1)
    owned += _WEALTH_FLOOR * owned.mean(axis=1, keepdims=True)
    # Where all income is from inputs to firms, nobody owns anything that is wanted.
    influence = heads[:, None] * structure.can_spend * np.where(owned.any(axis=1, keepdims=True), owned, _WEALTH_FLOOR)
    total = np.maximum((influence[:, None] * preferred).sum(axis=0), _LEAST_SHARE) * structure.wanted
    return np.where(structure.wanted, total * _reciprocal(total.sum(axis=0)), structure.has_market / len(total))
