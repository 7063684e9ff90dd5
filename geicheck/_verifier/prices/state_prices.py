"""State prices: whether q has any, and whether those that are claimed rationalise it."""

import numpy as np
from scipy.optimize import linprog

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.least_squares import nonnegative_fit
from geicheck._verifier.prices.payoffs import RANK_NOISE, TINY
from geicheck._verifier.violation import Violation, largest, worst

# The parts of their typical size that state prices are kept above, tried in turn.
FLOORS = (1e-1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12, 1e-15, 1e-100)
# How closely state prices must reproduce q unless the caller says otherwise: the solvers' default tolerance.
DEFAULT_TOL = 1e-9


def autarky_plans(economy: Economy) -> tuple[Plan, ...]:
    """Every agent consumes its endowment."""
    none = np.zeros(len(economy.contracts))
    return tuple(
        Plan(agent.name, agent.endowment, 0 * agent.endowment, np.zeros(len(agent.activities)), none, none)
        for agent in economy.agents
    )


def autarky(economy: Economy, p: Array, q: Array) -> Ledger:
    """Accounts that give yardsticks for prices alone."""
    return Ledger(economy, Candidate(p, q, plans=autarky_plans(economy)))


def mispricing(ledger: Ledger, sigma: Array, spread: Array | float = 0.0) -> Array:
    """How far each q lies outside [σM, σM + spread], relative to the price."""
    worth = sigma @ ledger.payoffs
    gaps = np.maximum(np.maximum(worth - ledger.q, ledger.q - worth - spread), 0.0)
    return gaps / np.maximum(np.maximum(ledger.contract_price_scale, np.abs(worth)), TINY**2)


def closest_state_prices(ledger: Ledger, floor: Array, spread: Array) -> Array:
    """σ ≥ `floor` that comes closest to σM ≤ q ≤ σM + spread."""
    scale = np.maximum(ledger.contract_price_scale, TINY)
    rows, rest = ledger.payoffs.T / scale[:, None], (ledger.q - floor @ ledger.payoffs) / scale
    wide = spread > 0
    matrix, target = np.vstack([rows, -rows[wide]]), np.r_[rest, (spread / scale - rest)[wide]]
    return floor + nonnegative_fit(matrix, target, np.r_[~wide, np.zeros(wide.sum(), bool)])


def arbitrage_violation(ledger: Ledger, mean_state_prices: Array) -> Violation:
    """The distance of q from prices free of arbitrage. The agents' mean state prices usually settle it."""
    economy, spread = ledger.economy, ledger.issuing_costs
    errors = mispricing(ledger, mean_state_prices, spread)
    if not errors.max(initial=0.0) <= NOISE:
        closest = closest_state_prices(ledger, FLOORS[-1] * ledger.typical_state_prices, spread)
        errors = min(mispricing(ledger, closest, spread), errors, key=lambda each: np.nan_to_num(each, nan=1).max())
    return largest(errors, lambda j: f"the price of {economy.contracts[j].name} allows an arbitrage")


def sigma_violation(ledger: Ledger, sigma: Array) -> Violation:
    """Claimed state prices must be positive, and rationalise the price of every contract."""
    economy = ledger.economy
    return worst(
        largest(
            np.where(sigma > 0, 0.0, 1.0), lambda s: f"the supplied σ is not positive in state {economy.states[s]}"
        ),
        largest(
            mispricing(ledger, sigma),
            lambda j: (
                f"the supplied σ prices {economy.contracts[j].name} at {sigma @ ledger.payoffs[:, j]:.9g}, "
                f"not at {ledger.q[j]:.9g}"
            ),
        ),
    )


@np.errstate(all="ignore")
def state_prices(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Array | None:
    """One σ > 0 with q = Σ σ_ξ D_ξᵀ p_ξ to within `tol`, or None. It depends on the prices alone."""
    ledger = autarky(economy, p, q)
    typical = ledger.typical_state_prices
    if not len(q):
        return typical
    scale = np.maximum(ledger.contract_price_scale, TINY)
    rows = np.nan_to_num((typical[:, None] * ledger.payoffs / scale).T)
    nearest = typical * (1 + np.linalg.lstsq(rows, np.nan_to_num(q / scale - rows.sum(axis=1)), RANK_NOISE)[0])
    trials = [nearest] if (nearest > FLOORS[0] * typical).all() else []
    if not (trials and mispricing(ledger, nearest).max() <= NOISE / 100):
        trials += [closest_state_prices(ledger, floor * typical, 0 * q) for floor in FLOORS]
    errors = np.nan_to_num([mispricing(ledger, trial).max() for trial in trials], nan=np.inf)
    good = errors <= min(tol, max(2 * errors.min(), NOISE / 100))
    return trials[good.argmax()] if good.any() else None


@np.errstate(all="ignore")
def state_price_ranges(economy: Economy, p: Array, q: Array, tol: float = DEFAULT_TOL) -> Array | None:
    """The least and greatest σ_ξ that rationalise q: state × 2, or None if none does.

    The greatest is infinite in a state in which no contract pays.
    """
    sigma = state_prices(economy, p, q, tol)
    if sigma is None:
        return None
    ledger = autarky(economy, p, q)
    typical = ledger.typical_state_prices
    rows = (typical[:, None] * ledger.payoffs / np.maximum(ledger.contract_price_scale, TINY)).T
    ranges = np.tile([0.0, np.inf], (len(sigma), 1))
    if not rows.any():
        return ranges
    # Orthonormal rows, so that the LP's own tolerance does not swallow a small singular value.
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    basis = basis[values > RANK_NOISE * values[0]]
    for state in np.flatnonzero(rows.any(axis=0)):
        for side, sign in enumerate((1.0, -1.0)):
            found = linprog(sign * (np.arange(len(sigma)) == state), A_eq=basis, b_eq=basis @ (sigma / typical))
            if found.success:
                ranges[state, side] = found.x[state] * typical[state]
    return np.column_stack([np.minimum(ranges[:, 0], sigma), np.maximum(ranges[:, 1], sigma)])
