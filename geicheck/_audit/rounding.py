"""Rounding or error? Whether printed prices are an equilibrium's, rounded to the digits that are shown.

The same equilibrium can be printed in many ways, because each node may have its own unit of account. So a printed
table is compared with λ_n p*_n at node n, where p* is the nearest equilibrium and the scales λ solve

    minimise over λ   the largest of |printed − λ_n p*_n| / (half of the last printed digit).

The table is only rounded if that minimum is at most 1. For p and q, any λ ≥ 0 will do. For p̃ and σ, the λ are state
prices, so they must also price the contracts: λ_0 q = Σ_ξ λ_ξ D_ξᵀ p_ξ. With incomplete markets many λ do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.optimize import linprog

from geicheck._audit.nearest import ACCURACY, Nearest
from geicheck._core.economy import Economy
from geicheck._files.prices import Printed
from geicheck._parsing.numbers import last_digit
from geicheck._support.arrays import Array
from geicheck._verifier import payoff_matrix

SYMBOLS = {"p": "p", "q": "q", "sigma": "σ", "p_tilde": "p̃"}
# A double holds no more significant digits than this.
MOST_DIGITS = 15
# The computed equilibrium's prices may be off by this many times the verifier's error for it, or a double's.
ERROR_MAGNIFICATION = 1e3
# The least number that a node's λ or an inequality is rescaled by, so that none vanishes.
LEAST_WEIGHT = 1e-100


@dataclass(frozen=True)
class Digits:
    """How one printed table compares with the equilibrium."""

    matches: bool
    """Whether every entry is the equilibrium's, rounded."""
    largest_gap: float
    decimals_printed: int
    decimals_right: int
    significant_digits_right: int


@dataclass(frozen=True)
class _Entries:
    """A printed table, flattened, with the equilibrium's entries as a linear function of λ."""

    values: Array
    steps: Array
    """What one unit in each entry's last digit is worth."""
    design: Array
    """The equilibrium's entries are `design @ λ`: entry × node."""
    least_sizes: Array
    """What a gap is measured against, for the entries that are zero in equilibrium."""
    error: float
    """The verifier's error for the computed equilibrium."""

    @property
    def sizes(self) -> Array:
        sizes = np.maximum(np.abs(self.values), self.least_sizes)
        return np.where(sizes > 0, sizes, 1.0)

    @property
    def allowances(self) -> Array:
        """Half of the last digit, and the error of the computed equilibrium itself.

        That error is taken to be `ACCURACY`, unless more digits are printed and the equilibrium is known to them.
        """
        finest = self.steps[self.steps > 0].min(initial=ACCURACY)
        known_to = ERROR_MAGNIFICATION * max(self.error, float(np.finfo(float).eps))
        return self.steps / 2 + min(ACCURACY, max(finest, known_to)) * self.sizes


def compare_digits(economy: Economy, printed: dict[str, Printed], nearest: Nearest) -> dict[str, Digits]:
    """For each of p, q, sigma and p_tilde that was printed and has an entry."""
    p, nodes = nearest.equilibrium.p, len(economy.nodes)
    spot_key = "p" if "p" in printed else "p_tilde"
    numeraires = printed[spot_key].values[:, 0]
    by_node = block_diag(*p[:, :, None])
    steps = {key: _table_last_digits(table) for key, table in printed.items()}

    def spot(key: str) -> _Entries:
        values = printed[key].values
        return _Entries(
            values.ravel(),
            steps[key].ravel(),
            by_node,
            (nearest.free_good_scales * values[:, :1]).ravel(),
            nearest.error,
        )

    tables: dict[str, _Entries] = {key: spot(key) for key in ("p", "p_tilde") if key in printed}
    if "q" in printed and economy.contracts:
        least_sizes = numeraires[0] * nearest.state_prices @ payoff_matrix(economy, nearest.free_good_scales)
        tables["q"] = _Entries(
            printed["q"].values,
            steps["q"],
            np.outer(nearest.equilibrium.q, np.eye(nodes)[0]),
            least_sizes,
            nearest.error,
        )
    if "sigma" in printed and economy.states:
        # A leading exact 1 fixes λ_0. As written, σ also converts each state's unit of account to today's.
        units = numeraires[0] / numeraires if spot_key == "p" else np.ones(nodes)
        values = np.r_[1.0, printed["sigma"].values]
        tables["sigma"] = _Entries(values, np.r_[0.0, steps["sigma"]], np.diag(units), np.zeros(nodes), nearest.error)

    digits: dict[str, Digits] = {}
    for keys in ((spot_key, "q"), ("p_tilde",), ("sigma",)):
        group = {key: tables[key] for key in keys if key in tables and key not in digits}
        if group:
            cone = (np.eye(nodes), -np.eye(nodes)) if "p" in group else _pricing_cone(economy, nearest)
            digits |= _compare(group, *cone)
    return digits


def _compare(group: dict[str, _Entries], basis: Array, limits: Array) -> dict[str, Digits]:
    """Tables that share one λ. If none suits them all, the first sets it, so that it is not blamed for another."""
    tables = list(group.values())
    for count in range(len(tables), 0, -1):
        scales = _closest_scales(tables[:count], basis, limits)
        digits = {key: _digits(table, table.design @ scales) for key, table in group.items()}
        if all(each.matches for each in digits.values()):
            break
    return digits


def last_digits(values: Array) -> Array:
    """What one unit in the last digit of each entry is worth, for a table of which only the doubles are known."""
    flat = values.ravel()
    steps = np.array([1.0 if value.is_integer() else last_digit(value) for value in flat.tolist()])
    return _table_last_digits(Printed(flat, steps)).reshape(values.shape)


def _table_last_digits(table: Printed) -> Array:
    """The last digit of each entry, given that trailing zeros are often dropped.

    A table is taken to have a fixed number of decimals or of significant digits, whichever is coarser for
    the entry. A table of whole numbers is exact, and so is a numeraire's price of 1.
    """
    values, steps = np.abs(table.values), table.steps
    rounded = (steps > 0) & (steps != 1) & (values > 0)
    leading = 10 ** np.floor(np.log10(np.where(values > 0, values, 1.0)))
    finest = steps[rounded].min(initial=np.inf)
    significant = leading * (values > 0) * (steps / leading)[rounded].min(initial=np.inf if rounded.any() else 0)
    result = np.minimum(steps, np.maximum(finest, significant)) * rounded.any()
    if values.ndim == 2:
        result[values[:, 0] == 1, 0] = 0.0
    return result


def _pricing_cone(economy: Economy, nearest: Nearest) -> tuple[Array, Array]:
    """The λ that price the contracts are `basis` y, subject to `limits` λ ≤ 0."""
    payoffs = payoff_matrix(economy, nearest.equilibrium.p).T
    low, high = nearest.lowest_q, nearest.highest_q
    weights = np.r_[1.0, np.clip(nearest.state_prices, LEAST_WEIGHT, 1 / LEAST_WEIGHT)]
    rows = np.column_stack([-low, payoffs])[(low == high) & (low > 0)] * weights
    basis = null_space(rows / np.abs(rows[:, :1]), ACCURACY) if len(rows) else np.eye(len(weights))
    limits = [
        -np.eye(len(weights)),
        np.column_stack([low * (1 - ACCURACY), -payoffs])[low < high],
        np.column_stack([-high * (1 + ACCURACY), payoffs])[low < high],
    ]
    return weights[:, None] * basis, np.vstack(limits)


def _closest_scales(tables: list[_Entries], basis: Array, limits: Array) -> Array:
    """The λ whose largest gap, in units of what rounding allows, is least; zeros if there is no λ at all."""
    allowances = np.concatenate([table.allowances for table in tables])
    design = np.vstack([table.design for table in tables]) @ basis / allowances[:, None]
    target = np.concatenate([table.values for table in tables]) / allowances
    if not (design.size and np.isfinite(design).all() and np.isfinite(target).all()):
        return np.zeros(len(basis))
    # The LP only corrects a least-squares fit, along orthonormal columns, so that its tolerance costs no digits.
    columns, triangle = np.linalg.qr(design)
    to_scales = basis @ np.linalg.pinv(triangle, rcond=0)
    fit = columns.T @ target
    gaps = target - columns @ fit
    unit = max(np.abs(gaps).max(), 1.0)
    inequalities = limits @ to_scales
    inequalities /= np.maximum(np.abs(inequalities).max(axis=1, keepdims=True), LEAST_WEIGHT)
    ones = np.ones((len(gaps), 1))
    found = linprog(
        np.r_[np.zeros(len(fit)), 1.0],
        A_ub=np.block([[columns, -ones], [-columns, -ones], [inequalities, np.zeros((len(inequalities), 1))]]),
        b_ub=np.r_[gaps, -gaps, -inequalities @ fit] / unit,
        bounds=(None, None),
    )
    return to_scales @ (fit + unit * found.x[:-1]) if found.success else np.zeros(len(basis))


def _digits(table: _Entries, exact: Array) -> Digits:
    gaps = np.nan_to_num(np.abs(table.values - exact), nan=np.inf)
    shown = table.steps[table.steps > 0]
    printed = max(round(-np.log10(shown.min())), 0) if shown.size else 0
    # No digit is counted as right beyond those that the computed equilibrium has.
    uncertain = np.maximum(gaps, table.error * table.sizes)
    right = _places(uncertain.max())
    return Digits(
        matches=bool((gaps <= table.allowances).all()),
        largest_gap=float(gaps.max()),
        decimals_printed=printed,
        decimals_right=min(right, printed) if shown.size else right,
        significant_digits_right=_places((uncertain / 10 ** np.floor(np.log10(table.sizes) + 1)).max()),
    )


def _places(gap: float) -> int:
    """The number of decimals to which a value with this error is right."""
    return int(np.clip(np.floor(-np.log10(2 * gap)), 0, MOST_DIGITS))
