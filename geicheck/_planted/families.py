"""Seeded families of economies, for tests and benchmarks."""

import zlib
from dataclasses import dataclass

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted.planting import build_planted
from geicheck._planted.random_choices import SeededSource, Source
from geicheck._planted.recipe import FORMS, Recipe
from geicheck._planted.unplanted import build_unplanted
from geicheck._support.errors import InputError

OPTION_CHANCE = 0.4
RARE_CHANCE = 0.2
MOST_AGENTS, MOST_GOODS, MOST_STATES = 5, 4, 5
"""The sizes of a small economy."""
STATES_BY_DATES = {3: (4, 12), 4: (7, 20), 5: (9, 30)}
"""The fewest and the most states of a small tree."""

_REGULAR_MARKETS = ("incomplete", "incomplete", "complete")
_MIXED_MARKETS = ("incomplete", "incomplete", "complete", "redundant", "near-rank-drop")
_OPTIONS_OF_EVERY_FAMILY = (
    "counts",
    "probabilities",
    "beliefs",
    "discount",
    "zero-shares",
    "shares-by-node",
    "unscaled-shares",
)
_TECHNOLOGIES = ("storage", "production", "issuing-costs", "kept", "retention-separate", "retention-joint", "ces")
_TERMS_OF_CONTRACTS = ("holdings", "signed", "limits")
_FIRMS = ("constant-returns", "decreasing-returns")

_SMOOTH = ("stone-geary", "cara", "quasi-linear", "hara", "nested-ces")
_KINKED = ("leontief", "min", "worst", "cvar")
_LINEAR = ("linear", "risk-neutral")
_NON_ADDITIVE = ("mean-variance", "epstein-zin", "habit")
_IN_TREES = (*_SMOOTH, "leontief", "min", *_LINEAR, "epstein-zin", "epstein-zin")
_NEED_STATES = {"worst", "cvar", *_NON_ADDITIVE}
_LEAST_GOODS = {"ces": 2, "quasi-linear": 2, "nested-ces": 3, "leontief": 2, "linear": 2} | dict.fromkeys(_FIRMS, 2)
"""With fewer goods, a form or an option would not show."""


@dataclass(frozen=True)
class Family:
    markets: tuple[str, ...] = _REGULAR_MARKETS
    always: tuple[str, ...] = ()
    """Options."""
    sometimes: tuple[str, ...] = ()
    rarely: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()
    """One or two of these forms are drawn."""
    formula_chance: float = 1.0
    one_period_chance: float = 0.0
    one_good_chance: float = 0.0
    """Finance mostly has one good."""
    is_tree: bool = False


_OF_FORMAT_1 = {
    "incomplete": Family(("incomplete",)),
    "complete": Family(("complete",)),
    "redundant": Family(("redundant",)),
    "near-rank-drop": Family(("near-rank-drop",)),
    "ces": Family(always=("ces",)),
    "storage": Family(always=("storage",)),
    "retention-joint": Family(always=("retention-joint", "storage")),
    "retention-separate": Family(always=("retention-separate",), sometimes=("storage",)),
    "production": Family(always=("production",)),
    "issuing-costs": Family(always=("issuing-costs",)),
    "mixed": Family(
        _MIXED_MARKETS, ("storage", "production", "issuing-costs"), ("ces", "retention-joint", "retention-separate")
    ),
}
_OF_UTILITY = {
    name: Family(rarely=_TECHNOLOGIES, formulas=forms, one_period_chance=0.25, one_good_chance=0.4)
    for name, forms in {"smooth": _SMOOTH, "kinked": _KINKED, "linear": _LINEAR, "non-additive": _NON_ADDITIVE}.items()
}
_OF_MARKETS = {
    "holdings": Family(always=("holdings",), rarely=("ces",), one_good_chance=0.4),
    "signed": Family(always=("signed",), rarely=("ces",), one_good_chance=0.2),
    "limits": Family(always=("limits",), sometimes=("holdings",), rarely=("ces",), one_good_chance=0.4),
    "no-consumption-today": Family(always=("no-consumption-today",), sometimes=("holdings",), one_good_chance=0.4),
    **{kind: Family(always=(kind,), sometimes=("ces", "pure-factor"), one_period_chance=0.4) for kind in _FIRMS},
    "mixed-markets": Family(
        _MIXED_MARKETS,
        sometimes=(*_TERMS_OF_CONTRACTS, *_FIRMS),
        rarely=(*_TECHNOLOGIES, "no-consumption-today"),
        formulas=_SMOOTH + _KINKED + _LINEAR + _NON_ADDITIVE,
        formula_chance=0.6,
    ),
}
_OF_TREES = {
    "tree-short-lived": Family(rarely=("ces",), one_good_chance=0.4, is_tree=True),
    "tree-long-lived": Family(
        (*_REGULAR_MARKETS, "complete", "redundant"), ("long-lived",), ("holdings",), one_good_chance=0.4, is_tree=True
    ),
    "tree-near-rank-drop": Family(("near-rank-drop",), sometimes=("long-lived",), is_tree=True),
    "tree-mixed": Family(
        sometimes=("long-lived", *_TERMS_OF_CONTRACTS),
        rarely=(*_TECHNOLOGIES, *_FIRMS, "no-consumption-today"),
        formulas=_IN_TREES,
        formula_chance=0.6,
        one_good_chance=0.3,
        is_tree=True,
    ),
}
_FAMILIES = _OF_FORMAT_1 | _OF_UTILITY | _OF_MARKETS | _OF_TREES

FAMILIES = tuple(_OF_FORMAT_1)
"""The families of format 1."""
UTILITY_FAMILIES, MARKET_FAMILIES, TREE_FAMILIES = tuple(_OF_UTILITY), tuple(_OF_MARKETS), tuple(_OF_TREES)
ALL_FAMILIES = tuple(_FAMILIES)


def plant(
    family: str,
    seed: int,
    agents: int | None = None,
    goods: int | None = None,
    states: int | None = None,
    contracts: int | None = None,
) -> tuple[Economy, Candidate]:
    """An economy of the family, and an equilibrium of it. Sizes that are not given are small."""
    if family not in _FAMILIES:
        raise InputError(f"There is no family {family!r}. The families are {', '.join(ALL_FAMILIES)}.")
    source, kind = SeededSource(zlib.crc32(family.encode()), seed), _FAMILIES[family]

    def happens(probability: float) -> bool:
        return probability == 1 or (probability > 0 and source.chance(probability))

    formulas: tuple[str, ...] = ()
    if kind.formulas and happens(kind.formula_chance):
        formulas = tuple(source.choice(kind.formulas) for _ in range(source.integer(1, 2)))
    rare = frozenset(option for option in kind.rarely if happens(RARE_CHANCE))
    markets, dates = kind.markets, 2
    if states is None and contracts is None and _NEED_STATES.isdisjoint(formulas) and happens(kind.one_period_chance):
        markets, states = ("one-period",), 0
    market = source.choice(markets) if contracts is None else markets[0]
    least_goods = max(Recipe.least_sizes(market)[0], *(_LEAST_GOODS.get(one, 1) for one in kind.always + formulas), 1)
    if goods is None and least_goods == 1 and states != 0 and happens(kind.one_good_chance):
        goods = 1
    goods = source.integer(max(least_goods, 2 if states == 0 else 1), MOST_GOODS) if goods is None else goods
    if kind.is_tree:
        dates = source.choice(tuple(STATES_BY_DATES))
        states = source.integer(*STATES_BY_DATES[dates]) if states is None else states
        dates = min(dates, 1 + states)
    states = source.integer(2, MOST_STATES) if states is None else states
    fewest, most = Recipe.contract_range(market, goods, states, dates)
    if fewest > most or (contracts is not None and not fewest <= contracts <= most):
        raise InputError(f"No {market} market has these numbers of goods, states and contracts.")
    if "no-consumption-today" in kind.always:
        # With one contract, there would be nothing to trade it for.
        fewest = min(max(fewest, 2), most)
    recipe = Recipe(
        market=market,
        forms=formulas + (_forms(source) if not formulas or source.chance(0.6) else ()),
        options=frozenset(kind.always) | rare | _some_of(source, _OPTIONS_OF_EVERY_FAMILY + kind.sometimes),
        agents=source.integer(2, MOST_AGENTS) if agents is None else agents,
        goods=goods,
        states=states,
        contracts=source.integer(fewest, most) if contracts is None else contracts,
        dates=dates,
    )
    return build_planted(source, recipe.feasible(), f"{family} {seed}")


def random_economy(seed: int) -> Economy:
    """A small economy with a bond and forwards, and no equilibrium planted in it."""
    source = SeededSource(seed)
    goods, states = source.integer(2, MOST_GOODS), source.integer(2, MOST_STATES)
    recipe = Recipe(
        market="near-rank-drop",
        forms=_forms(source),
        options=_some_of(source, _OPTIONS_OF_EVERY_FAMILY),
        agents=source.integer(2, MOST_AGENTS),
        goods=goods,
        states=states,
        contracts=source.integer(*Recipe.contract_range("near-rank-drop", goods, states)),
    )
    return build_unplanted(source, recipe, f"unplanted {seed}")


def _forms(source: Source) -> tuple[str, ...]:
    return tuple(form for form, used in zip(FORMS, source.mask(0.4, len(FORMS)), strict=True) if used)


def _some_of(source: Source, options: tuple[str, ...]) -> frozenset[str]:
    return frozenset(option for option in options if source.chance(OPTION_CHANCE))
