"""Utility that is linear in some direction. Demand is then a set, or a corner, and the tastes must fit the prices."""

from dataclasses import replace

import numpy as np

from geicheck._planted.formulas import curvatures, indices
from geicheck._planted.formulas.situation import Optimum, Situation
from geicheck._planted.formulas.terms import (
    Term,
    best_amounts,
    optimum_of_index,
    ordinary_level,
    retention_terms,
    written,
)
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import hundredths, two_digits
from geicheck._planted.shorthand import Data
from geicheck._support.arrays import Array

MOST_OWED = 0.7
"""Negative money is at most this part of what is spent on the other goods at that node."""


def quasi_linear(source: Source, agent: Situation) -> Optimum:
    """c_0 + Σ a_l v(c_l). It needs π = λ, and then any amount of money is optimal."""
    shapes = (curvatures.logarithm(), curvatures.square_root(), curvatures.cara(source, agent.size))
    terms = [
        Term(source.choice(shapes), part, ordinary_level(source, agent)) for part in indices.each_good(agent.p)[1:]
    ]
    terms += retention_terms(source, agent)
    utility, amounts = {"formula": "good0"}, np.zeros((len(agent.p), 2 * agent.goods))
    if terms:
        felicity = best_amounts(terms, np.ones(len(agent.p)), multiplier=1.0)
        utility, amounts = written("formula", f"good0 + {felicity.text}", felicity.parameters), felicity.amounts
    money = agent.size * source.numbers(0.5, 1, 3, len(agent.p))
    unbounded = source.chance(0.75)
    if unbounded and agent.may_have_corners and agent.goods > 1:
        spending = (amounts[:, : agent.goods] * agent.p).sum(axis=1)
        money = np.where(source.mask(0.3, len(money)), -source.number(0.1, 0.25, MOST_OWED) * spending, money)
    amounts[:, 0] = money
    negative = {"may_be_negative": ["good0"]} if unbounded else {}
    return Optimum(utility | negative, amounts, agent.discount, agent.beliefs)


def perfect_substitutes(source: Source, agent: Situation) -> Optimum:
    """A linear index. At one node some goods tie for cheapest, and elsewhere the agent buys just one."""
    if agent.tree.states and not agent.may_have_corners:
        # The last agent must buy every good at every node, which takes ties that constant coefficients cannot give.
        return optimum_of_index(source, agent, indices.smooth(source, indices.each_good(agent.p)))
    return optimum_of_index(source, agent, _linear_index(source, agent))


def risk_neutral(source: Source, agent: Situation) -> Optimum:
    """Σ λ_n f_n. It needs λ_n ≤ μ π_n P_n, with equality wherever f_n > 0, which sets discount and beliefs."""
    utility: Data
    if (agent.may_have_corners or not agent.tree.states) and source.chance(0.6):
        index = _linear_index(source, agent)
        utility, bundle, price = {"formula": index.text}, index.bundle, index.price
    else:
        shares = hundredths(source.numbers(1, 1, 3, agent.goods))
        price = ((agent.p / shares) ** shares).prod(axis=1)
        bundle = np.pad(shares * price[:, None] / agent.p, ((0, 0), (0, agent.goods)))
        utility = {"shares": shares, "risk_aversion": 0}
    weights = agent.state_prices * price
    levels = agent.size * source.numbers(1, 2, 4, len(price))
    if agent.may_spend_nothing and source.chance(0.6):
        empty = _nodes_without_consumption(source, agent.tree.states)
        weights, levels = np.where(empty, source.number(0.6, 0.75, 0.95) * weights, weights), levels * ~empty
    optimum = Optimum(utility, levels[:, None] * bundle, agent.discount, agent.beliefs)
    if not agent.tree.states:
        return optimum
    return replace(optimum, discount=weights[1:].sum() / weights[0], beliefs=weights[1:] / weights[1:].sum())


def _nodes_without_consumption(source: Source, states: int) -> np.ndarray:
    """Today, or else some of the states."""
    return np.arange(1 + states) == 0 if source.chance(0.3) else np.append(False, source.mask(0.2, states) > 0)


def _linear_index(source: Source, agent: Situation) -> indices.Index:
    node = source.integer(0, len(agent.p) - 1)
    tied = (source.mask(0.4, agent.goods) > 0) | agent.must_consume[node]
    lower: Array = np.vectorize(two_digits)(agent.p[node] * source.numbers(0.5, 0.75, 0.9, agent.goods))
    return indices.linear(source, indices.each_good(agent.p), np.where(tied, agent.p[node], lower))
