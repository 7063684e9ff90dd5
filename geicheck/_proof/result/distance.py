"""How far a candidate is from an enclosed equilibrium. This is measured in doubles, and is not proved."""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof.result.enclosure import Enclosure
from geicheck._support.arrays import Array


def distance(economy: Economy, candidate: Candidate, enclosure: Enclosure) -> tuple[float, str]:
    """The largest relative gap in prices and consumption, and words for where it is.

    Portfolios, storage and activities are left out, since one equilibrium can have many.
    """
    with np.errstate(all="ignore"):
        return max(_gaps(economy, candidate, enclosure), key=lambda gap: gap[0])


def _gaps(economy: Economy, candidate: Candidate, enclosure: Enclosure) -> Iterator[tuple[float, str]]:
    p, q = np.array(enclosure.p, dtype=float), np.array(enclosure.q, dtype=float)
    for (node, good), gap in np.ndenumerate(_relative(candidate.p, p, p)):
        yield float(gap), f"the price of {economy.goods[good]} ({economy.nodes[node]})"
    for contract, gap in zip(economy.contracts, _relative(candidate.q, q, q), strict=True):
        yield float(gap), f"the price of {contract.name}"
    consumption = np.array([plan.consumption for plan in enclosure.plans], dtype=float)
    for plan, true, scale in zip(candidate.plans, consumption, _scales(economy, p, consumption), strict=False):
        for (node, good), gap in np.ndenumerate(_relative(plan.consumption, true, scale)):
            yield float(gap), f"{plan.name}'s consumption of {economy.goods[good]} ({economy.nodes[node]})"


def _scales(economy: Economy, p: Array, consumption: Array) -> Array:
    """What a gap in consumption is divided by: agent × node × good.

    It is the true consumption, or if that is less, the good's amount per head. For an agent poorer than
    average, that amount shrinks in proportion, so that the wealth of others cannot hide its gap.
    """
    amounts = np.maximum(consumption, economy.endowments)
    per_head = np.average(amounts, axis=0, weights=economy.counts)
    wealth = np.minimum((amounts * p).sum(axis=2) / (per_head * p).sum(axis=1), 1)
    # Where an agent has nothing at all, its relative wealth at its best node stands in.
    wealth = np.where(wealth > 0, wealth, wealth.max(axis=1, keepdims=True))
    return np.maximum(consumption, wealth[:, :, None] * per_head)


def _relative(claimed: Array, true: Array, scale: Array) -> Array:
    """Where the scale is zero, as for a free good's price, the gap is absolute."""
    return np.nan_to_num(np.abs(claimed - true) / np.where(scale > 0, scale, 1), nan=np.finfo(float).max)
