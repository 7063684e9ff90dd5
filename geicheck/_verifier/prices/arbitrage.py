"""An explicit arbitrage at one node, in the contracts alone or with one agent's storage and activities.

Only trades that have no limit count: a limit makes an arbitrage harmless.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.least_squares import LP_OPTIONS, TINY, nonnegative_fit, unit_columns, unit_rows
from geicheck._verifier.prices.state_prices import DEFAULT_TOL, autarky
from geicheck._verifier.violation import when, where_traded

# A loss of this part of a node's gross flows is the LP's own rounding.
LOSS_ROUNDING = 1e-9
# State prices of at least this part of their typical size rule out an arbitrage without an LP.
CLEARLY_POSITIVE = 1e-3


@dataclass(frozen=True, eq=False)
class Arbitrage:
    """Trades that lose at no node and gain at some."""

    agent: str | None
    """Whose technology or limits it needs, or None if anyone can do it."""
    portfolio: Array
    storage: Array
    """Goods retained at the node of the trades."""
    activities: Array
    income: Array
    """What it yields at each node, in that node's numeraire."""
    margin: float
    """The largest part of a node's gross flows that is gain."""
    message: str
    node: int = 0
    """Where the trades are made."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(self).items()}


@np.errstate(all="ignore")
def find_arbitrage(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Arbitrage | None:
    """An arbitrage that gains more than `tol` times its turnover, if there is one."""
    ledger = autarky(economy, p, q)
    # Noise in a price that stands for zero is no arbitrage.
    p = np.where(np.abs(p) <= tol * ledger.price_scale, 0.0, p)
    noise = np.abs(ledger.q) <= tol * ledger.contract_price_scale
    ledger = autarky(economy, p, economy.tree.on_nodes(np.where(noise, 0.0, ledger.q)))
    columns = economy.columns
    # More of each trade, and then less of it.
    unlimited = np.concatenate([columns.upper == np.inf, columns.lower == -np.inf], axis=2)
    traders: list[int | None] = [None]
    kinds = {unlimited.all(axis=0).tobytes()}
    for index, allowed in enumerate(unlimited):
        costs, payoffs = (table[:, columns.physical] for table in ledger.trades_of(index))
        kind = allowed.tobytes() + (costs.tobytes() + payoffs.tobytes() if payoffs.any() else b"")
        traders += [index] * (kind not in kinds)
        kinds.add(kind)
    for trader in traders:
        allowed = unlimited.all(axis=0) & ~np.tile(columns.physical, 2) if trader is None else unlimited[trader]
        costs, payoffs = ledger.trades_of(trader or 0)
        for rows, states in economy.tree.siblings:
            incomes = np.hstack([-costs[rows, None], payoffs[states]])
            for row, children, flows in zip(rows, states, incomes, strict=True):
                directions = np.hstack([np.eye(columns.count), -np.eye(columns.count)])[:, allowed[row]]
                levels = _profitable_levels(flows @ directions, ledger.typical_state_prices[children], tol)
                if levels is not None:
                    return _describe(ledger, trader, row, children, directions @ levels, flows)
    return None


def _profitable_levels(incomes: Array, typical_state_prices: Array, tol: float) -> Array | None:
    if not incomes.size:
        return None
    present, sizes = unit_columns(np.r_[1.0, typical_state_prices][:, None] * incomes)
    # A loss counts at any node, however little that node seems to be worth.
    present = unit_rows(present)
    floor = np.r_[1.0, np.full(len(present) - 1, CLEARLY_POSITIVE)]
    weights = floor + np.r_[0.0, nonnegative_fit(present[1:].T, -floor @ present, np.zeros(len(sizes), bool))]
    if (weights @ present).max() <= NOISE:
        return None
    from scipy.optimize import linprog

    found = linprog(
        -present.sum(axis=0),
        A_ub=np.vstack([-present, np.ones(len(sizes))]),
        b_ub=np.r_[np.zeros(len(present)), 1.0],
        options=LP_OPTIONS,
    )
    if not found.success or -found.fun <= tol:
        return None
    levels = np.where(found.x > NOISE, found.x, 0.0) / sizes
    if not (incomes @ levels >= -LOSS_ROUNDING * np.abs(incomes) @ levels).all():
        return None
    return levels / max(levels.max(), TINY)


def _describe(ledger: Ledger, owner: int | None, row: int, states: Indices, levels: Array, flows: Array) -> Arbitrage:
    economy, columns, nodes = ledger.economy, ledger.columns, np.r_[ledger.tree.inner[row], states + 1]
    income = np.zeros(len(ledger.p))
    income[nodes] = np.nan_to_num(flows @ levels)
    margin = float(np.nan_to_num(income[nodes] / (np.abs(flows) @ np.abs(levels)), posinf=0.0).max())
    agent = None if owner is None else economy.agents[owner]
    names = [activity.name for activity in agent.activities] if agent else []
    portfolio, storage = levels @ columns.positions, levels[columns.stored]
    activities = levels[columns.activities][: len(names)]
    steps = [
        *(
            f"{'buy' if amount > 0 else 'sell'} {abs(amount):.6g} of {contract.name}"
            for amount, contract in zip(portfolio, economy.contracts, strict=True)
            if amount
        ),
        *(f"store {amount:.6g} of {good}" for amount, good in zip(storage, economy.goods, strict=True) if amount),
        *(f"run {name} at {level:.6g}" for level, name in zip(activities, names, strict=True) if level),
    ]
    best = int((income / ledger.supply_value).argmax())
    message = (
        f"{f'Agent {agent.name}' if agent else 'Anyone'} can {' and '.join(steps)}{where_traded(economy, row)}, "
        f"which loses at no node and yields {income[best]:.3g} {when(economy, best)}."
    )
    name = agent.name if agent else None
    return Arbitrage(name, portfolio, storage, activities, income, margin, message, int(nodes[0]))
