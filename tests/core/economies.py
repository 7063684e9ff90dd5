"""Economies as plain data, to edit in tests."""

import pytest

from geicheck._core.economy import Economy
from geicheck._support.errors import InputError


def full():
    """Two goods and three states, with every key of the format."""
    return {
        "format": 1,
        "name": "full",
        "goods": ["grain", "wine"],
        "states": ["boom", "normal", "slump"],
        "probabilities": ["1/3", "1/2", "1/6"],
        "storage": [0.9, 0],
        "contracts": [
            {"name": "bond", "delivery": [1, 0]},
            {"name": "option", "delivery": [[0, 1], [0, 0], [0, 0]], "issuing_cost": [0.01, 0]},
        ],
        "agents": [
            {
                "name": "Ann",
                "count": 2,
                "endowment": [[3, 1], [3, 1], [2, 1], [0.5, 0.1]],
                "discount": 0.95,
                "utility": {"shares": [0.6, 0.4], "bliss": 10, "retention_weight": 0.01},
            },
            {
                "name": "Bob",
                "endowment": [2, 3],
                "beliefs": [0.3, 0.5, 0.2],
                "storage": [[0.5, 0], [0.25, 1]],
                "activities": [{"name": "brew", "input": [1, 0], "output": [[0, 1.2], [0, 1], [0, 0.6]]}],
                "utility": {"shares": [1, 2], "elasticity": 0.8, "risk_aversion": 2, "retention": "separate"},
            },
        ],
    }


def small(agent=(), utility=(), **top):
    """One agent, two goods and three states, with some keys replaced."""
    only = {"name": "Ann", "endowment": [1, 2], "utility": {"shares": [0.5, 0.5]} | dict(utility)} | dict(agent)
    return {"goods": ["grain", "wine"], "states": ["boom", "normal", "slump"], "agents": [only]} | top


def problems(data):
    with pytest.raises(InputError) as caught:
        Economy.from_dict(data)
    return caught.value.problems


def on_a_tree(agent=(), utility=(), **top):
    """`small` on an uneven tree that is written depth first. The path to "m" ends a date early."""
    tree = {"states": ["u", "uu", "d", "du", "dd", "m"], "parents": ["today", "u", "today", "d", "d", "today"]}
    return small(agent, utility, **(tree | top))
