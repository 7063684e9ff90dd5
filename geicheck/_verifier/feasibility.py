"""The conditions that are plain accounting: goods, budgets, signs and contracts."""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.ledger import Ledger
from geicheck._verifier.payoffs import when
from geicheck._verifier.violation import Violation, largest, worst


def goods_violation(ledger: Ledger) -> Violation:
    """A shortage, or a surplus of a priced good."""
    economy = ledger.economy
    surplus = ledger.excess_supply / ledger.good_scale
    priced_surplus = np.where(ledger.free, np.minimum(surplus, ledger.value_shares), surplus)

    def describe(node: int, good: int) -> str:
        excess = ledger.excess_supply[node, good]
        fault = "is left over at a positive price" if excess > 0 else "is short"
        return f"{economy.goods[good]} {fault} {when(economy, node)}, by {abs(excess):.3g}"

    return largest(np.maximum(-surplus, priced_surplus), describe)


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

    return largest(np.abs(gaps) / ledger.budget_scale, describe)


def signs_violation(ledger: Ledger) -> Violation:
    """Negative quantities or spot prices."""
    economy = ledger.economy
    agents, goods, contracts = economy.agents, economy.goods, economy.contracts
    heads = np.maximum(economy.counts, 1.0)[:, None]

    def bundle(verb: str, amounts: Array) -> Violation:
        return largest(
            -heads[..., None] * amounts / ledger.good_scale,
            lambda i, n, g: f"agent {agents[i].name} {verb} a negative amount of {goods[g]} {when(economy, n)}",
        )

    def position(side: str, amounts: Array) -> Violation:
        return largest(
            -heads * amounts / ledger.position_scale,
            lambda i, j: f"agent {agents[i].name} has a negative {side} position in {contracts[j].name}",
        )

    return worst(
        bundle("consumes", ledger.consumption),
        bundle("retains", ledger.retention),
        position("long", ledger.long),
        position("short", ledger.short),
        largest(
            -heads * ledger.levels / ledger.level_scale,
            lambda i, k: f"agent {agents[i].name} runs {agents[i].activities[k].name} at a negative level",
        ),
        largest(-ledger.value_shares, lambda n, g: f"{goods[g]} has a negative price {when(economy, n)}"),
    )


def contracts_violation(ledger: Ledger) -> Violation:
    """Long positions against short ones. The scale never depends on the portfolios themselves."""

    def describe(contract: int) -> str:
        excess = ledger.contract_excess[contract]
        side = "purchases exceed sales" if excess > 0 else "sales exceed purchases"
        return f"{side} of {ledger.economy.contracts[contract].name} by {abs(excess):.3g}"

    return largest(np.abs(ledger.contract_excess) / ledger.position_scale, describe)
