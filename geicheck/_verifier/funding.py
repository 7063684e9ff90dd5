"""Whether the trades pay for what an agent needs at the nodes where it spends next to nothing.

There a tiny sum changes marginal utility out of all proportion, and the other errors excuse it. That is right if
tiny trades would raise the sum, or none could. It is wrong if the agent has only all but worthless things to sell:
at q = 1e-20, a gift of 1e-16 today is worth more than all it could borrow.
"""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.choices import Choices
from geicheck._verifier.feasibility import overspending
from geicheck._verifier.ledger import NOISE, ZERO_YARDSTICK, Ledger
from geicheck._verifier.moves import best_moves
from geicheck._verifier.multipliers import Spending
from geicheck._verifier.optimality import Optimality
from geicheck._verifier.payoffs import TINY, when
from geicheck._verifier.rows import Mask
from geicheck._verifier.tastes import safe_log
from geicheck._verifier.violation import Violation, finite, largest

# A relative change in a node's spending, or in its marginal utility, that the node absorbs by itself.
ABSORBED = 1e-6
# A trade whose flows are nearer than this to the span of larger ones adds nothing. Rank drops are judged elsewhere.
DISTINCT = 1e-3


def unfunded(ledger: Ledger, optimality: Optimality) -> Violation:
    """The change in an agent's trades that would pay for the spending which its multipliers stand for.

    Only a thousandth of it counts, so that trades at ordinary prices add nothing to the other errors.
    """
    spending = optimality.spending
    errors = np.zeros(spending.loose.shape)
    gaps, wealth = overspending(ledger), ledger.value(ledger.resources)
    for agent in np.flatnonzero(spending.loose.any(axis=1)).tolist():
        flows, sizes = _trades(ledger, optimality.choices[agent], agent)
        spent, needed = _outlays(optimality.choices[agent], spending[agent], optimality.log_multipliers[agent])
        available = spent - gaps[agent]
        turnover = wealth[agent] + np.abs(flows) @ sizes
        lack = np.maximum(np.abs(needed - available) - NOISE * turnover, 0.0)
        relative = lack / np.maximum(np.minimum(needed, available), TINY)
        reach = np.abs(flows).max(axis=1, initial=0.0)
        loose = spending.loose[agent] & (reach > 0)
        strain = np.where(loose & (relative > ABSORBED), lack / reach, 0.0)
        if strain.any():
            # The trades must not pass the lack on to a node that has too little to absorb it.
            nodes = loose & ((strain > 0) | (ABSORBED * spent / reach < strain.max()))
            change = _least_trade((flows / reach[:, None])[nodes], np.copysign(strain, needed - available)[nodes])
            errors[agent, strain.argmax()] = ZERO_YARDSTICK * min(change, relative[nodes].max())

    def describe(agent: int, node: int) -> str:
        return (
            f"agent {ledger.economy.agents[agent].name} spends next to nothing {when(ledger.economy, node)}, "
            "and would gain by trading differently on what it can really afford there"
        )

    return largest(np.minimum(finite(errors), 1.0), describe)


def _trades(ledger: Ledger, choices: Choices, agent: int) -> tuple[Array, Array]:
    """The income from each trade that can move both ways, node × trade, and its present size.

    The unit is the whole of a head's part of supply. The noise in the price of a free good is left out.
    """
    economy, p = ledger.economy, ledger.p * ~ledger.free
    q = np.where(np.abs(ledger.q) < ledger.contract_price_scale, 0.0, ledger.q)
    long = np.vstack([-q, np.einsum("jsl,sl->sj", economy.deliveries, p[1:])])
    short = -long
    short[0] -= economy.issuing_costs @ p[0]
    activities = np.vstack([-ledger.inputs[agent] @ p[0], np.einsum("ksl,sl->sk", ledger.outputs[agent], p[1:])])
    storage = np.vstack([-p[0], np.einsum("slk,sl->sk", ledger.storage[agent], p[1:])])

    part = max(ledger.stature[agent], 1 / economy.counts.sum())
    units = part * np.r_[ledger.position_scale, ledger.position_scale, ledger.level_scale[agent], ledger.good_scale[0]]
    stored = ledger.retention[agent, 0] * choices.storage_payoff.any(axis=1)
    sizes = np.abs(np.r_[ledger.long[agent], ledger.short[agent], ledger.levels[agent], stored]) / units
    movable: Mask = sizes > NOISE
    movable[: len(q)] |= ~economy.issuing_costs.any(axis=1)
    return (np.hstack([long, short, activities, storage]) * units)[:, movable], sizes[movable]


def _outlays(choices: Choices, spending: Spending, log_multipliers: Array) -> tuple[Array, Array]:
    """By node, what one agent spends for utility alone, and what it would spend at these multipliers."""
    bundles = choices.bundles
    bought = bundles.tastes.liked & spending.telling[..., None]
    amounts = bundles.amounts * bought
    spent = (amounts * bundles.prices).sum(axis=(1, 2))
    moved = spending.loose & (np.abs(log_multipliers - spending.read()) > ABSORBED)
    if moved.any():
        log_costs = log_multipliers[moved, None, None] + safe_log(bundles.prices[moved])
        best = best_moves(bundles.tastes[moved], bundles.log_amounts[moved], bought[moved], log_costs)
        amounts[moved] = np.exp(best) * bought[moved]
    return spent, (amounts * bundles.prices).sum(axis=(1, 2))


def _least_trade(flows: Array, lack: Array) -> float:
    """The largest move in the trades that come nearest to making up `lack`, using the weightiest trades first."""
    weights = np.abs(flows).max(axis=0)
    if not np.isfinite(lack).all() or not np.isfinite(weights).all():
        return np.inf
    chosen: list[int] = []
    for trade in np.argsort(-weights)[: np.count_nonzero(weights)]:
        trial = [*chosen, int(trade)]
        if np.linalg.matrix_rank(flows[:, trial] / weights[trial], tol=DISTINCT) == len(trial):
            chosen = trial
    return float(np.abs(np.linalg.lstsq(flows[:, chosen] / weights[chosen], lack)[0] / weights[chosen]).max())
