"""Felicity as a sum Σ_k a_k v_k(f_k) over indices that share no good.

With μ the multiplier of today's budget, the best f_k at node n solves λ_n a_k v_k′(f_k) = μ π_n P_kn, or is 0 where
the left side falls short even there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geicheck._planted.formulas import curvatures, indices
from geicheck._planted.formulas.curvatures import Curvature
from geicheck._planted.formulas.indices import Index
from geicheck._planted.formulas.situation import Optimum, Situation
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import times, two_digits
from geicheck._planted.shorthand import Data
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Term:
    curvature: Curvature
    index: Index
    level: float
    """About how large f is to be where it is dearest. This sets a_k."""
    at_median: bool = False
    """Whether `level` is for the node of median cost instead, so that f may be at a corner or a kink elsewhere."""

    @property
    def text(self) -> str:
        return self.curvature.template.format(self.index.text)

    def cost_over_slope(self, costs: Array) -> float:
        """a_k / μ, if f is to be at its level. `costs` are π_n / λ_n."""
        ordered = np.sort(costs * self.index.price)
        return float(
            ordered[len(ordered) // 2 if self.at_median else -1] / self.curvature.marginal(np.array(self.level))
        )


@dataclass(frozen=True, eq=False)
class Felicity:
    text: str
    parameters: Data
    amounts: Array
    """Node × 2 goods."""


def best_amounts(terms: Sequence[Term], costs: Array, multiplier: float | None = None) -> Felicity:
    """The sum of the terms with round a_k, and its optimum. Unless μ is given, it is such that the first a_k is 1."""
    multiplier = multiplier or 1 / terms[0].cost_over_slope(costs)
    texts, amounts = [], np.zeros_like(terms[0].index.bundle)
    parameters: Data = {}
    for term in terms:
        weight = two_digits(multiplier * term.cost_over_slope(costs))
        levels = term.curvature.inverse_marginal(multiplier * costs * term.index.price / weight)
        amounts += np.maximum(levels, 0)[:, None] * term.index.bundle
        texts.append(times(weight, term.text))
        parameters |= term.curvature.parameters
    return Felicity(" + ".join(texts), parameters, amounts)


def retention_terms(source: Source, agent: Situation) -> list[Term]:
    """A term in the retention of one good, if the agent enjoys that. Under log(b + w), w is 0 at some nodes."""
    if not agent.enjoys_retention:
        return []
    index = indices.kept(source.integer(0, agent.goods - 1), agent.retention_prices)
    level = agent.size * source.number(0.05, 0.25, 0.5)
    if source.chance(0.5):
        return [Term(curvatures.logarithm(agent.size), index, level, at_median=True)]
    return [Term(curvatures.logarithm(), index, level)]


def additive_optimum(source: Source, agent: Situation, terms: Sequence[Term]) -> Optimum:
    """The optimum under a `formula` with these terms, and one for retention."""
    felicity = best_amounts([*terms, *retention_terms(source, agent)], agent.state_prices / agent.weights)
    return Optimum(
        written("formula", felicity.text, felicity.parameters), felicity.amounts, agent.discount, agent.beliefs
    )


def optimum_of_index(source: Source, agent: Situation, index: Index) -> Optimum:
    """CRRA of the index. With one period only the ranking matters, and textbooks write the index alone."""
    level = ordinary_level(source, agent)
    if agent.tree.states or agent.enjoys_retention:
        return additive_optimum(source, agent, [Term(curvatures.crra(source), index, level)])
    return Optimum({"formula": index.text}, level * index.bundle, agent.discount, agent.beliefs)


def ordinary_level(source: Source, agent: Situation) -> float:
    return agent.size * source.number(1, 1, 2)


def written(key: str, text: str, parameters: Data) -> Data:
    return {key: text} | ({"parameters": parameters} if parameters else {})
