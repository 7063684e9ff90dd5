"""How far a candidate is from an enclosed equilibrium. This is measured in doubles, and is not proved."""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof.enclosure import Enclosure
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
    per_head = np.average(np.maximum(consumption, economy.endowments), axis=0, weights=economy.counts)
    for plan, true in zip(candidate.plans, consumption, strict=False):
        for (node, good), gap in np.ndenumerate(_relative(plan.consumption, true, np.maximum(true, per_head))):
            yield float(gap), f"{plan.name}'s consumption of {economy.goods[good]} ({economy.nodes[node]})"


def _relative(claimed: Array, true: Array, scale: Array) -> Array:
    """Where the scale is zero, as for a free good's price, the gap is absolute."""
    return np.nan_to_num(np.abs(claimed - true) / np.where(scale > 0, scale, 1), nan=np.finfo(float).max)
