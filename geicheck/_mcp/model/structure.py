"""Which prices and choices an economy has at all. What must be zero in any equilibrium gets no variable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Technology:
    """Storage and activities of all agents. Those with fewer activities are padded with zeros."""

    storage: Array
    """A: agent × state × good returned × good retained."""
    inputs: Array
    """T_0: agent × activity × good."""
    outputs: Array
    """T_ξ: agent × activity × state × good."""

    @classmethod
    def of(cls, economy: Economy) -> "Technology":
        agents, goods = len(economy.agents), len(economy.goods)
        most = max(len(agent.activities) for agent in economy.agents)
        inputs = np.zeros((agents, most, goods))
        outputs = np.zeros((agents, most, len(economy.states), goods))
        for i, agent in enumerate(economy.agents):
            for a, activity in enumerate(agent.activities):
                inputs[i, a], outputs[i, a] = activity.input, activity.output
        return cls(np.array([agent.storage for agent in economy.agents]), inputs, outputs)

    def returns(self, retention: Array, activities: Array) -> Array:
        """A_ξ w_0 + T_ξ y: agent × state × good."""
        stored = np.einsum("islk,ik->isl", self.storage, retention)
        return stored + np.einsum("iasl,ia->isl", self.outputs, activities)


@dataclass(frozen=True, eq=False)
class Structure:
    """Masks of what exists."""

    can_spend: Mask
    """agent × node: it can have something to spend there."""
    wanted: Mask
    """node × good: somebody who can spend there wants it, so it has a positive price."""
    inputs: Mask
    """By good: nobody wants it today, but it has a use, so it may be priced or free. Other goods are free."""
    stores: Mask
    """agent × good: retaining it today returns something of value."""
    runs: Mask
    """agent × activity: it makes something of value."""
    free_contracts: Mask
    """By contract: it pays something of value, and issuing it costs nothing."""
    costly_contracts: Mask
    """By contract: it pays something of value, and has an issuing cost."""
    paying: Mask
    """By state: some cost-free contract pays there."""

    @classmethod
    def of(cls, economy: Economy, technology: Technology) -> "Structure":
        likes = np.array([agent.utility.shares > 0 for agent in economy.agents])
        # Who can spend depends on what is wanted, and a good is wanted only by those who can spend.
        can_spend = cls._given(economy, technology, _any(likes, 0), np.ones(len(likes), bool)).can_spend
        return cls._given(economy, technology, _any(likes & can_spend[:, :, None], 0), can_spend[:, 0])

    @classmethod
    def _given(cls, economy: Economy, technology: Technology, wanted: Mask, investors: Mask) -> "Structure":
        """What exists if only `wanted` goods are wanted, and only `investors` can store and produce."""
        pays = _any(economy.deliveries * wanted[1:], 2)  # contract × state
        stores = _any(technology.storage * wanted[1:, :, None], 2) & investors[:, None, None]  # agent × state × good
        runs = _any(technology.outputs * wanted[1:], 3) & investors[:, None, None]  # agent × activity × state
        costly = _any(economy.issuing_costs, 1) & _any(pays, 1)
        free = _any(pays, 1) & ~costly
        used = _any(stores, 0, 1) | _any(technology.inputs[_any(runs, 2)], 0) | _any(economy.issuing_costs[costly], 0)

        owns = _any(economy.endowments * np.vstack([wanted[0] | used, wanted[1:]]), 2)  # agent × node
        makes = _any(stores, 2) | _any(runs, 1)  # agent × state
        trades = (_any(owns, 1) | _any(makes, 1)) & pays.any()
        today = owns[:, :1] | trades[:, None]
        return cls(
            can_spend=np.hstack([today, owns[:, 1:] | (makes & today) | np.outer(trades, _any(pays, 0))]),
            wanted=wanted,
            inputs=used & ~wanted[0],
            stores=_any(stores, 1) & today,
            runs=_any(runs, 2) & today,
            free_contracts=free,
            costly_contracts=costly,
            paying=_any(pays[free], 0),
        )


def _any(table: Array | Mask, *axes: int) -> Mask:
    return np.asarray(table.any(axis=axes))
