"""Contracts whose payoffs M lose rank at some prices, as in Hart's economy.

Demand jumps at such prices, and the iteration may stall beside them. Two further kinds of run help.

1. The asset span becomes an unknown of its own (`unknown_span`). Demand is smooth in the span, so this passes through a
   drop. If it ends on one, the answer is a pseudo-equilibrium.
2. The agents trade only the strongest directions of M, which finds equilibria that lie exactly on a drop.
"""

from collections.abc import Callable, Iterator

import numpy as np

from geicheck._core.search import Search
from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.market import Market
from geicheck._walrasian.prices import Point
from geicheck._walrasian.smoothing import COLD
from geicheck._walrasian.stopping import Ending

ON_DROP = 1e-8
"""A direction of the payoffs that is weaker than this at the start is left out at first."""
NEAR_DROP = 1e-3
"""A direction that is weaker than this where a run ended is worth leaving out."""
MOST_UNKNOWNS = 2000
"""An unknown span needs a dense Jacobian, which is too slow beyond this."""


def point_at(market: Market, coordinates: Array) -> Point:
    """A starting point, with the ranks that the payoffs have there."""
    if not market.contracts.rank_may_vary:
        return Point(coordinates, market.generic_ranks)
    span = market.span_at(market.space.prices(coordinates, COLD.barrier))
    return Point(coordinates, np.minimum(market.generic_ranks, span.ranks(ON_DROP)))


def is_possible(market: Market, point: Point) -> bool:
    """Whether a drop can hold up a run, and an unknown span can then take over."""
    if not market.contracts.rank_may_vary:
        return False
    children = np.bincount(market.data.tree.parents[1:], minlength=len(point.ranks))
    rotations = int(point.ranks @ (children - point.ranks))
    return 0 < rotations <= MOST_UNKNOWNS - len(market.space.unknowns)


def further_runs(
    market: Market, ending: Ending, search: Search, run: Callable[[Point, bool], Ending]
) -> Iterator[Ending]:
    """Runs to follow `ending`, until one converges at full rank. `run(point, stop_early)` iterates from a point."""
    full = market.generic_ranks
    if not market.contracts.rank_may_vary or _converged_at(ending, full):
        return
    point = Point(ending.outcome.point.coordinates, full)
    if is_possible(market, point):
        point = point._replace(directions=ending.outcome.securities.span.svd.left)
    if point.directions is not None or (ending.outcome.point.ranks < full).any():
        ending = run(point, False)
        yield ending
        if _converged_at(ending, full):
            return
    # An equilibrium may sit on a drop that no attempt comes near, so the restarts also try each rank in turn.
    near, most = np.minimum(full, ending.outcome.securities.span.ranks(NEAR_DROP)), int(full.max())
    in_turn = np.minimum(full, most - 1 - search.restarts % most)
    tried = {full.tobytes(), np.zeros_like(full).tobytes()}
    for ranks in (*(np.maximum(near, full - drop) for drop in range(1, most)), in_turn):
        if not search.exhausted and ranks.tobytes() not in tried:
            tried.add(ranks.tobytes())
            yield run(Point(ending.outcome.point.coordinates, ranks), True)


def _converged_at(ending: Ending, ranks: Indices) -> bool:
    reached = np.minimum(ending.outcome.point.ranks, ending.outcome.securities.span.ranks(ON_DROP))
    return ending.converged and np.array_equal(reached, ranks)
