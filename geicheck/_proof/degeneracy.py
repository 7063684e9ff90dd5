"""Why a point cannot be isolated, found out in doubles. This only ever refuses, or explains a refusal."""

from collections.abc import Sequence

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof.assets import Asset
from geicheck._proof.balls import Dual
from geicheck._proof.refusal import Refusal
from geicheck._proof.system import SpotPrice, System
from geicheck._proof.words import describe, when
from geicheck._support.arrays import Array

# Payoffs this close to dependent are dependent but for the rounding of the data or of the prices.
_ROUNDING = 1e-13
# A Jacobian this close to singular, at a point good to about 1e-9, is probably singular at the solution.
_SINGULAR = 1e-8
# A part of supply per head that stands for none in a solver's answer.
_DUST = 1e-9
# A component of a unit null vector that is more than noise. A price is named before a multiplier that moves with it.
_MOVES = 0.1
# A good whose supply is worth less than this part of all goods has a price on its way to zero.
_WORTHLESS = 1e-6


def check_rank(system: System, p: Array) -> None:
    """Refuse contracts that only rounding tells apart: Newton's method would trade 1e16 of the difference."""
    economy, held = system.economy, system.active.spanning
    if len(economy.agents) == 1 or not held:
        return
    deliveries = np.array([economy.contracts[index].delivery for index in held], dtype=float)

    def dependent(prices: Array) -> bool:
        payoffs = np.einsum("jsl,sl->sj", deliveries, prices[1:])
        return bool(np.isfinite(payoffs).all()) and _flattest_direction(payoffs)[0] < _ROUNDING

    if not dependent(p):
        return
    if dependent(p * np.random.default_rng(0).uniform(1, 2, p.shape)):
        raise Refusal(
            "Some contracts are redundant only up to rounding: exactly as written, they are independent. "
            'Remove them, or write their deliveries so that they combine exactly, for example with "1/3".'
        )
    raise Refusal("The point lies on a rank drop: the contracts' payoffs are dependent at just these prices.")


def why_not_isolated(system: System, rows: Sequence[Dual]) -> str:
    """A reason, from the equations at the starting point."""
    jacobian = np.zeros((len(rows), len(rows)))
    for position, row in enumerate(rows):
        jacobian[position, list(row.slopes)] = [float(slope) for slope in row.slopes.values()]
    if not np.isfinite(jacobian).all() or not all(row.value.is_finite() for row in rows):
        return "The equilibrium conditions are not smooth at this point: an agent may be at a bliss point."
    flatness, direction = _flattest_direction(jacobian)
    if flatness > _SINGULAR:
        return (
            "Newton's method does not converge to a regular solution of the equilibrium conditions from this point. "
            "Either none is near, or the equilibrium is degenerate: the Jacobian of its conditions is singular."
        )
    moves = dict(zip(system.unknowns, np.abs(direction), strict=True))
    prices = [unknown for unknown in moves if isinstance(unknown, SpotPrice) and moves[unknown] > _MOVES]
    loose = max(prices or moves, key=moves.__getitem__)
    cause = (
        "Payoffs are at or next to a rank drop, or another way of saving duplicates the contracts."
        if isinstance(loose, Asset) and loose.kind == "portfolio"
        else "It may be a critical equilibrium, or one of a continuum. A proof needs a regular one."
    )
    return (
        "The point is degenerate: the Jacobian of its conditions is singular, so to first order they do not "
        f"determine {describe(system.economy, loose)}. {cause}"
    )


def why_stranded(economy: Economy, candidate: Candidate) -> str:
    """The reason, if it is that somebody has nothing at a node and so no finite multiplier there. Or else ""."""
    supply = np.einsum("i,in->n", economy.counts, economy.endowments[:, :, 0]) / economy.counts.sum()
    for agent, plan in zip(economy.agents, candidate.plans, strict=True):
        spent = (plan.consumption + plan.retention)[:, 0]
        empty = np.flatnonzero(~agent.endowment.any(axis=1) & (spent <= _DUST * supply))
        if empty.size:
            return (
                f"Agent {agent.name} owns nothing and spends nothing {when(economy, empty[0])}, so its marginal "
                "utility of income there is not determined. A proof needs that: try a small endowment."
            )
    return ""


def why_price_vanishes(economy: Economy, candidate: Candidate) -> str:
    """The reason, if an agent owns only goods whose prices fall to zero, and wants one of them. Or else ""."""
    with np.errstate(all="ignore"):
        values = np.einsum("i,inl->nl", economy.counts, economy.endowments) * candidate.p
        worthless = values < _WORTHLESS * values.sum(axis=1, keepdims=True)
    for agent in economy.agents:
        owned = agent.endowment > 0
        has_no_wealth = ~(owned & ~worthless).any(axis=1, keepdims=True)
        for node, good in np.argwhere(has_no_wealth & owned & (agent.utility.shares > 0)):
            return (
                f"The price of {economy.goods[good]} {when(economy, node)} falls towards zero, while agent "
                f"{agent.name} wants that good and owns nothing else of value there. Such an economy may have no "
                "equilibrium (Arrow's boundary case): try giving that agent a little of every good."
            )
    return ""


def _flattest_direction(matrix: Array) -> tuple[float, Array]:
    """The smallest singular value and its vector, once every row and column has a largest entry of 1."""
    for axis in (1, 0):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(sizes > 0, sizes, 1)
    _, singular_values, directions = np.linalg.svd(matrix, full_matrices=False)
    return float(singular_values[-1]), directions[-1]
