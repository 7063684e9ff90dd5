"""Smaller recipes than one that fails, built with the simplest numbers, or else with other round ones.

Most faults lie in the structure of an economy, and show with any numbers. Hypothesis is slow to find that out, because
a change of size gives every later choice another meaning.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from geicheck._planted import Recipe, SeededSource, SimplestSource, Source, build_planted
from geicheck._support.arrays import Array
from geicheck.testing._arbitrage_free_prices import draw_prices
from geicheck.testing._hypothesis_choices import grid
from geicheck.testing._scope import Scope
from geicheck.testing._strategies import NAME
from geicheck.testing._trial import Case

SMALL_SIZES = ((2, 1, 2), (2, 2, 2), (3, 3, 3))
"""Agents, goods and states that are tried in turn, before the recipe's own."""


def simplify(recipe: Recipe, scope: Scope, fails: Callable[[Case], bool]) -> bool:
    """Call `fails` on ever simpler cases. False if the failure needs particular numbers."""
    return any(_simplify_with(source, recipe, scope, fails) for source in (SimplestSource, partial(RoundSource, 0)))


class RoundSource(SeededSource):
    """The simplest numbers are equal across states and goods, which hides some faults. These are not."""

    def numbers(self, low: float, simplest: float, high: float, *shape: int) -> Array:
        return self._generator.choice(grid(low, simplest, high), shape)


def _simplify_with(source: Callable[[], Source], recipe: Recipe, scope: Scope, fails: Callable[[Case], bool]) -> bool:
    verdicts: dict[Recipe, bool] = {}

    def still_fails(smaller: Recipe) -> bool:
        if smaller not in verdicts:
            economy, equilibrium = build_planted(source(), smaller, NAME)
            case = Case(economy, equilibrium, draw_prices(source(), economy))
            verdicts[smaller] = scope.admits(economy, equilibrium) and fails(case)
        return verdicts[smaller]

    best = next(filter(still_fails, [*(_at_most(recipe, *sizes) for sizes in SMALL_SIZES), recipe]), None)
    if best is None:
        return False
    for step in _steps(best):
        while (smaller := step(best).feasible()) != best and still_fails(smaller):
            best = smaller
    return True


def _steps(recipe: Recipe) -> list[Callable[[Recipe], Recipe]]:
    """Ways to make a recipe simpler. Each leaves it as it is in the end."""
    return [
        *(partial(_without_option, option) for option in sorted(recipe.options)),
        # A formula comes first, and is less simple than `shares`.
        lambda one: replace(one, forms=one.forms[-1:]),
        lambda one: replace(one, forms=one.forms[:1]),
        lambda one: _at_most(replace(one, dates=max(2, one.dates - 1)), one.agents, one.goods, one.states),
        lambda one: _at_most(one, one.agents - 1, one.goods, one.states),
        lambda one: _at_most(one, one.agents, one.goods - 1, one.states),
        lambda one: _at_most(one, one.agents, one.goods, one.states - 1),
        lambda one: _at_most(replace(one, contracts=one.contracts - 1), one.agents, one.goods, one.states),
    ]


def _without_option(option: str, recipe: Recipe) -> Recipe:
    return replace(recipe, options=recipe.options - {option})


def _at_most(recipe: Recipe, agents: int, goods: int, states: int) -> Recipe:
    """The recipe with these sizes at most, or else the least that its markets and dates allow."""
    least_goods, least_states = Recipe.least_sizes(recipe.market)
    goods = max(least_goods, min(goods, recipe.goods))
    states = max(least_states, recipe.dates - 1, min(states, recipe.states)) if recipe.states else 0
    fewest, most = Recipe.contract_range(recipe.market, goods, states, recipe.dates)
    contracts = max(fewest, min(most, recipe.contracts))
    return replace(recipe, agents=max(1, min(agents, recipe.agents)), goods=goods, states=states, contracts=contracts)
