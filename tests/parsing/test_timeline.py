"""Event trees and Markov chains."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._parsing import exact_economy
from geicheck._parsing.formulas.shares import with_formulas
from tests.core.economies import on_a_tree, problems, small

BOND = [{"name": "bond", "delivery": [1, 0]}]


def chain(agent=(), utility=(), **top):
    keys = {"states": ["low", "high"], "transition": [[1, 0], ["1/4", "3/4"]], "start": "high", "periods": 3}
    return small(agent, utility, **(keys | top))


def test_an_uneven_tree_written_depth_first():
    economy = Economy.from_dict(on_a_tree())
    tree = economy.tree
    assert (tree.parents.tolist(), tree.dates.tolist()) == ([-1, 0, 1, 0, 3, 3, 0], [0, 1, 2, 1, 2, 2, 1])
    assert [nodes.tolist() for nodes in tree.by_date] == [[0], [1, 3, 6], [2, 4, 5]]
    assert (tree.inner.tolist(), tree.parent_rows.tolist()) == ([0, 1, 3], [0, 1, 0, 2, 2, 0])
    assert [(rows.tolist(), states.tolist()) for rows, states in tree.siblings] == [
        ([0], [[0, 2, 5]]),
        ([1], [[1]]),
        ([2], [[3, 4]]),
    ]
    assert tree.sum_over_children(np.array([[1, 2, 4, 8, 16, 32]]), axis=1).tolist() == [[37, 2, 24]]
    assert economy.probabilities.tolist() == [1 / 3, 1, 1 / 3, 0.5, 0.5, 1 / 3]


def test_a_weight_is_the_parents_times_discount_and_belief():
    data = on_a_tree({"discount": 0.5, "beliefs": [0, 1, 0.75, 0.5, 0.5, 0.25]})
    data["agents"] += on_a_tree({"name": "Bob"})["agents"]
    assert Economy.from_dict(data).agents[0].weights.tolist() == [1, 0, 0, 3 / 8, 3 / 32, 3 / 32, 1 / 8]


def test_a_chain_is_the_tree_of_its_possible_paths():
    utility = {"formula": ["a * log(grain) + wine", "log(grain) + a * wine"], "parameters": {"a": [2, 3]}}
    agent = {"endowment": [[1, 2], [3, 4]], "beliefs": [[1, 0], [0.5, 0.5]], "utility": utility}
    storage = [[[0.5, 0], [0, 0]], [[0.9, 0], [0, 0]]]
    economy = Economy.from_dict(chain(agent, storage=storage))
    rows = [1, 0, 1, 0, 0, 1]
    spelt_out = small(
        {
            "endowment": [agent["endowment"][row] for row in rows],
            "beliefs": [0.5, 0.5, 1, 0.5, 0.5],
            "utility": {
                "formula": [utility["formula"][row] for row in rows],
                "parameters": {"a": [2 + row for row in rows]},
            },
        },
        states=["low", "high", "low/low", "high/low", "high/high"],
        parents=["today", "today", "low", "high", "high"],
        probabilities=[0.25, 0.75, 1, 0.25, 0.75],
        storage=[storage[row] for row in rows[1:]],
    )
    assert economy == Economy.from_dict(spelt_out) == pickle.loads(pickle.dumps(economy))
    assert economy.to_dict()["states"] == ["low", "high"]
    assert exact_economy(economy).probabilities[-1] == Fraction(3, 4)


def test_two_periods_written_with_parents_are_the_same_economy():
    plain, written = Economy.from_dict(small()), Economy.from_dict(small(parents=["today"] * 3))
    assert plain == written != Economy.from_dict(small(parents=["today", "today", "boom"]))
    assert (plain._format, written._format, written._features) == (1, 2, set())


@pytest.mark.parametrize("make", [small, chain])
def test_without_consumption_today_the_tables_keep_an_empty_row(make):
    rows = len(make()["states"])
    data = make({"endowment": [[1, 2]] * rows}, {"shares": [[1, 0], *[[0.5, 0.5]] * (rows - 1)]}, contracts=BOND)
    economy = Economy.from_dict(data | {"consumption_today": False})
    for agent in (*economy.agents, *Economy.from_dict(with_formulas(economy)).agents):
        assert (agent.endowment[:2].tolist(), agent.weights[0]) == ([[0, 0], [1, 2]], 0)
        assert agent.may_increase_in.consumed[:3].tolist() == [[0, 0], [1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            small(parents=["today", "slump", "normal"]),
            "cycle, so 'normal' is never reached from today: 'normal' follows 'slump' follows 'normal'",
        ),
        (small(parents=["today", "normal", "boom"]), "'normal' follows 'normal'"),
        (small(parents=["normal", "today", "today"]), "the parent of 'boom' is 'normal', which comes later"),
        (small(parents=["today", "bom", "today"]), "unknown parent 'bom' of 'normal'. Did you mean 'boom'?"),
        (small(parents=["today"]), "expected 3 names"),
        (on_a_tree(probabilities=[0.5, 1, 0.25, 0.125, 0.125, 0.25]), "found 0.25 over the children of 'd'"),
        (chain(transition=[[1, 0], [0.5, 0.4]]), "found 0.9 in the row of 'high'"),
        (chain({"beliefs": [0.5, 0.5]}), "expected 0 from 'low' to 'high'"),
        (chain(start="hihg"), "Did you mean 'high'?"),
        (chain(periods=None), "'periods' is missing"),
        (chain(periods=2.5), "a whole number"),
        (chain(probabilities=[0.5, 0.5]), "cannot be given beside"),
        (
            chain(transition=[0.5, 0.5], periods=900),
            "past the limit of 250,000 states: it has 262,142 over 18. At most 17",
        ),
        (chain(states=["a", "a/a"], transition=[0.5, 0.5], start="a"), "the same name"),
        (chain({"endowment": [[1, 1]] * 3}), "one row per Markov state"),
        (chain({"discount": 1e-200}), "weight of node 'low/low'"),
        (small(consumption_today=False), "the first contract has a price of 1, but there is none"),
        (small(consumption_today=False, states=[]), "nothing is ever consumed"),
        (small({"endowment": [[1, 1]] * 4}, consumption_today=False, contracts=BOND), "no row for today"),
        (small(consumption_today=False, contracts=[BOND[0] | {"issuing_cost": [1, 0]}]), "no goods today"),
        (small({"utility": {"lifetime": "today(grain)"}}, consumption_today=False, contracts=BOND), "no goods today"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_wrong_tree_is_refused_with_the_cause(data, words):
    [problem] = problems(data)
    assert words in problem


def test_storage_carries_a_good_down_the_tree():
    data = on_a_tree({"endowment": [[1, 1]] + [[1, 0]] * 6})
    assert "no endowment, storage or activity can supply it" in problems(data)[0]
    assert Economy.from_dict(data | {"storage": [0, 0.5]}).tree.depth == 2
