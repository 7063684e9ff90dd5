"""The changes of plan that an agent is indifferent to, and what they do to markets and budgets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.feasibility import overspending
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.optimality.assessment import assess_optimality
from geicheck._verifier.optimality.certificate import CONSUMED, RETAINED
from geicheck._verifier.optimality.shares.choices import Choices
from geicheck._verifier.optimality.shares.utility import safe_log

FIELDS = ("consumption", "retention", "activities", "long", "short")


@dataclass(frozen=True, eq=False)
class Tie:
    """One agent's change of plan, of about the size of its part of supply."""

    agent: int
    change: dict[str, Array]
    """What is added to each field of the plan that changes."""
    reversible: bool = False
    """Whether less than none of it has a meaning: a short position."""


@dataclass(frozen=True, eq=False)
class Ties:
    """Optimal plans stay optimal under any amounts of these changes that are in bounds and keep the budgets.

    Errors are signed, and on the verifier's scales. Their effects have one column for each tie.
    """

    candidate: Candidate
    ties: tuple[Tie, ...]
    bounds: Array
    """The amounts between which no quantity is negative: tie × 2."""
    market_errors: Array
    """Excess demand for each good at each node, then for each contract."""
    market_effects: sparse.csc_array
    disposable: Array
    """1 for the markets in which a surplus is no error, else 0."""
    budget_errors: Array
    """For each agent, then node."""
    budget_effects: sparse.csc_array

    def apply(self, amounts: Array) -> Candidate:
        tables = [{key: getattr(plan, key).copy() for key in FIELDS} for plan in self.candidate.plans]
        for tie, amount in zip(self.ties, amounts, strict=True):
            for key, change in tie.change.items():
                tables[tie.agent][key] += amount * change
        plans = []
        for plan, table in zip(self.candidate.plans, tables, strict=True):
            offsetting = np.minimum(table["long"], table["short"])
            table |= {"long": table["long"] - offsetting, "short": table["short"] - offsetting}
            plans.append(Plan(plan.name, *(np.maximum(table[key], 0.0) for key in FIELDS)))
        return replace(self.candidate, plans=tuple(plans))


@np.errstate(all="ignore")
def find_ties(economy: Economy, candidate: Candidate, tol: float, *, trade: bool = True) -> Ties:
    """The choices that break even to within `tol` of their price. Portfolios stay as they are unless `trade`."""
    ledger = Ledger(economy, candidate)
    ties = tuple(_ties(ledger, tol, trade))
    errors = _market_errors(ledger, -ledger.excess_supply, ledger.contract_excess)
    markets, budgets = (
        sparse.lil_array((len(ties), len(errors))),
        sparse.lil_array((len(ties), ledger.budget_scale.size)),
    )
    nodes = len(economy.nodes)
    for row, tie in enumerate(ties):
        demand, spending = _effects(ledger, tie)
        markets[row, np.flatnonzero(demand)] = demand[demand != 0]
        budgets[row, tie.agent * nodes + np.arange(nodes)] = spending / ledger.budget_scale[tie.agent]
    return Ties(
        candidate=candidate,
        ties=ties,
        bounds=np.reshape([_bounds(candidate.plans[tie.agent], tie) for tie in ties], (-1, 2)),
        market_errors=errors,
        market_effects=markets.tocsr().T,
        disposable=np.r_[(~ledger.good_uses.demanded & (ledger.value_shares <= tol)).ravel(), np.zeros(len(ledger.q))],
        budget_errors=(overspending(ledger) / ledger.budget_scale).ravel(),
        budget_effects=budgets.tocsr().T,
    )


def _ties(ledger: Ledger, tol: float, trade: bool) -> Iterator[Tie]:
    choices, state_prices = Choices.of(ledger, tol), assess_optimality(ledger, tol).state_prices
    kinds, breaks_even = ledger.trade_kinds, choices.trades.gains(state_prices) >= -tol
    prices = choices.net_prices(state_prices)
    costly = ledger.economy.issuing_costs.sum(axis=1) > 0
    for agent, wealth_share in enumerate((ledger.budget_scale / ledger.wealth).max(axis=1)):
        buys, sells, runs = (breaks_even[agent, kind] for kind in (kinds.buying, kinds.selling, kinds.producing))
        positions = np.diag(ledger.position_scale * wealth_share)
        own = len(ledger.economy.agents[agent].activities)
        changes = [
            *({"long": row} for row in positions[buys & costly & trade]),
            *({"short": row} for row in positions[sells & costly & trade]),
            *({"activities": row} for row in np.diag(ledger.level_scale[agent, :own] * wealth_share)[runs[:own]]),
            *_tied_retention(choices[agent], prices[agent], tol),
        ]
        yield from (Tie(agent, change) for change in changes)
        # Cost-free contracts alone can only shuffle redundant positions, which one agent can do for all.
        if trade and (changes or agent == 0):
            yield from (Tie(agent, {"long": row}, reversible=True) for row in positions[~costly])


def _tied_retention(agent: Choices, prices: Array, tol: float) -> Iterator[dict[str, Array]]:
    """Storing a good for its return alone; and retaining in place of consuming, where they are substitutes."""
    bundles, utility = agent.bundles, agent.bundles.utility
    margins = prices[0, RETAINED] / bundles.price_scale[0, RETAINED]
    shape = bundles.amounts[:, RETAINED].shape
    for good in np.flatnonzero((margins <= tol) & agent.storage_payoff.any(axis=1)):
        # A valued good breaks even only if the agent has so much of it that more adds nothing to utility.
        change = np.zeros(shape)
        change[0, good] = bundles.scale[0, RETAINED, good]
        if not utility.valued[0, RETAINED, good] or bundles.amounts[0, RETAINED, good] > 0:
            yield {"retention": change}
    substitutes = utility.joint[:, CONSUMED] & (utility.degree[:, CONSUMED] == 1)
    if not substitutes.any():
        return
    # Each bundle's cheapest way to add 1 to the argument of v.
    log_prices = safe_log(np.maximum(prices, tol * bundles.prices))
    units = np.exp(utility.log_unit_bundle(log_prices) - utility.log_inner[..., None])
    costs = (units * prices).sum(axis=-1)
    gaps = np.abs(costs[:, RETAINED] - costs[:, CONSUMED]) / (units * bundles.prices)[:, RETAINED].sum(axis=-1)
    for node in np.flatnonzero(substitutes & (gaps <= tol)):
        change = np.zeros(bundles.amounts.shape)
        change[node] = units[node] / (units[node] / bundles.scale[node]).max()
        yield {"consumption": -change[:, CONSUMED], "retention": change[:, RETAINED]}


def _bounds(plan: Plan, tie: Tie) -> tuple[float, float]:
    if tie.reversible:
        return -np.inf, np.inf
    held = np.concatenate([np.maximum(getattr(plan, key), 0.0).ravel() for key in tie.change])
    change = np.concatenate([change.ravel() for change in tie.change.values()])
    limits = -held / change
    return limits[change > 0].max(initial=-np.inf), limits[change < 0].min(initial=np.inf)


def _effects(ledger: Ledger, tie: Tie) -> tuple[Array, Array]:
    """On the market errors, and on the agent's spending at each node."""
    economy, agent = ledger.economy, tie.agent
    none, no_goods = np.zeros(len(ledger.q)), np.zeros(ledger.p.shape)
    retention, short = tie.change.get("retention", no_goods), tie.change.get("short", none)
    levels = tie.change.get("activities", none[:0])
    demand = tie.change.get("consumption", no_goods) + retention
    demand[0] += short @ economy.issuing_costs + levels @ ledger.inputs[agent, : len(levels)]
    demand[1:] -= ledger.storage[agent] @ retention[0] + np.tensordot(levels, ledger.outputs[agent, : len(levels)], 1)
    portfolio = tie.change.get("long", none) - short
    spending = (demand * ledger.p).sum(axis=1) - ledger.incomes @ portfolio
    return economy.counts[agent] * _market_errors(ledger, demand, portfolio), spending


def _market_errors(ledger: Ledger, goods: Array, contracts: Array) -> Array:
    return np.r_[(goods / ledger.good_scale).ravel(), contracts / ledger.position_scale]
