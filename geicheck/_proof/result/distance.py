"""How far a candidate is from an enclosed equilibrium. This is measured in doubles, and is not proved."""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof.refusal import later
from geicheck._proof.result.enclosure import Enclosure
from geicheck._support.arrays import Array


def distance(economy: Economy, candidate: Candidate, enclosure: Enclosure) -> tuple[float, str]:
    """The largest relative gap in prices and consumption, and words for where it is.

    Portfolios, storage and activities are left out, since one equilibrium can have many.
    """
    with np.errstate(all="ignore"):
        return max(_gaps(economy, candidate, enclosure), key=lambda gap: gap[0])


def _gaps(economy: Economy, candidate: Candidate, enclosure: Enclosure) -> Iterator[tuple[float, str]]:
    p, q = np.array(enclosure.p, dtype=float), np.array(enclosure.q_by_node, dtype=float)
    for (node, good), gap in np.ndenumerate(_relative(candidate.p, p, p)):
        yield float(gap), f"the price of {economy.goods[good]} ({economy.nodes[node]})"
    for (node, contract), gap in np.ndenumerate(_relative(candidate.q_by_node, q, _contract_scales(economy, p, q))):
        yield float(gap), f"the price of {economy.contracts[contract].name}{later(economy, node)}"
    consumption = np.array([plan.consumption for plan in enclosure.plans], dtype=float)
    for plan, true, scale in zip(candidate.plans, consumption, _scales(economy, p, consumption), strict=False):
        for (node, good), gap in np.ndenumerate(_relative(plan.consumption, true, scale)):
            yield float(gap), f"{plan.name}'s consumption of {economy.goods[good]} ({economy.nodes[node]})"


def _contract_scales(economy: Economy, p: Array, q: Array) -> Array:
    """|q|. A swap may cost nothing, so for it the mean value of its deliveries stands in, whatever their signs."""
    values = np.einsum("jsl,sl,s->sj", np.abs(economy.deliveries), p[1:], economy.probabilities)
    gross = economy.tree.on_nodes(economy.tree.sum_over_children(values))
    return np.maximum(np.abs(q), gross * (economy.deliveries < 0).any(axis=(1, 2)))


def _scales(economy: Economy, p: Array, consumption: Array) -> Array:
    """What a gap in consumption is divided by: agent × node × good.

    It is the true consumption, or if that is less, the good's amount per head. For an agent poorer than
    average, that amount shrinks in proportion, so that the wealth of others cannot hide its gap.
    """
    consumption = np.abs(consumption)
    amounts = np.maximum(consumption, economy.endowments)
    per_head = np.average(amounts, axis=0, weights=economy.counts)
    wealth = np.minimum(np.nan_to_num((amounts * p).sum(axis=2) / (per_head * p).sum(axis=1)), 1)
    # Where an agent has nothing at all, its relative wealth at its best node stands in.
    wealth = np.where(wealth > 0, wealth, wealth.max(axis=1, keepdims=True))
    return np.maximum(consumption, wealth[:, :, None] * per_head)


def _relative(claimed: Array, true: Array, scale: Array) -> Array:
    """Where the scale is zero, as for a free good's price, the gap is absolute."""
    return np.nan_to_num(np.abs(claimed - true) / np.where(scale > 0, scale, 1), nan=np.finfo(float).max)
