"""Which prices and choices an economy has at all. What must be zero in any equilibrium gets no variable."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import any_of
from geicheck._mcp.model.physical import Physical
from geicheck._primitives import Utility
from geicheck._support.arrays import Mask


class Tastes(NamedTuple):
    """Agent × good × node: where more of a good may raise utility, and where it surely does."""

    may_consume: Mask
    may_keep: Mask
    consumes: Mask
    keeps: Mask
    minds_keeping: Mask
    """Retention is part of a formula, which may then fall with it."""

    @classmethod
    def of(cls, economy: Economy) -> "Tastes":
        masks = []
        for agent in economy.agents:
            may = agent.may_increase_in
            if isinstance(agent.utility, Utility):
                # The closed form is only ever solved below its bliss point, where it increases.
                masks.append((*may, *may, np.zeros_like(may.kept)))
            else:
                masks.append((*may, *agent.strictly_increases_in, agent.utility.depends_on.kept))
        return cls(*np.array(masks).transpose(1, 0, 3, 2).copy())


@dataclass(frozen=True, eq=False)
class Structure:
    """Masks of what exists."""

    tastes: Tastes
    can_spend: Mask
    """Agent × node: it can have something to spend there."""
    wanted: Mask
    """Good × node: somebody who can spend there may want it."""
    scarce: Mask
    """Good × node: somebody who can spend there always wants more of it, so its price is positive."""
    has_market: Mask
    """Good × node: it is wanted or has a use. Other goods are free."""
    runs: dict[str, Mask]
    """For each technology, agent × column × node: it may return something of value."""
    pays: Mask
    """Contract × state: it may pay something of value there."""
    free_contracts: Mask
    """Contract × inner node: it pays at some child, and has neither an issuing cost nor any limit."""
    plain_contracts: Mask
    """Contract × inner node: it has one or the other, so positions in it are variables."""

    @classmethod
    def of(cls, economy: Economy, physical: Physical) -> "Structure":
        tastes = Tastes.of(economy)
        everywhere = np.ones((len(economy.agents), len(economy.nodes)), bool)
        # Who can spend depends on what is wanted, and a good is wanted only by those who can spend.
        return cls._given(economy, physical, tastes, cls._given(economy, physical, tastes, everywhere).can_spend)

    @classmethod
    def _given(cls, economy: Economy, physical: Physical, tastes: Tastes, active: Mask) -> "Structure":
        """What exists if agents want goods, store and produce only where they are `active`."""
        nodes, tree = physical.nodes, economy.tree
        has_goods = (np.arange(len(tree.parents)) > 0) | economy.consumption_today
        wanted = any_of((tastes.may_consume | tastes.may_keep) & active[:, None], 0)
        wanted[0] |= has_goods & ~any_of(wanted, 0)
        used = any_of(physical.inputs | (physical.net < 0), 0)
        # At later inner nodes, whatever can be invested is taken to have a use.
        valuable = wanted | used | (tree.has_children & any_of(economy.issuing_costs, 0)[:, None])
        for technology in physical.technologies.values():
            valuable |= (
                any_of(technology.takes * any_of(technology.gives, 2, 3)[:, :, None, None], 0, 1) & tree.has_children
            )

        pays = any_of(physical.deliveries * valuable[:, 1:], 1)
        for later in reversed(tree.by_date[2:]):
            contracts, states = np.nonzero(pays[:, later - 1] & economy.long_lived[:, None])
            pays[contracts, tree.parents[later[states]] - 1] = True
        costly, alive = any_of(economy.issuing_costs, 1)[:, None], nodes.parent.any(pays)
        limited = any_of(np.isfinite(economy.min_holdings) | np.isfinite(economy.max_holdings), 0)[:, None]
        plain = limited | (costly & (alive | any_of(physical.holdings, 0)))
        used |= nodes.inner.any(any_of(economy.issuing_costs[:, :, None] * plain[:, None], 0))

        runs, makes = {}, np.zeros((len(active), len(economy.states)), bool)
        for name, technology in physical.technologies.items():
            returns = (
                any_of(technology.gives * valuable[:, 1:], 2) & nodes.parent_node.take(active & has_goods)[:, None]
            )
            runs[name], makes = nodes.parent_node.any(returns), makes | any_of(returns, 1)
            used |= any_of((technology.takes > 0) & runs[name][:, :, None], 0, 1)
        has_market = wanted | used
        has_market[:, 1:] |= valuable[:, 1:]
        can_spend = _can_spend(economy, physical, has_market, pays, makes)
        return cls(
            tastes,
            can_spend,
            wanted,
            scarce=any_of((tastes.consumes | tastes.keeps) & active[:, None], 0),
            has_market=has_market,
            runs={name: mask & can_spend[:, None] for name, mask in runs.items()},
            pays=pays,
            free_contracts=alive & ~plain,
            plain_contracts=plain,
        )


def _can_spend(economy: Economy, physical: Physical, has_market: Mask, pays: Mask, makes: Mask) -> Mask:
    """An agent can spend what it owns, what it can borrow against, and what it can carry forward."""
    nodes, tree, holdings = physical.nodes, economy.tree, physical.holdings
    lowest, highest = economy.min_holdings[:, :, None], economy.max_holdings[:, :, None]
    can = any_of(physical.endowments * has_market, 1)
    can |= nodes.inner.any(any_of((holdings != 0) | (lowest > 0) | (highest < 0), 1))
    can |= np.array([any_of(agent.min_consumption < 0, 1) for agent in economy.agents])
    for firm, inputs in zip(economy.firms, physical.inputs, strict=True):
        can |= np.outer(firm.owners > 0, any_of(inputs, 0) & (not firm.constant_returns))
    owes = (lowest < 0) | any_of(physical.deliveries < 0, 1, 2)[:, None]
    borrows = nodes.parent_node.any(any_of(owes & pays, 1))
    for later in reversed(tree.by_date[1:]):
        agents, places = np.nonzero((can[:, later] | makes[:, later - 1]) & borrows[:, tree.parents[later]])
        can[agents, tree.parents[later[places]]] = True
    carries = makes | any_of(pays & ((lowest != 0) | (highest != 0)), 1)
    for later in tree.by_date[1:]:
        can[:, later] |= can[:, tree.parents[later]] & carries[:, later - 1]
    return can
