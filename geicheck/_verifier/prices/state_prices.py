"""State prices: whether q has any, and whether those that are claimed rationalise it.

At each inner node, q = Σ_m π_m payoff_m over its children m. σ is the product of the one-step prices π along a path.
Wherever q is an argument it is node × contract, or for two periods just today's.
"""

from dataclasses import dataclass, replace

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.batch import Batch
from geicheck._verifier.numerics.least_squares import TINY, nonnegative_fit, unit_columns
from geicheck._verifier.prices.payoffs import RANK_NOISE
from geicheck._verifier.violation import Violation, finite, largest, where_traded

# The parts of their typical size that state prices are kept above, tried in turn.
FLOORS = (1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-15, 1e-100)
# How closely state prices must reproduce q unless the caller says otherwise: the solvers' default tolerance.
DEFAULT_TOL = 1e-9
# The range of a state price in incomplete markets takes two linear programs, so only this many states get one.
MOST_RANGES = 200


def autarky_plans(economy: Economy) -> tuple[Plan, ...]:
    """Every agent consumes its endowment. Holdings, and what they deliver, are left out."""
    levels = np.zeros(economy.columns.lower.shape[1:])
    return tuple(
        Plan.from_columns(economy, index, agent.endowment, 0 * agent.endowment, levels)
        for index, agent in enumerate(economy.agents)
    )


def autarky(economy: Economy, p: Array, q: Array) -> Ledger:
    """Accounts that give yardsticks for prices alone."""
    if q.ndim == 1 and economy.tree.depth > 1:
        raise ValueError("a tree needs q by node")
    q = np.broadcast_to(q, (len(p), len(economy.contracts)))
    return Ledger(economy, Candidate.from_nodes(economy, p, q, plans=autarky_plans(economy)))


@dataclass(frozen=True, eq=False)
class AssetMarkets(Batch):
    """Those of one inner node, or with a first axis, of several that have equally many children."""

    states: Indices
    typical: Array
    """By child."""
    payoffs: Array
    payoff_scale: Array
    """child × contract."""
    q: Array
    price_scale: Array
    below: Array
    above: Array
    """How far each contract's worth may lie below or above q."""

    @classmethod
    def of(cls, ledger: Ledger, rows: Indices, states: Indices) -> "AssetMarkets":
        payoffs, exact = ledger.payoffs[states], np.zeros(ledger.q[rows].shape)
        scale = ledger.payoff_scale[states] if (ledger.economy.deliveries < 0).any() else np.abs(payoffs)
        prices = ledger.q[rows], np.maximum(ledger.contract_price_scale[rows], TINY**2)
        return cls(states, ledger.typical_state_prices[states], payoffs, scale, *prices, exact, exact)

    def mispricing(self, state_prices: Array) -> Array:
        """By contract, relative to its price."""
        worth, gross = ((state_prices[..., None, :] @ table)[..., 0, :] for table in (self.payoffs, self.payoff_scale))
        gaps = np.maximum(np.maximum(worth - self.q - self.above, self.q - worth - self.below), 0.0)
        return finite(gaps / np.maximum(self.price_scale, gross))

    def equation_scale(self, state_prices: Array) -> Array:
        """What a contract's equation is divided by. A swap may cost nothing, so its payoffs count."""
        negative = (state_prices[..., None, :] @ (self.payoff_scale - self.payoffs))[..., 0, :]
        return np.maximum(np.maximum(self.price_scale, negative), TINY)

    def nearest(self, start: Array) -> Array:
        """The state prices that give q exactly, with the least squared relative change from `start`."""
        scale = self.equation_scale(start)
        rows = finite(np.nan_to_num(start[..., None] * self.payoffs / scale[..., None, :]))
        rows = np.clip(rows, -1 / TINY, 1 / TINY)
        rest = np.nan_to_num(self.q / scale - rows.sum(axis=-2))
        return start * (1 + (rest[..., None, :] @ np.linalg.pinv(rows, RANK_NOISE))[..., 0, :])

    def closest(self, floor: float) -> Array:
        """At one node, the state prices of at least `floor` times the typical ones that misprice the least."""
        least, scale = floor * self.typical, self.equation_scale(self.typical)
        rows, rest = self.payoffs.T / scale[:, None], (self.q - least @ self.payoffs) / scale
        exact = (self.below == 0) & (self.above == 0)
        upper, lower = self.above < np.inf, (self.below < np.inf) & ~exact
        target = np.r_[(rest + self.above / scale)[upper], (self.below / scale - rest)[lower]]
        equal = np.r_[exact[upper], np.zeros(lower.sum(), bool)]
        return least + nonnegative_fit(np.vstack([rows[upper], -rows[lower]]), target, equal)


def arbitrage_violation(ledger: Ledger, mean_state_prices: Array) -> Violation:
    """The distance of q from prices free of any arbitrage that everybody could take without limit.

    The agents' mean state prices usually settle it.
    """
    economy, errors = ledger.economy, np.zeros(ledger.q.shape)
    above = np.where((economy.max_holdings == np.inf).all(axis=0), 0 * errors, np.inf)
    below = np.where((economy.min_holdings == -np.inf).all(axis=0), ledger.issuing_costs, np.inf)
    for rows, states in ledger.tree.siblings if errors.size else ():
        markets = replace(AssetMarkets.of(ledger, rows, states), below=below[rows], above=above[rows])
        found = markets.mispricing(mean_state_prices[states])
        if not found.max() <= NOISE:
            adjusted = markets.mispricing(np.maximum(markets.nearest(mean_state_prices[states]), 0.0))
            found = np.where((adjusted.max(axis=1) < found.max(axis=1))[:, None], adjusted, found)
        # From the worst node on, until no other can be worse than one that has been settled.
        for place in np.argsort(-found.max(axis=1)):
            if found[place].max() <= max(NOISE, errors.max()):
                break
            closest = markets[place].mispricing(markets[place].closest(FLOORS[-1]))
            errors[rows[place]] = found[place] = min(closest, found[place], key=np.max)
        errors[rows] = found
    return largest(
        errors,
        lambda row, j: f"the price of {economy.contracts[j].name}{where_traded(economy, row)} allows an arbitrage",
    )


def sigma_violation(ledger: Ledger, sigma: Array) -> Violation:
    """Claimed state prices must be positive, and rationalise the price of every contract."""
    economy, tree = ledger.economy, ledger.tree
    if not (sigma > 0).all():
        return Violation(1.0, f"the supplied σ is not positive in state {economy.states[np.argmin(sigma > 0)]}")
    one_step, errors = sigma / np.r_[1.0, sigma][tree.parents[1:]], np.zeros(ledger.q.shape)
    for rows, states in tree.siblings:
        errors[rows] = AssetMarkets.of(ledger, rows, states).mispricing(one_step[states])
    return largest(
        errors,
        lambda row, j: (
            f"the supplied σ prices {economy.contracts[j].name}{where_traded(economy, row)} at "
            f"{(one_step * (tree.parent_rows == row)) @ ledger.payoffs[:, j]:.9g}, not at {ledger.q[row, j]:.9g}"
        ),
    )


@np.errstate(all="ignore")
def state_prices(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Array | None:
    """One σ > 0 that prices every contract to within `tol`, or None. It depends on the prices alone."""
    one_step = _one_step_prices(autarky(economy, p, q), tol)
    return None if one_step is None else economy.tree.along_paths(one_step)[1:]


def _one_step_prices(ledger: Ledger, tol: float) -> Array | None:
    prices = ledger.typical_state_prices.copy()
    for rows, states in ledger.tree.siblings if ledger.q.size else ():
        markets = AssetMarkets.of(ledger, rows, states)
        prices[states] = nearest = markets.nearest(markets.typical)
        positive = (nearest > FLOORS[0] * markets.typical).all(axis=1)
        errors = np.where(positive, markets.mispricing(nearest).max(axis=1), np.inf)
        for place in np.flatnonzero(errors > min(tol, NOISE / 100)):
            trials, market = [(errors[place], nearest[place])], markets[place]
            for floor in FLOORS:
                trials.append((market.mispricing(trial := market.closest(floor)).max(), trial))
                if trials[-1][0] <= min(tol, NOISE / 100):
                    break
            enough = min(tol, max(2 * min(error for error, _ in trials), NOISE / 100))
            if not (good := [trial for error, trial in trials if error <= enough]):
                return None
            prices[states[place]] = good[0]
    return prices


@np.errstate(all="ignore")
def state_price_ranges(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Array | None:
    """The least and greatest σ that rationalise q: state × 2, or None if none does.

    The greatest is infinite in a state in which no contract pays. Where markets are incomplete in more than
    `MOST_RANGES` states, the ranges of the rest are NaN.
    """
    ledger = autarky(economy, p, q)
    if (prices := _one_step_prices(ledger, tol)) is None:
        return None
    ranges, programs_left = np.tile([0.0, np.inf], (len(prices), 1)), MOST_RANGES
    for rows, states in economy.tree.siblings if ledger.q.size else ():
        markets = AssetMarkets.of(ledger, rows, states)
        equations, sizes = unit_columns((markets.payoffs / markets.equation_scale(markets.typical)[:, None]).mT)
        # Orthonormal rows, so that the LP's own tolerance does not swallow a small singular value.
        _, values, bases = np.linalg.svd(equations, full_matrices=False)
        ranks = (values > RANK_NOISE * values[:, :1]).sum(axis=1)
        complete = ranks == states.shape[1]
        ranges[states[complete]] = prices[states[complete], None]
        for place in np.flatnonzero(~complete & (ranks > 0)):
            children, size = states[place], sizes[place]
            programs_left -= len(children)
            if programs_left < 0:
                ranges[children] = np.nan
            else:
                ranges[children] = _extremes(bases[place, : ranks[place]], prices[children] * size) / size[:, None]
    ranges = np.column_stack([np.minimum(ranges[:, 0], prices), np.maximum(ranges[:, 1], prices)])
    return economy.tree.along_paths(ranges)[1:]


def _extremes(basis: Array, point: Array) -> Array:
    """The least and greatest of each x ≥ 0 with basis · x = basis · point."""
    from scipy.optimize import linprog

    ends = np.tile([0.0, np.inf], (len(point), 1))
    for state in np.flatnonzero(np.abs(basis).max(axis=0) > NOISE):
        for side, sign in enumerate((1.0, -1.0)):
            found = linprog(sign * (np.arange(len(point)) == state), A_eq=basis, b_eq=basis @ point)
            if found.success:
                ends[state, side] = found.x[state]
    return ends
