"""Economies built backwards from a chosen equilibrium, so that one is known to exist."""

from geicheck._planted import variants
from geicheck._planted.families import (
    ALL_FAMILIES,
    FAMILIES,
    MARKET_FAMILIES,
    TREE_FAMILIES,
    UTILITY_FAMILIES,
    plant,
    random_economy,
)
from geicheck._planted.planting import build_planted
from geicheck._planted.random_choices import SeededSource, SimplestSource, Source
from geicheck._planted.recipe import FORMS, MARKETS, OPTIONS, Recipe
from geicheck._planted.shorthand import Data, from_full, in_full, is_markov_chain
from geicheck._planted.unplanted import build_unplanted

__all__ = [
    "ALL_FAMILIES",
    "FAMILIES",
    "FORMS",
    "MARKETS",
    "MARKET_FAMILIES",
    "OPTIONS",
    "TREE_FAMILIES",
    "UTILITY_FAMILIES",
    "Data",
    "Recipe",
    "SeededSource",
    "SimplestSource",
    "Source",
    "build_planted",
    "build_unplanted",
    "from_full",
    "in_full",
    "is_markov_chain",
    "plant",
    "random_economy",
    "variants",
]
