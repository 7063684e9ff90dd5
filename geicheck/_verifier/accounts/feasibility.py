"""Feasibility: markets clear, budgets hold, and every quantity is within its bounds.

goods        Σ_i count_i (resources − uses) + dividends + Σ_f net_f ≥ 0, with equality where p > 0
budgets      p · (uses − resources) + q · z = payoff · (z at the parent) + profits + q · holdings, at each node
contracts    Σ_i count_i z_i = supply, at each node that has children
"""

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.accounts.quantities import ZERO_YARDSTICK
from geicheck._verifier.violation import NONE, Violation, largest, when, where_traded, worst


def goods_violation(ledger: Ledger) -> Violation:
    """A shortage, or a surplus of a priced good."""
    economy = ledger.economy
    surplus = ledger.excess_supply / ledger.good_scale
    # A good that nobody is endowed with has a nominal supply, so its value is measured too.
    sizes = np.abs(surplus) * np.maximum(np.abs(ledger.value_shares), 1.0)
    disposable = (surplus > 0) & (ledger.p <= 0)

    def describe(node: int, good: int) -> str:
        excess = ledger.excess_supply[node, good]
        fault = "is left over at a positive price" if excess > 0 else "is short"
        none = ", where there is none" * bool(ledger.absent[node, good])
        return f"{economy.goods[good]} {fault} {when(economy, node)}{none}, by {abs(excess):.3g}"

    errors = np.where(disposable, np.minimum(surplus, ledger.value_shares), sizes)
    errors = np.where(ledger.absent & (surplus < 0), np.maximum(errors, 1.0), errors)
    return worst(largest(errors, describe), _unmade_inputs(ledger))


def _unmade_inputs(ledger: Ledger) -> Violation:
    """A trade that needs a good which could be made but is not, however little of it that takes."""
    economy, inner = ledger.economy, ledger.tree.inner
    unmade = ((ledger.supply <= 0) & (ledger.net <= 0).all(axis=0) & (ledger.min_consumption >= 0).all(axis=0))[inner]
    if not unmade.any():
        return NONE
    return largest(
        ledger.trade_sizes(ledger.levels) * (unmade @ (ledger.columns.takes > 0).mT),
        lambda i, row, _: (
            f"agent {economy.agents[i].name} uses a good of which there is none {when(economy, int(inner[row]))}"
        ),
    )


def budget_violation(ledger: Ledger) -> Violation:
    """Budgets hold with equality: what one agent left unspent, the markets would show as a surplus."""
    economy, gaps = ledger.economy, ledger.overspending

    def describe(agent: int, node: int) -> str:
        gap = gaps[agent, node]
        fault = f"overspends by {gap:.3g}" if gap > 0 else f"leaves {-gap:.3g} unspent"
        return f"agent {economy.agents[agent].name} {fault} {when(economy, node)}"

    # Turnover may excuse a gap, but not the part of it that is spent.
    errors = np.maximum(
        np.abs(gaps) / ledger.budget_scale, np.minimum(np.abs(gaps), np.abs(ledger.spending)) / ledger.means
    )
    return worst(largest(errors, describe), _prices_read_as_zero(ledger))


def _prices_read_as_zero(ledger: Ledger) -> Violation:
    """Such a price must be negligible to each agent, except one who has nothing else at that node."""
    economy, dropped = ledger.economy, np.abs(ledger.claimed_p - ledger.p)
    if not dropped.any():
        return NONE
    amounts = np.maximum(np.abs(ledger.resources), np.abs(ledger.uses))
    amounts[:, 1:] += np.abs(
        np.einsum("isj,jsl->isl", ledger.portfolios[:, ledger.tree.parent_rows], economy.deliveries)
    )
    amounts += np.tensordot(ledger.ownership, np.abs(ledger.net), 1)
    return largest(
        np.vecdot(amounts, dropped) * ((ledger.endowment_value > 0) | (ledger.spending > 0)) / ledger.budget_scale,
        lambda i, n: (
            f"a good that should be free {when(economy, n)} has a price that matters to agent {economy.agents[i].name}"
        ),
    )


def signs_violation(ledger: Ledger) -> Violation:
    """Quantities beyond their bounds, against what the agent itself has, or negative spot prices."""
    economy, columns, inner = ledger.economy, ledger.columns, ledger.tree.inner
    agents, goods, contracts = economy.agents, economy.goods, economy.contracts
    below, above = ledger.trade_sizes(columns.lower - ledger.levels), ledger.trade_sizes(ledger.levels - columns.upper)
    retained = -ledger.retention / ledger.amount_scale
    retained[:, inner] = np.maximum(retained[:, inner], below[..., columns.stored])
    sides = np.array([[plan.long_by_node[inner], plan.short_by_node[inner]] for plan in ledger.plans])

    def too_little(agent: int, node: int, good: int) -> str:
        least = ledger.min_consumption[agent, node, good]
        amount = f"less than the {least:.6g} that its utility needs" if least else "a negative amount"
        return f"agent {agents[agent].name} consumes {amount} of {goods[good]} {when(economy, node)}"

    def beyond(agent: int, row: int, trade: int) -> str:
        kind, name = trade_name(economy, agent, trade)
        faults = {"storing": "retains a negative amount of {}", "running": "runs {} at a negative level"}
        fault = faults.get(kind, "holds {} beyond its limit").format(name)
        return f"agent {agents[agent].name} {fault}{where_traded(economy, row)}"

    return worst(
        largest((ledger.min_consumption - ledger.consumption) / ledger.amount_scale, too_little),
        largest(
            retained,
            lambda i, n, g: f"agent {agents[i].name} retains a negative amount of {goods[g]} {when(economy, n)}",
        ),
        largest(
            np.where(sides < 0, -sides * ledger.unit_trade_sizes[:, None, :, columns.contracts], 0.0),
            lambda i, side, row, j: (
                f"agent {agents[i].name} has a negative {('long', 'short')[side]} position in "
                f"{contracts[j].name}{where_traded(economy, row)}"
            ),
        ),
        largest(np.maximum(below, above), beyond),
        largest(-ledger.value_shares, lambda n, g: f"{goods[g]} has a negative price {when(economy, n)}"),
    )


def trade_name(economy: Economy, agent: int, trade: int) -> tuple[str, str]:
    """What the agent does in that column, and with what."""
    activities = [activity.name for activity in economy.agents[agent].activities]
    actions = [
        *(("buying", contract.name) for contract in economy.contracts),
        *(("selling", economy.contracts[index].name) for index in economy.columns.costly),
        *(("storing", good) for good in economy.goods),
        *(("running", name) for name in activities),
    ]
    # An agent with fewer activities than another has unused columns, whose error is zero unless a price overflowed.
    return actions[trade] if trade < len(actions) else ("making", "its trades")


def contract_scale(ledger: Ledger) -> Array:
    """The supply, or `position_scale` if that is less or there is none. Neither depends on the portfolios."""
    supply, scale = np.abs(ledger.economy.supply), ledger.position_scale
    return np.where(supply > 0, np.clip(supply, ZERO_YARDSTICK * scale, scale), scale)


def contracts_violation(ledger: Ledger) -> Violation:
    economy = ledger.economy

    def describe(row: int, contract: int) -> str:
        excess = ledger.contract_excess[row, contract]
        side = "purchases exceed sales" if excess > 0 else "sales exceed purchases"
        return f"{side} of {economy.contracts[contract].name}{where_traded(economy, row)} by {abs(excess):.3g}"

    return largest(np.abs(ledger.contract_excess) / contract_scale(ledger), describe)
