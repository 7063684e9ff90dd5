"""Seeded families of economies, for tests and benchmarks."""

import zlib

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted.planting import build_planted
from geicheck._planted.random_choices import SeededSource, Source
from geicheck._planted.recipe import FORMS, Recipe
from geicheck._planted.unplanted import build_unplanted
from geicheck._support.errors import InputError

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

# Each family's market structures, the options that it always has, and those that it sometimes has.
_FAMILIES: dict[str, tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]] = {
    "incomplete": (("incomplete",), (), ()),
    "complete": (("complete",), (), ()),
    "redundant": (("redundant",), (), ()),
    "near-rank-drop": (("near-rank-drop",), (), ()),
    "ces": (_REGULAR_MARKETS, ("ces",), ()),
    "storage": (_REGULAR_MARKETS, ("storage",), ()),
    "retention-joint": (_REGULAR_MARKETS, ("retention-joint", "storage"), ()),
    "retention-separate": (_REGULAR_MARKETS, ("retention-separate",), ("storage",)),
    "production": (_REGULAR_MARKETS, ("production",), ()),
    "issuing-costs": (_REGULAR_MARKETS, ("issuing-costs",), ()),
    "mixed": (
        _MIXED_MARKETS,
        ("storage", "production", "issuing-costs"),
        ("ces", "retention-joint", "retention-separate"),
    ),
}
FAMILIES = tuple(_FAMILIES)
"""The families of format 1."""

_FORMS_OF_FAMILY = {
    "smooth": ("stone-geary", "cara", "quasi-linear", "hara", "nested-ces"),
    "kinked": ("leontief", "min", "worst", "cvar"),
    "linear": ("linear", "risk-neutral"),
    "non-additive": ("mean-variance", "epstein-zin", "habit"),
}
UTILITY_FAMILIES = tuple(_FORMS_OF_FAMILY)
ALL_FAMILIES = FAMILIES + UTILITY_FAMILIES
_NEED_STATES = {"worst", "cvar", "mean-variance", "epstein-zin", "habit"}
_LEAST_GOODS = {"quasi-linear": 2, "nested-ces": 3, "leontief": 2, "linear": 2}
_TECHNOLOGIES = ("storage", "production", "issuing-costs", "kept", "retention-separate", "retention-joint", "ces")

OPTION_CHANCE = 0.4
MOST_AGENTS, MOST_GOODS, MOST_STATES = 5, 4, 5
"""The sizes of a small economy."""


def plant(
    family: str,
    seed: int,
    agents: int | None = None,
    goods: int | None = None,
    states: int | None = None,
    contracts: int | None = None,
) -> tuple[Economy, Candidate]:
    """An economy of the family, and an equilibrium of it. Sizes that are not given are small."""
    if family not in ALL_FAMILIES:
        raise InputError(f"There is no family {family!r}. The families are {', '.join(ALL_FAMILIES)}.")
    source = SeededSource(zlib.crc32(family.encode()), seed)
    markets, always, sometimes = _FAMILIES.get(family, (_REGULAR_MARKETS, (), ()))
    formulas: tuple[str, ...] = ()
    if family in _FORMS_OF_FAMILY:
        formulas = tuple(source.choice(_FORMS_OF_FAMILY[family]) for _ in range(source.integer(1, 2)))
        always = tuple(option for option in _TECHNOLOGIES if source.chance(0.2))
        if states is None and contracts is None and not _NEED_STATES & set(formulas) and source.chance(0.25):
            markets, states = ("one-period",), 0
    market = source.choice(markets) if contracts is None else markets[0]
    least_goods = max(Recipe.least_sizes(market)[0], 2 if family == "ces" else 1)
    least_goods = max([least_goods, *(_LEAST_GOODS.get(form, 1) for form in formulas)])
    if formulas and goods is None and least_goods == 1 and states != 0 and source.chance(0.4):
        goods = 1
    goods = source.integer(max(least_goods, 2 if states == 0 else 1), MOST_GOODS) if goods is None else goods
    states = source.integer(2, MOST_STATES) if states is None else states
    fewest, most = Recipe.contract_range(market, goods, states)
    if fewest > most or (contracts is not None and not fewest <= contracts <= most):
        raise InputError(f"No {market} market has these numbers of goods, states and contracts.")
    recipe = Recipe(
        market=market,
        forms=formulas + (_forms(source) if not formulas or source.chance(0.6) else ()),
        options=frozenset(always) | _some_of(source, _OPTIONS_OF_EVERY_FAMILY + sometimes),
        agents=source.integer(2, MOST_AGENTS) if agents is None else agents,
        goods=goods,
        states=states,
        contracts=source.integer(fewest, most) if contracts is None else contracts,
    )
    return build_planted(source, recipe, f"{family} {seed}")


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
