"""The equilibrium next to a candidate, and how far away it is.

Each solver starts from the candidate. Of the equilibria that they reach, the nearest has the least distance in
prices, which is the largest of |x − x*| / max(|x|, |x*|) over the entries x of p and q.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from geicheck._audit.optimal_plans import clear_markets, is_computable, with_portfolios
from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets, allocation_gap, solve
from geicheck._referee.price_intervals import price_bounds, with_contract_prices
from geicheck._support.arrays import Array
from geicheck._verifier import judge, when

# What the nearest equilibrium is verified to, unless the audit's own tolerance is tighter.
ACCURACY = 1e-9
# The search is an aid to the verdict and no part of it, so it has tight limits.
MAX_SECONDS = 40.0
MAX_RESTARTS = 3
# The error to which it is then refined, so that digits beyond that can be counted, and the iterations allowed.
REFINED = 1e-14
REFINING_ITERATIONS = 10
# An equilibrium whose prices are relatively this close is taken for the nearest without asking the other method.
CLOSE_ENOUGH = 1e-4


@dataclass(frozen=True, eq=False)
class Nearest:
    equilibrium: Candidate
    """Verified. Prices that it leaves open are as close to the candidate's as they can be."""
    error: float
    """The verifier's largest error for it. No smaller gap from it means anything."""
    lowest_q: Array
    """The least price of each contract that supports its allocation: inner node × contract."""
    highest_q: Array
    """The greatest. The two differ where an issuing cost or limits leave the price open."""
    free_good_scales: Array
    """What a gap in a free good's price is measured against, and 0 for the other goods: node × good."""
    q_scales: Array
    """The same for a contract that delivers free goods or has payoffs of both signs: node × contract."""
    state_prices: Array
    """The agents' average state prices there."""
    distance: dict[str, float | None]
    """The largest relative gap in p, in q and, if the candidate has plans of its own, in consumption."""

    def furthest_price(self, economy: Economy, candidate: Candidate) -> str:
        """A sentence on the candidate's price with the largest relative gap."""
        if (self.distance["p"] or 0.0) >= (self.distance["q"] or 0.0):
            given, exact, scales, names = candidate.p, self.equilibrium.p, self.free_good_scales, economy.goods
        else:
            given, exact, scales = candidate.q_by_node, self.equilibrium.q_by_node, self.q_scales
            names = tuple(contract.name for contract in economy.contracts)
        node, item = map(int, np.unravel_index(_gaps(given, exact, scales).argmax(), given.shape))
        place = f" {when(economy, node)}" * bool(economy.states)
        numbers = f"{given[node, item]:.7g} where it should be {exact[node, item]:.7g}"
        return f"The price of {names[item]}{place} is furthest off: {numbers}."

    @property
    def price_gap(self) -> float:
        return max(self.distance["p"] or 0.0, self.distance["q"] or 0.0)


def find_nearest(economy: Economy, candidate: Candidate, tol: float, *, from_plans: bool) -> Nearest | None:
    """The closest equilibrium that a solver reaches from `candidate`: from its prices alone unless `from_plans`."""
    if not is_computable(candidate):
        return None
    tol = min(tol, ACCURACY)
    best = None
    for found in _equilibria(economy, replace(candidate, sigma=None), tol, from_plans):
        nearest = _with_distances(economy, _refined(economy, found, tol), candidate, tol, from_plans)
        if best is None or nearest.price_gap < best.price_gap:
            best = nearest
        if best.price_gap <= CLOSE_ENOUGH:
            break
    return best


def with_nearest_plans(
    economy: Economy, prices: Candidate, portfolios: Array | None, nearest: Nearest, tol: float
) -> Candidate:
    """`prices` with the nearest equilibrium's plans, but for any `portfolios` or firms' plans that were given.

    Near a rank drop or a tie, exact demands change greatly with the last digit of the prices. Plans that are optimal
    to within the tolerance are then far from unique, and these are the ones that clear.
    """
    equilibrium = nearest.equilibrium
    if portfolios is not None:
        # Where a contract ties with storage, the storage must suit the portfolios that were given.
        equilibrium = clear_markets(economy, with_portfolios(economy, equilibrium, portfolios), tol, trade=False)
    return replace(prices, plans=equilibrium.plans, firms=prices.firms or equilibrium.firms)


def _equilibria(economy: Economy, start: Candidate, tol: float, from_plans: bool) -> Iterator[Candidate]:
    """Both methods try from the start itself. Restarts may lead anywhere, so they are a last resort."""
    if judge(economy, start, tol).accepted:
        yield start
    prices = replace(start, plans=(), firms=())
    # Plans speed a solver up, but poor ones can lead it away from good prices.
    starts = {"walrasian": start if from_plans else prices, "mcp": prices}
    seconds, found = MAX_SECONDS, False
    for restarts, method in product((0, MAX_RESTARTS), starts):
        if seconds <= 0 or (found and restarts):
            return
        result = solve(economy, method, starts[method], tol=tol, max_seconds=seconds, max_restarts=restarts)
        seconds -= result.stats["seconds"]
        if result.status == "equilibrium":
            found = True
            yield replace(result._candidate, sigma=None)


def _refined(economy: Economy, found: Candidate, tol: float) -> Candidate:
    """`found` after a few more iterations, if they lower its error.

    A candidate that passes as it stands would otherwise be compared with itself, and have every digit right.
    """
    error = max(judge(economy, found, tol).errors.values())
    if error <= REFINED:
        return found
    result = solve(
        economy, start=found, tol=REFINED, max_seconds=MAX_SECONDS, max_iterations=REFINING_ITERATIONS, max_restarts=0
    )
    refined = replace(result._candidate, sigma=None)
    judgement = judge(economy, refined, tol)
    return refined if judgement.accepted and max(judgement.errors.values()) < error else found


def _with_distances(economy: Economy, found: Candidate, candidate: Candidate, tol: float, from_plans: bool) -> Nearest:
    found, lowest_q, highest_q = _closest_prices(economy, found, candidate, tol)
    judgement = judge(economy, found, tol)
    values = judgement.supply * found.p
    wealth = values.sum(axis=1, keepdims=True)
    is_free = (judgement.supply > 0) & (values <= ACCURACY * wealth)
    scales = np.divide(wealth, judgement.supply, out=np.zeros_like(values), where=is_free)
    state_prices = judgement.personal_state_prices.mean(axis=0)
    markets = AssetMarkets(economy, found)
    least_payoffs = np.abs(markets.deliveries_at(scales)) + np.abs(markets.payoffs) - markets.payoffs
    q_scales = economy.tree.on_nodes(markets.value(np.nan_to_num(state_prices, posinf=0.0), least_payoffs))
    distance = {
        "p": _gap(candidate.p, found.p, scales),
        "q": _gap(candidate.q_by_node, found.q_by_node, q_scales),
        "consumption": allocation_gap(economy, candidate, found) if from_plans else None,
    }
    error = max(judgement.errors.values())
    return Nearest(found, error, lowest_q, highest_q, scales, q_scales, state_prices, distance)


def _closest_prices(
    economy: Economy, found: Candidate, candidate: Candidate, tol: float
) -> tuple[Candidate, Array, Array]:
    """`found` with the prices that it leaves open moved towards the candidate's, and the least and greatest q.

    Those are the prices of goods that do not exist, and of contracts that nobody trades because of a cost or a limit.
    """
    judgement = judge(economy, found, tol)
    moved = replace(found, p=np.where(judgement.supply > 0, found.p, candidate.p))
    if (moved.p != found.p).any() and judge(economy, moved, tol).accepted:
        found = moved
    markets, tree = AssetMarkets(economy, found), economy.tree
    q, (low, high) = markets.q, price_bounds(markets, judgement)
    low, high = np.minimum(low, q), np.maximum(high, q)
    is_open = high - low > tol * markets.gross_values
    closest = np.where(is_open, np.clip(candidate.q_by_node[tree.inner], low, high), q)
    if (
        is_open.any()
        and judge(economy, moved := with_contract_prices(economy, found, tree.on_nodes(closest)), tol).accepted
    ):
        return moved, np.where(is_open, low, closest), np.where(is_open, high, closest)
    return found, q, q


def _gap(one: Array, other: Array, floor: Array) -> float:
    return float(_gaps(one, other, floor).max(initial=0))


def _gaps(one: Array, other: Array, floor: Array) -> Array:
    scale = np.maximum(np.maximum(np.abs(one), np.abs(other)), floor)
    scale = np.where(scale > 0, scale, 1.0)
    return np.abs(one / scale - other / scale)
