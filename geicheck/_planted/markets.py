"""Spot prices p, state prices σ, and contracts whose payoffs M(p) have the rank that the recipe asks for."""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._support.arrays import Array

INDEPENDENCE_SINE = 0.05
"""A payoff counts as independent of others if the sine of its angle to their span exceeds this."""

RANK_TOL = 1e-11
"""Singular values below this fraction of the largest are rounding error."""

DECIMALS = 2
"""Deliveries are short decimals, so that a redundant contract is exactly redundant as written."""

COMMON_DISCOUNT = 0.95
"""The discount factor of every agent with quasi-linear utility."""

DISTANCES_TO_DROP = (0.1, 0.03, 0.01, 0.003, 0.001)
"""Relative spreads of spot prices across states. Portfolios grow as the inverse."""


@dataclass(frozen=True, eq=False)
class Markets:
    probabilities: Array
    p: Array
    """Spot prices: node × good."""
    sigma: Array
    """σ: the state prices around which the agents' own lie."""
    deliveries: Array
    """D_ξ: contract × state × good."""
    costly: np.ndarray
    """Which contracts have an issuing cost."""

    def spot_values(self, bundles: Array) -> Array:
        """The values, state × item, of bundles given as item × state × good."""
        return np.einsum("jsl,sl->sj", bundles, self.p[1:])

    @property
    def payoffs(self) -> Array:
        """M(p): state × contract."""
        return self.spot_values(self.deliveries)


def draw_markets(source: Source, recipe: Recipe) -> Markets:
    states, goods = recipe.states, recipe.goods
    odds = source.numbers(1, 1, 4, states) if "probabilities" in recipe.options else np.ones(states)
    if "probabilities" in recipe.options:
        odds[:1] += 2
    probabilities = odds / odds.sum()
    sigma = probabilities * source.numbers(0.75, 1, 1.25, states)
    if "quasi-linear" in recipe.forms:
        # An agent who is risk neutral in the numeraire sets the state prices.
        sigma = probabilities * COMMON_DISCOUNT

    p = np.ones((1 + states, goods))
    p[:, 1:] = source.numbers(0.5, 1, 2, goods - 1) * source.numbers(0.75, 1, 1.25, 1 + states, goods - 1)
    if recipe.forwards:
        p[1:, 1 : recipe.contracts] = p[1, 1 : recipe.contracts] * _nearly_constant_factors(source, recipe)
        deliveries = np.repeat(np.eye(goods)[: recipe.contracts, None, :], states, axis=1)
    else:
        deliveries = _deliveries(source, recipe, p[1:])

    has_costs = "issuing-costs" in recipe.options and recipe.contracts > 0
    costly = source.mask(0.4, recipe.contracts) > 0 if has_costs else np.zeros(recipe.contracts, dtype=bool)
    return Markets(probabilities, p, sigma, deliveries, costly)


def is_independent(column: Array, earlier: list[Array]) -> bool:
    """Whether `column` lies clearly outside the span of the `earlier` ones."""
    residual = column
    if earlier:
        span = np.transpose(earlier)
        residual = column - span @ np.linalg.lstsq(span, column, rcond=RANK_TOL)[0]
    return bool(np.linalg.norm(residual) > INDEPENDENCE_SINE * np.linalg.norm(column))


def _offset_for_independence(column: Array, earlier: list[Array]) -> Array:
    """What to add to `column`, in a single state, to make it independent: nothing if it already is."""
    offset = np.zeros_like(column)
    if not is_independent(column, earlier):
        span = np.reshape(earlier, (len(earlier), len(column)))
        least_spanned = np.argmin(np.diag(np.linalg.pinv(span) @ span).round(9))
        while not is_independent(column + offset, earlier):
            offset[least_spanned] += 1
    return offset


def _nearly_constant_factors(source: Source, recipe: Recipe) -> Array:
    """Factors near 1, state × forward. At exactly 1 the forwards add nothing to the bond."""
    distance = source.choice(DISTANCES_TO_DROP) if recipe.market == "near-rank-drop" else 0.0
    columns = [np.ones(recipe.states)]
    for _ in range(recipe.contracts - 1):
        column = source.numbers(-1, 0, 1, recipe.states)
        columns.append(column + _offset_for_independence(column, columns))
    return 1 + distance * np.transpose(columns[1:])


def _deliveries(source: Source, recipe: Recipe, p: Array) -> Array:
    """Contracts with independent payoffs at `p` (state × good), then any redundant ones."""
    rank = recipe.contracts
    if recipe.market == "redundant":
        rank = source.integer(max(1, rank - 2), max(1, rank - 1))
    deliveries: list[Array] = []
    payoffs: list[Array] = []
    for _ in range(min(rank, recipe.states)):
        delivery = _delivery(source, recipe)
        delivery[:, 0] = (delivery[:, 0] + _offset_for_independence((delivery * p).sum(axis=1), payoffs)).round(
            DECIMALS
        )
        deliveries.append(delivery)
        payoffs.append((delivery * p).sum(axis=1))
    while len(deliveries) < recipe.contracts:
        if len(payoffs) == recipe.states and source.chance(0.5):
            deliveries.append(_delivery(source, recipe))
        else:
            amounts = source.mask(0.5, len(payoffs)) * source.numbers(0.5, 1, 2, len(payoffs)).round(DECIMALS)
            deliveries.append(np.tensordot(amounts, deliveries[: len(payoffs)], axes=1).round(2 * DECIMALS))
    return np.reshape(deliveries, (recipe.contracts, recipe.states, recipe.goods))


def _delivery(source: Source, recipe: Recipe) -> Array:
    """A bond or a forward, a risky claim to one good, a risky basket, or insurance for some states."""
    states, goods = recipe.states, recipe.goods
    kind = source.choice(("sure", "risky", "basket", "insurance"))
    if kind == "basket":
        return source.mask(0.5, goods) * source.numbers(0.25, 1, 1.5, states, goods).round(DECIMALS)
    amounts = np.ones(states)
    if kind == "risky":
        amounts = source.numbers(0.25, 1, 2, states).round(DECIMALS)
    elif kind == "insurance":
        amounts = source.mask(0.3, states)
    return np.outer(amounts, np.eye(goods)[source.integer(0, goods - 1)])
