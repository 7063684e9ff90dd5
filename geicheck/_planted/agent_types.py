"""Agents' counts, beliefs and utility functions, drawn freely. Their plans and endowments follow from these."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geicheck._planted.markets import Markets
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import FORMS, Recipe
from geicheck._primitives import Utility
from geicheck._support.arrays import Array

RISK_AVERSIONS = (2, 0.5, 3, 1.5, 5, 0.75, 10)
ELASTICITIES = (2, 0.5, 1.5, 0.75, 3, 0.25, 5)
SHARE_PARTS = 1000
"""Shares are whole thousandths, so that read exactly they never sum to more than 1."""
SHARE_PERCENTS = (75, 50, 90, 99)
"""Sums of unscaled shares. They are below 100%, so that a Cobb–Douglas index stays concave."""
RETENTION_WEIGHTS = (0.5, 0.25, 0.75, 0.1, 0.01, 1.5)
DISCOUNTS = (0.75, 0.9, 0.95, 0.5, 1.1)
DISCOUNTS_IN_TREES = (0.9, 0.95, 0.98, 0.8)
SIZES = (1, 1, 2, 5, 20)
"""Orders of magnitude of consumption under a formula, which unlike `shares` is not free of units."""
FORMS_WITHOUT_RETENTION = ("risk-neutral", "worst", "cvar", "mean-variance", "epstein-zin", "habit")


@dataclass(frozen=True, eq=False)
class AgentType:
    count: int
    discount: float
    beliefs: Array
    form: str
    utility: Utility | None
    """The closed form of `shares`. A formula is drawn later, to fit the prices."""
    enjoys_retention: bool
    lowest_index: float
    """The consumption index f at the node where it is lowest, which sets the scale of the plan."""
    retention_if_indifferent: float | None
    """Bundles retained today per bundle consumed, if ρ is to be set so that the agent is indifferent."""


def draw_agent_type(source: Source, recipe: Recipe, markets: Markets, index: int) -> AgentType:
    def uses(option: str) -> bool:
        return recipe.uses(source, option, index)

    beliefs = markets.probabilities
    if recipe.states > 1 and uses("beliefs"):
        # Disagreement compounds over dates.
        beliefs = markets.tree.normalised(beliefs * (1 + source.contrasts(1, recipe.states)[0] / recipe.dates))
    lowest_index = source.number(1, 1, 4)
    form = recipe.forms[index] if index < len(recipe.forms) else source.choice(recipe.forms)

    def count_and_discount() -> tuple[int, float]:
        count = source.choice((2, 3, 5, 10)) if uses("counts") else 1
        return count, source.choice(DISCOUNTS if recipe.dates <= 2 else DISCOUNTS_IN_TREES) if recipe.states and uses(
            "discount"
        ) else 1

    if form not in FORMS:
        enjoys_retention = form not in FORMS_WITHOUT_RETENTION and uses("kept")
        return AgentType(*count_and_discount(), beliefs, form, None, enjoys_retention, source.choice(SIZES), None)
    retention, weight = _retention(source, recipe, index)
    utility = Utility(
        shares=_shares(source, recipe, index),
        elasticity=source.choice(ELASTICITIES) if uses("ces") else 1,
        risk_aversion=source.choice(RISK_AVERSIONS) if form == "risk-aversion" else {"log": 1}.get(form),
        bliss=lowest_index * source.number(2, 3, 5) if form == "bliss" else None,
        retention_weight=weight,
        retention=retention,
    )
    indifferent = weight > 0 and retention == "joint" and (index == 0 or source.chance(0.5))
    return AgentType(
        *count_and_discount(),
        beliefs=beliefs,
        form=form,
        utility=utility,
        enjoys_retention=weight > 0,
        lowest_index=lowest_index,
        retention_if_indifferent=source.number(0.25, 0.5, 0.75) if indifferent else None,
    )


def _retention(source: Source, recipe: Recipe, index: int) -> tuple[Literal["joint", "separate"], float]:
    """The form of retention, and ρ. The first agents take one of the recipe's forms each."""
    known: tuple[Literal["joint", "separate"], ...] = ("joint", "separate")
    forms = [form for form in known if f"retention-{form}" in recipe.options]
    if index < len(forms):
        return forms[index], source.choice(RETENTION_WEIGHTS)
    if forms and source.chance(0.6):
        return source.choice(forms), source.choice(RETENTION_WEIGHTS)
    return "joint", 0.0


def _shares(source: Source, recipe: Recipe, index: int) -> Array:
    """a: node × good, in decimals whose sum is exact."""
    nodes, goods = 1 + recipe.states, recipe.goods - recipe.has_pure_factor
    shares = np.tile(source.numbers(1, 1, 3, goods), (nodes, 1))
    shares[:, index % goods] += 2
    if goods > 1 and recipe.states and recipe.uses(source, "shares-by-node", index):
        shares *= 1 + source.contrasts(nodes, goods) / 2
    # The last agent wants every good, so that each has a positive price.
    if goods > 1 and index < recipe.agents - 1 and recipe.uses(source, "zero-shares", index):
        shares[:, 1:] *= 1 - source.mask(0.2, goods - 1)
    parts = np.floor(SHARE_PARTS * shares / shares.sum(axis=1, keepdims=True))
    parts[:, 0] += SHARE_PARTS - parts.sum(axis=1)
    percent = source.choice(SHARE_PERCENTS) if recipe.uses(source, "unscaled-shares", index) else 100
    return np.pad(parts * percent / (100 * SHARE_PARTS), ((0, 0), (recipe.goods - goods, 0)))
