"""Economies with freely drawn endowments, which may have no equilibrium."""

import numpy as np

from geicheck._core.economy import Economy
from geicheck._planted.planting import build_planted
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.shorthand import from_full, in_full


def build_unplanted(source: Source, recipe: Recipe, name: str) -> Economy:
    """The utility functions, contracts and technologies of a planted economy, with endowments that ignore its plans."""
    economy, _ = build_planted(source, recipe, name)
    data = in_full(economy)
    for entries in data["agents"]:
        endowment = source.numbers(0.5, 1, 3, *entries["endowment"].shape)
        entries["endowment"] = endowment
        if "bliss" in entries["utility"]:
            # Out of reach for an agent who merely consumes its own endowment.
            entries["utility"]["bliss"] = np.ceil(endowment.max() * source.number(2, 2, 4))
    return from_full(data)
