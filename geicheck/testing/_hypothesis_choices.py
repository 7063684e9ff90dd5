"""Lets Hypothesis make the choices of the planting, so that it can shrink them."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from hypothesis import strategies as st

from geicheck._planted import FORMS, OPTIONS, Recipe, Source
from geicheck._support.arrays import Array
from geicheck.testing._scope import STATES_IN_TREES, Scope

CHANCE_STEPS = 10
OPTION_CHANCE = 0.4
"""High enough that a hundred examples hold each pair of options many times."""
RARE_MARKETS = ("no-contracts", "one-period", "rank-drop")
"""These leave most options unused, so the other structures are drawn several times as often."""
USUAL_WEIGHT = 3
FORMAT_2_OPTIONS_AT_ONCE = 2
"""On average, if that many are asked for."""

FORMS_BY_WEIGHT = ("formula", "formula", "formula", "lifetime", "lifetime", "epstein-zin", "risk-neutral")
"""A feature that covers more forms is drawn more often."""
PLANTED_FORMS = {
    "formula": ("stone-geary", "cara", "quasi-linear", "hara", "nested-ces", "linear"),
    "lifetime": ("mean-variance", "habit"),
    "epstein-zin": ("epstein-zin",),
    "risk-neutral": ("risk-neutral",),
}
KINKED_FORMS = {"formula": ("leontief", "min"), "lifetime": ("worst", "cvar")}
PLANTED_OPTIONS = {
    **{feature: feature for feature in ("kept", "signed", "holdings", "limits", "no-consumption-today")},
    "firms": "constant-returns",
    "production-functions": "decreasing-returns",
}
"""By feature of format 2, the forms and options of a recipe."""


class DrawnSource(Source):
    """Numbers come from a grid of round values."""

    def __init__(self, draw: st.DrawFn) -> None:
        self._draw = draw

    def integer(self, low: int, high: int) -> int:
        return low if low == high else low + self._draw(_indices(high - low + 1))

    def chance(self, probability: float) -> bool:
        return self._draw(_indices(CHANCE_STEPS)) >= round(CHANCE_STEPS * (1 - probability))

    def numbers(self, low: float, simplest: float, high: float, *shape: int) -> Array:
        return np.reshape(self._draw(_tables(low, simplest, high, math.prod(shape))), shape).astype(float)


@cache
def _indices(count: int) -> st.SearchStrategy[int]:
    return st.sampled_from(range(count))


@cache
def _tables(low: float, simplest: float, high: float, size: int) -> st.SearchStrategy[tuple[float, ...]]:
    """One strategy for a whole table, which Hypothesis can then simplify in a single step."""
    return st.tuples(*[st.sampled_from(grid(low, simplest, high))] * size)


def grid(low: float, simplest: float, high: float) -> list[float]:
    """Round values, the simplest first."""
    step = 0.25 if high - low >= 1 else 0.05
    offsets = range(math.ceil(round((low - simplest) / step, 9)), math.floor(round((high - simplest) / step, 9)) + 1)
    return [round(simplest + step * offset, 9) for offset in sorted(offsets, key=abs)]


@st.composite
def built(draw: st.DrawFn, build: Callable[[Source], Any]) -> Any:
    """What `build` makes of Hypothesis's choices."""
    return build(DrawnSource(draw))


def draw_recipe(source: Source, scope: Scope) -> Recipe:
    """Sizes come first, because Hypothesis shrinks earlier choices sooner."""
    agents = _size(source, 1, scope.max_agents)
    goods, states = _size(source, 1, scope.max_goods), _size(source, min(1, scope.max_states), scope.max_states)
    usual = tuple(market for market in scope.markets if market not in RARE_MARKETS)
    market = source.choice(scope.markets + (USUAL_WEIGHT - 1) * usual)
    least_goods, least_states = Recipe.least_sizes(market)
    goods, states = max(goods, least_goods), 0 if market == "one-period" else max(states, least_states)
    dates = 2
    if "trees" in scope.also and states and source.chance(OPTION_CHANCE):
        states, dates = STATES_IN_TREES * states, source.choice((3, 3, 4)) if states > 2 else 3
    contracts = source.integer(*Recipe.contract_range(market, goods, states, dates))
    forms = _forms(source, scope)
    options = frozenset(option for option in scope.allowed(OPTIONS) if source.chance(OPTION_CHANCE))
    if scope.also:
        options |= _options_of_format_2(source, scope, dates)
    return Recipe(market, forms, options, agents, goods, states, contracts, dates).feasible()


def _forms(source: Source, scope: Scope) -> tuple[str, ...]:
    of_shares = scope.allowed(FORMS)
    features = scope.allowed(FORMS_BY_WEIGHT)
    forms: tuple[str, ...] = ()
    if features and (not of_shares or source.chance(0.5)):
        feature = source.choice(features)
        kinked = KINKED_FORMS.get(feature, ()) if "kinks" in scope.also else ()
        forms = (source.choice(PLANTED_FORMS[feature] + kinked),)
    if of_shares:
        first = source.choice(of_shares)
        forms += (first, *(form for form in of_shares if source.chance(0.2) and form != first))
    return forms


def _options_of_format_2(source: Source, scope: Scope, dates: int) -> set[str]:
    features = scope.allowed(tuple(PLANTED_OPTIONS))
    chance = min(0.5, FORMAT_2_OPTIONS_AT_ONCE / max(1, len(features)))
    options = {PLANTED_OPTIONS[feature] for feature in features if source.chance(chance)}
    if "long-lived" in scope.also and dates > 2 and source.chance(0.6):
        options.add("long-lived")
    if options & {"constant-returns", "decreasing-returns"} and scope.allowed(("zero-shares",)) and source.chance(0.3):
        options.add("pure-factor")
    return options


def _size(source: Source, least: int, most: int) -> int:
    """The least size is the simplest, but hides most faults, so it is the rarest."""
    return source.choice([least, *sorted(USUAL_WEIGHT * list(range(least + 1, most + 1)))])
