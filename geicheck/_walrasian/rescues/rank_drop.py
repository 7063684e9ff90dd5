"""Real contracts whose payoffs M(p) lose rank at some spot prices, as in Hart's economy.

Demand jumps at such prices, and the iteration may stall beside them. Two further kinds of run help.

1. The asset span becomes an unknown of its own, a point of the Grassmannian. With N a basis of its orthogonal
   complement, the equations Nᵀ M(p) = 0 are added. Demand is smooth in the span, so this passes through a drop. If it
   ends on one, the answer is a pseudo-equilibrium.
2. The agents trade only the strongest directions of M(p), which finds equilibria that lie exactly on a drop.
"""

from collections.abc import Callable, Iterator

from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian.market import Market
from geicheck._walrasian.prices import Point
from geicheck._walrasian.smoothing import COLD
from geicheck._walrasian.stopping import Ending

ON_DROP = 1e-8
"""A direction of the payoffs that is weaker than this at the start is left out at first."""
NEAR_DROP = 1e-3
"""A direction that is weaker than this where a run ended is worth leaving out."""


def point_at(market: Market, coordinates: Array) -> Point:
    """A starting point, with the rank that the payoffs have there."""
    payoffs, full = market.payoffs.at(market.space.prices(coordinates, COLD.barrier).goods), market.generic_rank
    return Point(coordinates, min(full, payoffs.rank(ON_DROP)) if market.payoffs_vary else full)


def is_possible(market: Market, point: Point) -> bool:
    return 0 < point.rank < len(market.population.economy.states) and market.payoffs_vary


def further_runs(
    market: Market, ending: Ending, search: Search, run: Callable[[Point, bool], Ending]
) -> Iterator[Ending]:
    """Runs to follow `ending`, until one converges at full rank. `run(point, stop_early)` iterates from a point."""
    full, states = market.generic_rank, len(market.population.economy.states)
    if not market.payoffs_vary or _converged_at(ending, full):
        return
    if ending.outcome.point.rank < full or full < states:
        directions = ending.outcome.payoffs.directions(full) if full < states else None
        ending = run(Point(ending.outcome.point.coordinates, full, directions), False)
        yield ending
        if _converged_at(ending, full):
            return
    # An equilibrium may sit on a drop that no attempt comes near, so the restarts also try each rank in turn.
    in_turn = full - 1 - search.restarts % full
    for lower in range(full - 1, 0, -1):
        if not search.exhausted and (lower == in_turn or lower >= ending.outcome.payoffs.rank(NEAR_DROP)):
            yield run(Point(ending.outcome.point.coordinates, lower), True)


def without_excess(market: Market, portfolios: Array) -> Array:
    """Portfolios that sum to 0. Near a drop, rounding in the transfers is a large excess that pays next to nothing."""
    return portfolios - market.population.sizes[:, None] * (market.population.economy.counts @ portfolios)


def _converged_at(ending: Ending, rank: int) -> bool:
    return ending.converged and min(ending.outcome.point.rank, ending.outcome.payoffs.rank(ON_DROP)) == rank
