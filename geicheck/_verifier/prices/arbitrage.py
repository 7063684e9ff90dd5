"""An explicit arbitrage, in the contracts alone or with one agent's storage and activities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import linprog

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.least_squares import nonnegative_fit
from geicheck._verifier.prices.payoffs import TINY, unit_columns, when
from geicheck._verifier.prices.state_prices import DEFAULT_TOL, autarky

# The tightest feasibility tolerance that HiGHS accepts.
LP_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
# A loss of this part of a node's gross flows is the LP's own rounding.
LOSS_ROUNDING = 1e-9
# State prices of at least this part of their typical size rule out an arbitrage without an LP.
CLEARLY_POSITIVE = 1e-3


@dataclass(frozen=True, eq=False)
class Arbitrage:
    """Trades that lose at no node and gain at some."""

    agent: str | None
    """Whose technology it needs, or None if anyone can do it."""
    portfolio: Array
    storage: Array
    """Goods retained today."""
    activities: Array
    income: Array
    """What it yields at each node, in that node's numeraire."""
    margin: float
    """The largest part of a node's gross flows that is gain."""
    message: str

    def to_dict(self) -> dict[str, Any]:
        return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(self).items()}


@np.errstate(all="ignore")
def find_arbitrage(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Arbitrage | None:
    """An arbitrage that gains more than `tol` times its turnover, if there is one."""
    ledger = autarky(economy, p, q)
    # Noise in a price that stands for zero is no arbitrage.
    p = np.where(np.abs(p) <= tol * ledger.price_scale, 0.0, p)
    ledger = autarky(economy, p, np.where(np.abs(q) <= tol * ledger.contract_price_scale, 0.0, q))
    kinds = ledger.trade_kinds
    contracts = ledger.trade_incomes[0, : kinds.selling.stop].T
    technologies: dict[bytes, tuple[int | None, Array]] = {b"": (None, contracts)}
    for index, incomes in enumerate(ledger.trade_incomes):
        if incomes[kinds.producing.start :, 1:].any():
            technologies.setdefault(incomes.tobytes(), (index, incomes.T))
    for owner, incomes in technologies.values():
        levels = _profitable_levels(ledger, incomes, tol)
        if levels is not None:
            return _describe(ledger, owner, levels, incomes)
    return None


def _profitable_levels(ledger: Ledger, incomes: Array, tol: float) -> Array | None:
    if not incomes.size:
        return None
    present, sizes = unit_columns(np.r_[1.0, ledger.typical_state_prices][:, None] * incomes)
    # A loss counts at any node, however little that node seems to be worth.
    present = unit_columns(present.T)[0].T
    floor = np.r_[1.0, np.full(len(present) - 1, CLEARLY_POSITIVE)]
    weights = floor + np.r_[0.0, nonnegative_fit(present[1:].T, -floor @ present, np.zeros(len(sizes), bool))]
    if (weights @ present).max() <= NOISE:
        return None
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


def _describe(ledger: Ledger, owner: int | None, levels: Array, incomes: Array) -> Arbitrage:
    economy, income = ledger.economy, np.nan_to_num(incomes @ levels)
    margin = float(np.nan_to_num(income / (np.abs(incomes) @ levels), posinf=0.0).max())
    long, short, activities, storage = (levels[kind] for kind in ledger.trade_kinds)
    agent = None if owner is None else economy.agents[owner]
    names = [activity.name for activity in agent.activities] if agent else []
    portfolio, storage = long - short, storage if agent else np.zeros(len(economy.goods))
    activities = activities[: len(names)]
    steps = [
        *(
            f"{'buy' if amount > 0 else 'sell'} {abs(amount):.6g} of {contract.name}"
            for amount, contract in zip(portfolio, economy.contracts, strict=True)
            if amount
        ),
        *(f"store {amount:.6g} of {good}" for amount, good in zip(storage, economy.goods, strict=True) if amount),
        *(f"run {name} at {level:.6g}" for level, name in zip(activities, names, strict=True) if level),
    ]
    node = int((income / ledger.wealth).argmax())
    message = (
        f"{f'Agent {agent.name}' if agent else 'Anyone'} can {' and '.join(steps)}, which loses at no node "
        f"and yields {income[node]:.3g} {when(economy, node)}."
    )
    return Arbitrage(agent.name if agent else None, portfolio, storage, activities, income, margin, message)
