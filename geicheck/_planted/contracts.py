"""Deliveries D (contract × state × good) whose payoffs M(p) have the rank that the recipe asks for."""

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

DISTANCES_TO_DROP = (0.1, 0.03, 0.01, 0.003, 0.001)
"""Relative spreads of a payoff across states. Portfolios grow as the inverse."""

_KINDS = ("sure", "risky", "basket", "insurance")


def draw_deliveries(source: Source, recipe: Recipe, p: Array, long_lived: np.ndarray) -> Array:
    """`p` is state × good. For forwards near a rank drop, it is changed in place."""
    if recipe.forwards:
        p[:, 1 : recipe.contracts] = p[0, 1 : recipe.contracts] * _nearly_constant_factors(source, recipe)
        deliveries = np.repeat(np.eye(recipe.goods)[: recipe.contracts, None, :], recipe.states, axis=1)
        if "signed" in recipe.options:
            # At an exact drop, a fair future would pay nothing but rounding errors.
            strikes = p[0, 1 : recipe.contracts, None] * (0.9 if recipe.market == "rank-drop" else 1)
            deliveries[1:, :, 0] = -strikes.round(DECIMALS)
        return deliveries
    if recipe.dates > 2:
        listed = [_delivery_in_tree(source, recipe, p, *contract) for contract in enumerate(long_lived)]
    else:
        listed = _deliveries(source, recipe, p)
    return np.reshape(listed, (recipe.contracts, recipe.states, recipe.goods))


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
    if recipe.dates > 2:
        return 1 + distance * source.contrasts(recipe.contracts - 1, recipe.states).T
    columns = [np.ones(recipe.states)]
    for _ in range(recipe.contracts - 1):
        column = source.numbers(-1, 0, 1, recipe.states)
        columns.append(column + _offset_for_independence(column, columns))
    return 1 + distance * np.transpose(columns[1:])


def _deliveries(source: Source, recipe: Recipe, p: Array) -> list[Array]:
    """Contracts with independent payoffs at `p` (state × good), then any redundant ones."""
    rank = recipe.contracts
    if recipe.market == "redundant":
        rank = source.integer(max(1, rank - 2), max(1, rank - 1))
    deliveries: list[Array] = []
    payoffs: list[Array] = []
    rank = min(rank, recipe.states)
    for number in range(rank):
        signed = _is_signed(source, recipe, number, last=rank - 1)
        delivery = _swap_or_future(source, recipe, p) if signed else _delivery(source, recipe)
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
    return deliveries


def _delivery_in_tree(source: Source, recipe: Recipe, p: Array, number: int, long_lived: bool) -> Array:
    """A bond comes first, and the usual long-lived contract is a stock. Where children are few, some are redundant."""
    in_numeraire = np.outer(np.ones(recipe.states), np.eye(recipe.goods)[0])
    if number == 0 and not long_lived:
        return in_numeraire
    if recipe.market == "near-rank-drop":
        return source.numbers(0.25, 1, 2, recipe.states, 1).round(DECIMALS) * in_numeraire
    if long_lived:
        return _delivery(source, recipe, ("risky", "risky", "basket", "sure"))
    if _is_signed(source, recipe, number, last=recipe.contracts - 1):
        return _swap_or_future(source, recipe, p)
    return _delivery(source, recipe, ("risky", *_KINDS))


def _is_signed(source: Source, recipe: Recipe, number: int, last: int) -> bool:
    """The unit of account, when there is no consumption today, must have a positive price."""
    may_be = "signed" in recipe.options and (number > 0 or recipe.consumption_today)
    return may_be and (number == last or source.chance(0.4))


def _swap_or_future(source: Source, recipe: Recipe, p: Array) -> Array:
    """A risky payment or a good, against a fixed amount of the numeraire. Its price may have either sign."""
    if recipe.goods > 1 and source.chance(0.5):
        delivery = np.outer(np.ones(recipe.states), np.eye(recipe.goods)[source.integer(1, recipe.goods - 1)])
    else:
        delivery = np.outer(1 + source.contrasts(1, recipe.states)[0], np.eye(recipe.goods)[0])
    delivery[:, 0] -= (delivery * p).sum(axis=1).mean() * source.number(0.85, 1, 1.15)
    return delivery.round(DECIMALS)


def _delivery(source: Source, recipe: Recipe, kinds: tuple[str, ...] = _KINDS) -> Array:
    """A bond or a forward, a risky claim to one good, a risky basket, or insurance for some states."""
    states, goods = recipe.states, recipe.goods
    kind = source.choice(kinds)
    if kind == "basket":
        return source.mask(0.5, goods) * source.numbers(0.25, 1, 1.5, states, goods).round(DECIMALS)
    amounts = np.ones(states)
    if kind == "risky":
        amounts = source.numbers(0.25, 1, 2, states).round(DECIMALS)
    elif kind == "insurance":
        amounts = source.mask(0.3, states)
    return np.outer(amounts, np.eye(goods)[source.integer(0, goods - 1)])
