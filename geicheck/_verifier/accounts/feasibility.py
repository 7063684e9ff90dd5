"""Feasibility: markets clear, budgets hold, and nothing is negative.

goods        Σ_i count_i (resources − uses) ≥ 0, with equality where p > 0
budgets      p_n · (uses − resources) = income from contracts, for each agent at each node
contracts    Σ_i count_i (long − short) = 0
"""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.prices.payoffs import when
from geicheck._verifier.violation import NONE, Violation, largest, worst


def goods_violation(ledger: Ledger) -> Violation:
    """A shortage, or a surplus of a priced good."""
    economy = ledger.economy
    surplus = ledger.excess_supply / ledger.good_scale
    # A good of which there is none has a nominal supply, so its value is measured too.
    sizes = np.abs(surplus) * np.maximum(np.abs(ledger.value_shares), 1.0)
    disposable = (surplus > 0) & (ledger.p <= 0)

    def describe(node: int, good: int) -> str:
        excess = ledger.excess_supply[node, good]
        fault = "is left over at a positive price" if excess > 0 else "is short"
        return f"{economy.goods[good]} {fault} {when(economy, node)}, by {abs(excess):.3g}"

    errors = np.where(disposable, np.minimum(surplus, ledger.value_shares), sizes)
    return worst(largest(errors, describe), _absent_inputs(ledger))


def _absent_inputs(ledger: Ledger) -> Violation:
    """Issuing or producing with a good of which there is none, however little of it that takes."""
    economy = ledger.economy
    absent = ~economy.endowments[:, 0].any(axis=0)
    if not absent.any():
        return NONE
    issuing = np.broadcast_to(economy.issuing_costs, (len(ledger.long), *economy.issuing_costs.shape))
    stored = np.eye(len(absent)) * ledger.storable[..., None]
    needs = (np.hstack([0 * issuing, issuing, ledger.inputs, stored]) > 0) & absent
    return largest(
        (ledger.trade_levels * ledger.unit_trade_sizes)[..., None] * needs,
        lambda i, _, g: f"agent {economy.agents[i].name} uses {economy.goods[g]} today, of which there is none",
    )


def overspending(ledger: Ledger) -> Array:
    """Spending less income: agent × node."""
    return ledger.transfers - ledger.portfolios @ ledger.incomes.T


def budget_violation(ledger: Ledger) -> Violation:
    """Budgets hold with equality, since nobody is satiated."""
    economy, gaps = ledger.economy, overspending(ledger)

    def describe(agent: int, node: int) -> str:
        gap = gaps[agent, node]
        fault = f"overspends by {gap:.3g}" if gap > 0 else f"leaves {-gap:.3g} unspent"
        return f"agent {economy.agents[agent].name} {fault} {when(economy, node)}"

    return largest(ledger.budget_errors(gaps), describe)


def signs_violation(ledger: Ledger) -> Violation:
    """Negative quantities, against what the agent itself has, or negative spot prices."""
    economy = ledger.economy
    agents, goods, contracts = economy.agents, economy.goods, economy.contracts
    sizes = trade_sizes(ledger)
    long, short, levels, stored = (sizes[:, kind] for kind in ledger.trade_kinds)
    retained = ledger.retention / ledger.amount_scale
    retained[:, 0] = np.minimum(retained[:, 0], stored)

    def bundle(verb: str, sizes: Array) -> Violation:
        return largest(
            -sizes,
            lambda i, n, g: f"agent {agents[i].name} {verb} a negative amount of {goods[g]} {when(economy, n)}",
        )

    def position(side: str, sizes: Array) -> Violation:
        return largest(
            -sizes, lambda i, j: f"agent {agents[i].name} has a negative {side} position in {contracts[j].name}"
        )

    return worst(
        bundle("consumes", ledger.consumption / ledger.amount_scale),
        bundle("retains", retained),
        position("long", long),
        position("short", short),
        largest(
            -levels, lambda i, k: f"agent {agents[i].name} runs {agents[i].activities[k].name} at a negative level"
        ),
        largest(-ledger.value_shares, lambda n, g: f"{goods[g]} has a negative price {when(economy, n)}"),
    )


def trade_sizes(ledger: Ledger) -> Array:
    """Each trade over the agent's means, or its type's total over supply if that is larger: agent × trade."""
    wasted = (ledger.economy.issuing_costs / ledger.good_scale[0]).max(axis=1)
    of_supply = [
        ledger.long / ledger.position_scale,
        ledger.short * np.maximum(1 / ledger.position_scale, wasted),
        ledger.levels / ledger.level_scale,
        ledger.retention[:, 0] * ledger.storable / ledger.good_scale[0],
    ]
    totals = ledger.economy.counts[:, None] * np.abs(np.hstack(of_supply))
    levels = ledger.trade_levels
    return np.where(levels == 0, 0.0, np.copysign(np.maximum(totals, np.abs(levels) * ledger.unit_trade_sizes), levels))


def contracts_violation(ledger: Ledger) -> Violation:
    """Long positions against short ones. The scale never depends on the portfolios themselves."""

    def describe(contract: int) -> str:
        excess = ledger.contract_excess[contract]
        side = "purchases exceed sales" if excess > 0 else "sales exceed purchases"
        return f"{side} of {ledger.economy.contracts[contract].name} by {abs(excess):.3g}"

    return largest(np.abs(ledger.contract_excess) / ledger.position_scale, describe)
