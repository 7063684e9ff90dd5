"""Hypothesis strategies for economies, planted economies and prices."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from hypothesis import assume
from hypothesis import strategies as st

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.economies import load
from geicheck._planted import Recipe, Source, build_planted, build_unplanted
from geicheck._referee import EconomySource
from geicheck._support.errors import InputError
from geicheck.testing._arbitrage_free_prices import draw_prices, prices_to_dict, satiates
from geicheck.testing._hypothesis_choices import DrawnSource, built, draw_recipe
from geicheck.testing._scope import Scope
from geicheck.testing._trial import Case

NAME = "drawn economy"
"""The same for all, so that it tells a solver nothing."""
UNPLANTED_CHANCE = 0.2


class Planted(NamedTuple):
    """An economy, and one of its equilibria as a candidate dict. It may have others."""

    economy: Economy
    equilibrium: dict[str, Any]

    def __repr__(self) -> str:
        return f"Planted(economy=Economy.from_dict({self.economy.to_dict()}), equilibrium={self.equilibrium})"


def economies(
    *,
    without: Iterable[str] = (),
    also: Iterable[str] = (),
    only: Iterable[str] | None = None,
    max_agents: int = Scope.max_agents,
    max_goods: int = Scope.max_goods,
    max_states: int = Scope.max_states,
) -> st.SearchStrategy[Economy]:
    """Valid economies, which may have no equilibrium. `without`, `also` and `only` name FEATURES."""
    return _drawn(Scope.of(without, max_agents, max_goods, max_states, also, only), planted=False).map(
        lambda drawn: drawn[0]
    )


def planted_economies(
    *,
    without: Iterable[str] = (),
    also: Iterable[str] = (),
    only: Iterable[str] | None = None,
    max_agents: int = Scope.max_agents,
    max_goods: int = Scope.max_goods,
    max_states: int = Scope.max_states,
) -> st.SearchStrategy[Planted]:
    """Economies built around an equilibrium. `without`, `also` and `only` name FEATURES."""
    planted = _drawn(Scope.of(without, max_agents, max_goods, max_states, also, only), planted=True)
    return planted.map(lambda drawn: Planted(drawn[0], drawn[1].to_dict()))


def prices(economy: EconomySource) -> st.SearchStrategy[dict[str, Any]]:
    """`{p, q, sigma, p_tilde}` that leave no arbitrage, through storage and production either, and no satiation."""
    loaded = load(economy)
    drawn = built(partial(draw_prices, economy=loaded))
    return drawn.filter(lambda candidate: not satiates(loaded, candidate)).map(prices_to_dict)


@st.composite
def cases(draw: st.DrawFn, scope: Scope) -> Case:
    """What `fuzz` runs on: an economy, planted or not, and prices away from its equilibrium."""
    economy, equilibrium, recipe = draw(_drawn(scope, planted=None))
    return Case(economy, equilibrium, draw(built(partial(draw_prices, economy=economy))), recipe)


@st.composite
def _drawn(draw: st.DrawFn, scope: Scope, planted: bool | None) -> tuple[Economy, Any, Recipe]:
    recipe = draw(built(partial(draw_recipe, scope=scope)))
    if planted is None:
        planted = not DrawnSource(draw).chance(UNPLANTED_CHANCE)
    equilibrium: Candidate | None = None
    if planted:
        economy, equilibrium = draw(built(partial(build_planted, recipe=recipe, name=NAME)))
    else:
        drawn = draw(built(partial(_unplanted_if_valid, recipe=recipe)))
        assume(drawn is not None)
        economy = drawn
    # One structure can turn out to be another too: redundant contracts may or may not complete the market.
    assume(scope.admits(economy, equilibrium))
    return economy, equilibrium, recipe


def _unplanted_if_valid(source: Source, recipe: Recipe) -> Economy | None:
    """Freely drawn endowments may fall short of subsistence, for instance."""
    try:
        return build_unplanted(source, recipe, NAME)
    except InputError:
        return None
