"""Rounding or error? Whether printed prices are an equilibrium's, rounded to the digits that are shown.

The same equilibrium can be printed in many ways, because each node may have its own unit of account. So a printed
table is compared with λ_n p*_n at node n, where p* is the nearest equilibrium and the scales λ solve

    minimise over λ   the largest of |printed − λ_n p*_n| / (half of the last printed digit).

The table is only rounded if that minimum is at most 1. For p and q, any λ ≥ 0 will do, so each node stands alone. For p̃
and σ, the λ are state prices, so they must also price the contracts: λ_0 q = Σ_ξ λ_ξ D_ξᵀ p_ξ. With incomplete markets
many λ do, and a linear program chooses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from geicheck._audit.nearest import ACCURACY, Nearest
from geicheck._core.economy import Economy
from geicheck._files.prices import Printed
from geicheck._parsing.numbers import last_digit
from geicheck._referee import AssetMarkets
from geicheck._support.arrays import Array

SYMBOLS = {"p": "p", "q": "q", "q_by_node": "q", "sigma": "σ", "p_tilde": "p̃"}
# A double holds no more significant digits than this.
MOST_DIGITS = 15
# The computed equilibrium's prices may be off by this many times the verifier's error for it, or a double's.
ERROR_MAGNIFICATION = 1e3
# The least number that a node's λ or an inequality is rescaled by, so that none vanishes.
LEAST_WEIGHT = 1e-100
# That linear program is dense, so the digits of p̃ and σ are counted only for two periods and up to this many states.
MOST_STATES = 200
# Enough to find a node's λ to the last bit.
BISECTIONS = 60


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
    exact: Array
    nodes: NDArray[np.intp]
    """The equilibrium's entries are `exact * λ[nodes]`."""
    least_sizes: Array
    """What a gap is measured against, for the entries that are zero in equilibrium."""
    error: float
    """The verifier's error for the computed equilibrium."""

    @property
    def sizes(self) -> Array:
        sizes = np.maximum(np.abs(self.values), self.least_sizes)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def allowances(self) -> Array:
        """Half of the last digit, and the error of the computed equilibrium itself.

        That error is taken to be `ACCURACY`, unless more digits are printed and the equilibrium is known to them.
        """
        finest = self.steps[self.steps > 0].min(initial=ACCURACY)
        known_to = ERROR_MAGNIFICATION * max(self.error, float(np.finfo(float).eps))
        return self.steps / 2 + min(ACCURACY, max(finest, known_to)) * self.sizes


def compare_digits(economy: Economy, printed: dict[str, Printed], nearest: Nearest) -> dict[str, Digits]:
    """For each of p, q, sigma and p_tilde that was printed and has an entry. Empty if the prices cannot be compared."""
    is_simple = economy.tree.depth <= 1 and economy.consumption_today and len(economy.states) <= MOST_STATES
    has_q = not economy.contracts or not printed.keys().isdisjoint(("q", "q_by_node"))
    if not (is_simple or ("p" in printed and has_q)):
        return {}
    tables = _entries(economy, printed, nearest)
    spot_key = "p" if "p" in printed else "p_tilde"
    has_unit = printed[spot_key].values[:, 0] == 1
    has_unit[0] &= economy.consumption_today
    digits: dict[str, Digits] = {}
    for keys in ((spot_key, "q", "q_by_node"), ("p_tilde",), ("sigma",)):
        group = {key: tables[key] for key in keys if key in tables and key not in digits}
        if "p" in group:
            digits |= _compare(group, partial(_free_scales, has_unit))
        elif group and is_simple:
            digits |= _compare(group, partial(_state_price_scales, *_pricing_cone(economy, nearest)))
    return digits


def _entries(economy: Economy, printed: dict[str, Printed], nearest: Nearest) -> dict[str, _Entries]:
    equilibrium, every_node = nearest.equilibrium, np.arange(len(economy.nodes))
    numeraires = printed["p" if "p" in printed else "p_tilde"].values[:, :1]

    def by_node(key: str, exact: Array, least_sizes: Array, nodes: NDArray[np.intp]) -> _Entries:
        steps = _table_last_digits(printed[key], has_numeraires=key in ("p", "p_tilde"))
        tables = (np.atleast_2d(table)[nodes].ravel() for table in (printed[key].values, steps, exact))
        values, steps, exact = tables
        places = np.repeat(nodes, len(values) // len(nodes))
        return _Entries(values, steps, exact, places, least_sizes[nodes].ravel(), nearest.error)

    with_goods = every_node[0 if economy.consumption_today else 1 :]
    tables: dict[str, _Entries] = {
        key: by_node(key, equilibrium.p, nearest.free_good_scales * printed[key].values[:, :1], with_goods)
        for key in ("p", "p_tilde")
        if key in printed
    }
    if economy.contracts and (key := "q_by_node" if "q_by_node" in printed else "q") in printed:
        nodes = economy.tree.inner if key == "q_by_node" else every_node[:1]
        tables[key] = by_node(key, equilibrium.q_by_node, numeraires * nearest.q_scales, nodes)
    if "sigma" in printed and economy.states:
        # A leading exact 1 fixes λ_0. As written, σ also converts each state's unit of account to today's.
        units = numeraires[0, 0] / numeraires[:, 0] if "p" in printed else np.ones(len(every_node))
        values, steps = np.r_[1.0, printed["sigma"].values], np.r_[0.0, _table_last_digits(printed["sigma"])]
        tables["sigma"] = _Entries(values, steps, units, every_node, 0 * units, nearest.error)
    return tables


def _compare(group: dict[str, _Entries], fit: Callable[[NDArray[np.intp], Array, Array], Array]) -> dict[str, Digits]:
    """Tables that share one λ. If none suits them all, the first sets it, so that it is not blamed for another.

    `fit` gives the λ that brings `exact * λ[nodes]` closest to `values`, all in units of what rounding allows.
    """
    tables = list(group.values())
    for count in range(len(tables), 0, -1):
        parts = [(each.nodes, each.exact / each.allowances, each.values / each.allowances) for each in tables[:count]]
        scales = fit(*map(np.concatenate, zip(*parts, strict=True)))
        digits = {key: _digits(table, table.exact * scales[table.nodes]) for key, table in group.items()}
        if all(each.matches for each in digits.values()):
            break
    return digits


def last_digits(values: Array) -> Array:
    """What one unit in the last digit of each entry is worth, for a table of which only the doubles are known."""
    flat = values.ravel()
    steps = np.array([1.0 if value.is_integer() else last_digit(value) for value in flat.tolist()])
    return _table_last_digits(Printed(flat, steps)).reshape(values.shape)


def _table_last_digits(table: Printed, has_numeraires: bool = False) -> Array:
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
    if has_numeraires:
        result[values[:, 0] == 1, 0] = 0.0
    return result


def _pricing_cone(economy: Economy, nearest: Nearest) -> tuple[Array, Array]:
    """The λ that price the contracts are `basis` y, subject to `limits` λ ≤ 0."""
    from scipy.linalg import null_space

    payoffs = AssetMarkets(economy, nearest.equilibrium).payoffs.T
    low, high = nearest.lowest_q.ravel(), nearest.highest_q.ravel()
    weights = np.r_[1.0, np.clip(nearest.state_prices, LEAST_WEIGHT, 1 / LEAST_WEIGHT)]
    rows = np.column_stack([-low, payoffs])[(low == high) & payoffs.any(axis=1)] * weights
    basis = null_space(rows / np.abs(rows).max(axis=1, keepdims=True), ACCURACY) if len(rows) else np.eye(len(weights))
    limits = [
        -np.eye(len(weights)),
        np.column_stack([low - ACCURACY * np.abs(low), -payoffs])[(low < high) & np.isfinite(low)],
        np.column_stack([-high - ACCURACY * np.abs(high), payoffs])[(low < high) & np.isfinite(high)],
    ]
    return weights[:, None] * basis, np.vstack(limits)


def _free_scales(has_unit: NDArray[np.bool_], nodes: NDArray[np.intp], exact: Array, values: Array) -> Array:
    """At each node, the λ ≥ 0 at which the largest excess equals the largest shortfall, by bisection.

    It is 1 where the numeraire's price was printed as 1, and at a node without entries.
    """

    def largest(entries: Array) -> Array:
        found = np.full(len(has_unit), -np.inf)
        np.maximum.at(found, nodes, entries)
        return found

    slopes, values = np.abs(exact), np.sign(exact) * values
    steepest = largest(slopes)
    scales = largest(np.where(slopes == steepest[nodes], values / slopes, -np.inf))
    # The steepest entry fits here, and further away than this its gap alone exceeds all the present ones.
    step = largest(np.abs(slopes * scales[nodes] - values)) / steepest
    for _ in range(BISECTIONS):
        gaps, step = slopes * scales[nodes] - values, step / 2
        scales = scales - step * np.sign(largest(gaps) - largest(-gaps))
    return np.maximum(np.nan_to_num(np.where((steepest > 0) & ~has_unit, scales, 1.0), posinf=0.0), 0.0)


def _state_price_scales(basis: Array, limits: Array, nodes: NDArray[np.intp], exact: Array, target: Array) -> Array:
    """The λ in the pricing cone whose largest gap is least; zeros if there is no λ at all."""
    from scipy.optimize import linprog

    design = exact[:, None] * basis[nodes]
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
