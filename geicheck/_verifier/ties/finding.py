"""The choices that break even, and along which utility or profit is flat."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.signed_logs import safe_log
from geicheck._verifier.optimality.assessment import Optimality, assess_optimality
from geicheck._verifier.optimality.certificate import CONSUMED, RETAINED
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.firms import best_inputs, linear_firm
from geicheck._verifier.optimality.shares.utility import CESUtility
from geicheck._verifier.prices.payoffs import balanced_ranks
from geicheck._verifier.ties.changes import Collection, Layout
from geicheck._verifier.ties.effects import Ties

# Payoffs with a relative singular value below the first figure count as redundant, and so do all payoffs in an economy
# of two periods with no more nodes than the second.
NEARLY_REDUNDANT, MOST_NODES_TO_SHUFFLE = 1e-6, 1000


@np.errstate(all="ignore")
def find_ties(economy: Economy, candidate: Candidate, tol: float, *, trade: bool = True) -> Ties:
    """The choices that break even to within `tol` of their price. Portfolios stay as they are unless `trade`."""
    ledger = Ledger(economy, candidate)
    optimality, found = assess_optimality(ledger, tol), Collection(Layout(ledger))
    columns, log_multipliers = ledger.columns, optimality.findings.certificate.log_multipliers
    gains = optimality.choices.trades.gains(log_multipliers)
    breaks_even = (np.abs(gains) <= tol) | ((gains > 0) & (columns.upper == np.inf))
    breaks_even &= (columns.lower < columns.upper) & (columns.physical | trade)
    breaks_even[..., columns.stored] = False
    cost_free = np.isin(np.arange(columns.count), np.flatnonzero(~economy.issuing_costs.any(axis=1)))
    breaks_even |= cost_free & trade & np.isinf(columns.lower) & np.isinf(columns.upper)
    # Cost-free contracts alone can only shuffle redundant positions, which one agent without limits can do for all.
    limited = (np.isfinite(economy.min_holdings) | np.isfinite(economy.max_holdings)).any()
    redundant = _may_be_redundant(ledger) if trade else np.zeros(len(ledger.q), bool)
    for index in range(len(economy.agents)):
        before = found.count
        _add_bundles(found, optimality, index, tol)
        _add_trades(found, ledger, index, breaks_even[index] & ~cost_free)
        useful = (found.count > before) | (redundant & (limited or index == 0))
        _add_trades(found, ledger, index, breaks_even[index] & cost_free & useful[:, None])
    for index in range(len(economy.firms)):
        _add_firm(found, ledger, index, tol)
    return Ties(candidate, ledger, found, tol)


def _may_be_redundant(ledger: Ledger) -> Mask:
    """By inner node. A small economy of two periods always counts, since near a rank drop that helps markets clear."""
    redundant = np.full(len(ledger.q), ledger.tree.depth == 1 and len(ledger.p) <= MOST_NODES_TO_SHUFFLE)
    for rows, states in ledger.tree.siblings if not redundant.all() else ():
        redundant[rows] = balanced_ranks(ledger.payoffs[states], NEARLY_REDUNDANT) < ledger.q.shape[1]
    return redundant


def _add_trades(found: Collection, ledger: Ledger, agent: int, tied: Mask) -> None:
    columns, levels = ledger.columns, ledger.levels[agent]
    units = np.where(columns.physical, ledger.level_scale[agent], ledger.position_scale @ np.abs(columns.positions).T)
    units = units * (ledger.budget_scale[agent] / ledger.supply_value).max()
    rooms = (levels - columns.lower[agent])[tied], (columns.upper[agent] - levels)[tied]
    found.add_single(found.layout.levels[agent][tied], units[tied], *rooms)


def _add_bundles(found: Collection, optimality: Optimality, index: int, tol: float) -> None:
    agent, places = optimality.ledger.economy.agents[index], found.layout.bundles[index]
    if isinstance(agent.utility, Utility):
        log_multipliers = optimality.findings.certificate.log_multipliers[index]
        _add_with_shares(found, places, optimality.choices[index], CESUtility.of([agent])[0], log_multipliers, tol)
    else:
        from geicheck._verifier.ties.flat_directions import add_flat_directions

        add_flat_directions(found, places, optimality.trials[index], tol)


def _add_with_shares(
    found: Collection, places: np.ndarray, agent: Choices, utility: CESUtility, log_multipliers: Array, tol: float
) -> None:
    """Storing for the return alone, spending at a node that does not count, and retaining in place of consuming."""
    bundles, prices = agent.bundles, agent.net_prices(log_multipliers)
    # A valued good breaks even only if the agent has so much of it that more adds nothing to utility.
    tied = agent.is_stored & (prices <= tol * bundles.price_scale) & (~utility.valued | (bundles.amounts > 0))
    tied[:, CONSUMED] = (log_multipliers == -np.inf)[:, None] & (bundles.prices[:, CONSUMED] > 0)
    found.add_single(places[tied], bundles.scale[tied], bundles.amounts[tied])

    substitutes = utility.joint[:, CONSUMED] & (utility.degree[:, CONSUMED] == 1) & utility.enters_utility[:, CONSUMED]
    if not substitutes.any():
        return
    # Each bundle's cheapest way to add 1 to the argument of v.
    log_prices = safe_log(np.maximum(prices, tol * bundles.prices))
    units = np.exp(utility.log_unit_bundle(log_prices) - utility.log_inner[..., None])
    costs = np.vecdot(units, prices)
    gaps = np.abs(costs[:, RETAINED] - costs[:, CONSUMED]) / np.vecdot(units, bundles.prices)[:, RETAINED]
    nodes = substitutes & (gaps <= tol)
    units = units[nodes] / (units / bundles.scale)[nodes].max(axis=(1, 2), keepdims=True)
    rooms = np.where(units > 0, bundles.amounts[nodes] / units, np.inf).min(axis=2)
    ties = found.add(-rooms[:, RETAINED], rooms[:, CONSUMED])
    found.changes.append((places[nodes], ties[:, None, None], units * np.array([[-1.0], [1.0]])))


def _add_firm(found: Collection, ledger: Ledger, index: int, tol: float) -> None:
    firm, places = ledger.economy.firms[index], found.layout.net[index]
    if firm.net is not None:
        _, sizes, gains = linear_firm(ledger, index)
        nodes = (gains >= -tol) & firm.net.any(axis=1)
        units = firm.net / np.abs(firm.net / ledger.unit_amounts).max(axis=1, keepdims=True)
        found.changes.append((places[nodes], found.add(-sizes[nodes])[:, None], units[nodes]))
    else:
        from geicheck._verifier.ties.flat_directions import add_flat_directions

        trial = best_inputs(ledger, index, tol)
        ties, (node, bundle, good) = add_flat_directions(found, np.stack([places] * 2, axis=1), trial, tol, sign=-1.0)
        made = trial.slopes.value() * trial.problem.bundles.scale
        found.changes.append((places[node, firm.output], ties, made[node, bundle, good]))
