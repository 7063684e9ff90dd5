"""What the model needs to know about formulas for utility: which amounts stay clear of zero, and who is never sated."""

from typing import TYPE_CHECKING

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.algebra import Point
from geicheck._mcp.model.scaled_shares import LEAST_CURVATURE
from geicheck._mcp.model.structure import Structure
from geicheck._mcp.model.units import SOFT_KINKS
from geicheck._primitives import FormulaUtility
from geicheck._support.arrays import Array, Mask

if TYPE_CHECKING:
    from geicheck._mcp.formulas import Formulas

_SMALL, _SMALLER, _HUGE = 1e-10, 1e-20, 1e8
"""Multiples of a typical plan at which slopes are looked at."""
SHARP_KINKS = 1e-150
"""With this softness, the weight of an argument that is not on its kink is next to nothing."""


def formulas_of(economy: Economy, structure: Structure) -> "tuple[Formulas | None, Formulas | None]":
    """The agents' formulas and the firms', or None for those who have none."""
    agents = [(i, agent) for i, agent in enumerate(economy.agents) if isinstance(agent.utility, FormulaUtility)]
    firms = [(f, firm.production) for f, firm in enumerate(economy.firms) if firm.production is not None]
    if not agents and not firms:
        return None, None
    from geicheck._mcp.formulas import Formulas, Owner

    consumers, tree = [], economy.tree
    for i, agent in agents:
        utility = agent.utility
        assert isinstance(utility, FormulaUtility)
        if utility.recursive:
            consumers.append(Owner(i, utility, np.append(1.0, agent.weights[1:]), agent.beliefs))
        elif structure.can_spend[i].any():
            consumers.append(Owner(i, utility, agent.weights * structure.can_spend[i], agent.beliefs))
    producers = [Owner(f, formula, np.ones(len(tree.parents)), economy.probabilities) for f, formula in firms]
    return (
        Formulas(consumers, len(economy.agents), tree) if consumers else None,
        Formulas(producers, len(economy.firms), tree, "firm_") if producers else None,
    )


def stays_positive(utilities: "Formulas", consumption: Array, retention: Array) -> Mask:
    """Agent × good × node: marginal utility grows without bound as this consumption falls to zero (Inada).

    It must do so whether the good falls alone, or with all other such goods, as x does in √(xy) only in the first case.
    """
    utilities.guess(x := Point({}), consumption, retention, SOFT_KINKS)

    def is_steep(falling: Mask) -> Mask:
        small, smaller = (
            utilities.guess_within_nodes(
                x, np.where(falling, share, 1.0) * consumption, retention, SOFT_KINKS
            ).log_slopes("Consumption")
            for share in (_SMALL, _SMALLER)
        )
        return falling & (smaller - small >= LEAST_CURVATURE * np.log(_SMALL / _SMALLER))

    goods = np.eye(consumption.shape[1], dtype=bool)[:, :, None]
    alone = np.any([is_steep(good & (consumption > 0)) for good in goods], axis=0)
    return is_steep(alone) if alone.sum(axis=1).max() > 1 else alone


def is_never_sated(utilities: "Formulas", consumption: Array, retention: Array) -> Mask:
    """Agent × node: utility rises with all of the node's amounts together when they are huge, like min(x, y)."""
    evaluation = utilities.guess(Point({}), _HUGE * consumption, _HUGE * retention, SHARP_KINKS)
    unit = np.zeros(utilities.shape)
    slope = evaluation.slopes("Consumption", unit) * consumption + evaluation.slopes("Retention", unit) * retention
    rises = slope.sum(axis=1) > SHARP_KINKS
    for group in utilities.groups:
        # What is true of one plan says nothing about others if utility compares nodes.
        rises[group.rows] &= not group.is_lifetime
    return rises
