"""Critical equilibria: those at which the Jacobian of excess demand is singular.

Let x be the logarithms of the prices, and F(x) excess demand over supply. At a regular equilibrium, F grows in
proportion to the distance in every direction. At a critical one it grows along some curve only as

    g(t) = a (t − t₀)^m,    m ≥ 2,

so the verifier accepts an interval of length about (tol / a)^(1/m), and solvers stop anywhere on it. The curve is found
by the Lyapunov–Schmidt reduction: move t along one direction, and clear the markets as well as the other directions
can. Noise splits the root t₀ into m roots, but hardly moves their mean, which is therefore taken for the equilibrium.
"""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets
from geicheck._referee.price_intervals import price_ranges
from geicheck._support.arrays import Array
from geicheck._support.messages import counted
from geicheck._verifier import judge, state_prices

MOST_PRICES = 200
"""The Jacobian costs one evaluation of demand for each price, so a larger economy is not examined."""
DIFFERENCE_STEP = 1e-6
NEARLY_SINGULAR = 1e-3
"""A Jacobian whose singular values all exceed this belongs to a regular equilibrium."""
MOST_CORRECTIONS = 12
NOISE = 1e-11
"""Errors below this do not tell two equilibria apart."""
PATH_POINTS = (0.382, 0.8, 0.2, 0.618)
"""Where to look between two answers. Not halfway, where a symmetric economy may have a third equilibrium."""
LEAST_RADIUS, GREATEST_RADIUS = 1e-6, 0.5
"""The least and greatest distances in log prices over which a curve is followed."""
FIT_DEGREE, FIT_WIDTH = 12, 3.0
"""g is interpolated by a polynomial of this degree, over this many times the accepted interval."""


@dataclass(frozen=True)
class Degeneracy:
    """How badly the verifier's tolerance determines the prices of an equilibrium."""

    multiplicity: int | None
    """m, or None if no end to the accepted interval was found."""
    uncertainty: float
    """The relative change in some price that the verifier still accepts."""
    centre: Candidate | None
    """The point t₀. None if the m roots are distinct equilibria, so that each is only nearly critical."""

    @property
    def digits(self) -> int:
        return max(0, math.floor(-math.log10(self.uncertainty)))

    @property
    def message(self) -> str:
        if self.multiplicity is None:
            return "It is degenerate: the verifier accepts a whole curve of prices, so no digit of them is determined."
        kind = (
            "is nearly a critical equilibrium, with others close by"
            if self.centre is None
            else f"is degenerate (a critical equilibrium: excess demand has a root of multiplicity {self.multiplicity})"
        )
        return (
            f"It {kind}. The verifier also accepts prices about {100 * self.uncertainty:.1g}% away, "
            f"which leaves only {counted(self.digits, 'digit')} determined."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "multiplicity": self.multiplicity,
            "uncertainty": self.uncertainty,
            "digits": self.digits,
            "message": self.message,
        }


def price_count(economy: Economy) -> int:
    return len(economy.nodes) * (len(economy.goods) - 1) + len(economy.tree.inner) * len(economy.contracts)


def degeneracy(economy: Economy, answer: Candidate, tol: float) -> Degeneracy | None:
    """None if the verified `answer` is regular, or if demand is not a smooth function of the prices around it."""
    # At a loose tolerance the verifier accepts a long interval around any equilibrium.
    tol = min(tol, max(100 * NOISE, 10 * _error(economy, answer, tol)))
    try:
        return _degeneracy(_ExcessDemand(economy, answer, tol))
    except (ArithmeticError, np.linalg.LinAlgError):
        return None


def joined_by_path(economy: Economy, first: Candidate, second: Candidate, tol: float) -> bool:
    """Whether a curve of accepted points joins two verified answers, with errors hardly above those at its ends.

    Between distinct equilibria, however close, the errors rise and fall again.
    """
    at_ends = max(_error(economy, first, tol), _error(economy, second, tol))
    if at_ends > 10 * tol:
        return False
    allowed = min(max(10 * at_ends, NOISE), 10 * tol)
    try:
        excess = _ExcessDemand(economy, first, tol)
        chord = excess.coordinates(second)
        if not 0 < np.abs(chord).max(initial=0) <= 2 * GREATEST_RADIUS:
            return False
        return all(_error(economy, excess.on_curve(chord, t)[0], tol) <= allowed for t in PATH_POINTS)
    except (ArithmeticError, np.linalg.LinAlgError):
        return False


def _degeneracy(excess: "_ExcessDemand") -> Degeneracy | None:
    economy, tol = excess.economy, excess.tol
    if not excess.origin.size:
        return None
    _, singular_values, directions = np.linalg.svd(excess.jacobian, full_matrices=False)
    if singular_values[-1] > NEARLY_SINGULAR:
        return None
    direction = directions[-1] / np.abs(directions[-1]).max()

    def is_accepted(radius: float) -> bool:
        return any(judge(economy, excess.on_curve(direction, t)[0], tol).accepted for t in (radius, -radius))

    # The least of the radii LEAST_RADIUS · 2^k at which the verifier rejects both ends, by bisection on k.
    radii = LEAST_RADIUS * 2.0 ** np.arange(math.ceil(math.log2(GREATEST_RADIUS / LEAST_RADIUS)) + 1)
    if (place := bisect.bisect(radii, False, key=lambda radius: not is_accepted(radius))) == len(radii):
        return Degeneracy(None, float(radii[-1]), None)
    radius = float(radii[place])
    if radius == LEAST_RADIUS:
        return None

    from numpy.polynomial import Chebyshev

    # On the curve F is g(t) times a vector that hardly turns, so any one of its values serves to project on.
    width = min(FIT_WIDTH * radius, 2 * GREATEST_RADIUS)
    axis = excess.on_curve(direction, width)[1]
    g = Chebyshev.interpolate(
        lambda ts: np.array([axis @ excess.on_curve(direction, t)[1] for t in ts]), FIT_DEGREE, (-width, width)
    )
    roots = _roots_within(g, radius)
    if len(roots) < 2:
        return None
    t0 = float(np.mean(roots).real)
    centre = excess.on_curve(direction, t0)[0]
    centre = replace(centre, sigma=state_prices(economy, centre.p, centre.q_by_node, tol))
    # Between distinct roots g has local extrema that noise does not explain.
    extrema = [abs(g(root.real)) / np.linalg.norm(axis) for root in _roots_within(g.deriv(), radius)]
    is_one_root = max(extrema, default=0) <= NOISE and judge(economy, centre, tol).accepted
    error_at_radius = max(_error(economy, excess.on_curve(direction, t0 + t)[0], tol) for t in (radius, -radius))
    uncertainty = radius * (tol / max(error_at_radius, tol)) ** (1 / len(roots))
    return Degeneracy(len(roots), uncertainty, centre if is_one_root else None)


def _roots_within(polynomial: Any, radius: float) -> list[complex]:
    return [root for root in polynomial.roots().astype(complex).tolist() if abs(root) <= radius]


class _ExcessDemand:
    """F near an answer. Its coordinates are the changes in the logarithms of the prices that can move alone.

    That leaves out the numeraire, prices of zero and prices that are not unique. Redundant contracts follow the others.
    """

    def __init__(self, economy: Economy, answer: Candidate, tol: float) -> None:
        self.economy, self.answer, self.tol = economy, answer, tol
        if price_count(economy) > MOST_PRICES:
            raise OverflowError("Too many prices to differentiate by.")
        judgement = judge(economy, answer, tol)
        self.supply, self.q = judgement.supply, np.array(answer.q_by_node)
        self.goods = (answer.p > NOISE * answer.p.max(axis=1, keepdims=True)) & (self.supply > 0)
        self.goods[:, 0] = False
        self.contracts = np.abs(self.q) > NOISE * economy.tree.on_nodes(AssetMarkets(economy, answer).sizes)
        self.contracts[:1, :1] &= economy.consumption_today
        for each in price_ranges(economy, answer, judgement, tol):
            if each.low is not None and each.high is not None and np.isfinite(each.high - each.low):
                # In the middle of its range a contract stays untraded when the other prices move.
                self.q[each.index] = (each.low + each.high) / 2
            (self.goods if each.quantity == "p" else self.contracts)[each.index] = False
        self.redundancies = list(self._redundancies())
        for node, _, redundant in self.redundancies:
            self.contracts[node, redundant] = False
        self.origin = np.r_[answer.p[self.goods], answer.q_by_node[self.contracts]]

    def _redundancies(self) -> Iterator[tuple[int, list[int], list[int]]]:
        """From the last node back: a node, its cost-free contracts that span the payoffs of all, and the others."""
        economy, payoffs = self.economy, AssetMarkets(self.economy, self.answer).payoffs
        for node in economy.tree.inner[::-1].tolist():
            cost_free = np.flatnonzero(self.contracts[node] & ~economy.issuing_costs.any(axis=1))
            returns = payoffs[economy.parents[1:] == node][:, cost_free] / self.q[node, cost_free]
            if cost_free.size and (rank := np.linalg.matrix_rank(returns, rtol=10 * NOISE)) < len(cost_free):
                from scipy.linalg import qr

                order = cost_free[qr(returns, pivoting=True, mode="r")[1]].tolist()
                yield node, order[:rank], order[rank:]

    def coordinates(self, point: Candidate) -> Array:
        with np.errstate(all="raise"):
            return np.log(np.r_[point.p[self.goods], point.q_by_node[self.contracts]] / self.origin)

    def at(self, x: Array) -> tuple[Candidate, Array]:
        """The prices x with the plans that agents choose at them, and F(x). Raises `ArithmeticError` if none are."""
        from geicheck._walrasian import best_responses

        economy, p, q = self.economy, self.answer.p.copy(), self.q.copy()
        p[self.goods], q[self.contracts] = np.split(self.origin * np.exp(x), [self.goods.sum()])
        for node, basis, redundant in self.redundancies:
            payoffs = AssetMarkets(economy, Candidate.from_nodes(economy, p, q)).payoffs[economy.parents[1:] == node]
            q[node, redundant] = q[node, basis] @ np.linalg.lstsq(payoffs[:, basis], payoffs[:, redundant])[0]
        point = best_responses(economy, Candidate.from_nodes(economy, p, q), self.tol)
        priced = (self.answer.p > 0) & (self.supply > 0)
        return point, -judge(self.economy, point, self.tol).excess_supply[priced] / self.supply[priced]

    @cached_property
    def jacobian(self) -> Array:
        """At the answer, by forward differences."""
        here = self.at(0 * self.origin)[1]
        steps = DIFFERENCE_STEP * np.eye(len(self.origin))
        return np.column_stack([self.at(step)[1] - here for step in steps]) / DIFFERENCE_STEP

    def on_curve(self, direction: Array, t: float) -> tuple[Candidate, Array]:
        """`at` the point t · direction, moved at right angles until F is least: Gauss–Newton with a fixed Jacobian."""
        orthogonal, x = np.linalg.svd(direction[None])[2][1:].T, t * direction
        point, excess = self.at(x)
        for _ in range(MOST_CORRECTIONS if orthogonal.size else 0):
            x = x - orthogonal @ np.linalg.lstsq(self.jacobian @ orthogonal, excess)[0]
            before, (point, excess) = excess, self.at(x)
            if np.linalg.norm(excess - before) <= max(1e-3 * np.linalg.norm(excess), 1e-3 * NOISE):
                break
        return point, excess


def _error(economy: Economy, point: Candidate, tol: float) -> float:
    return max(judge(economy, point, tol).errors.values())
