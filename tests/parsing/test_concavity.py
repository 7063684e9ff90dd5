"""The verifier's verdict rests on these rules: whatever they certify must be concave."""

import random
import re
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas import concavity
from geicheck._parsing.formulas.definition import Definition, formula_utility
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.syntax import parse
from tests.core.economies import problems
from tests.parsing.trees import agent_with, economy_data, value

CONCAVE = [
    "x^0.2 * y^0.3 * z^0.5",
    "(x - 1)^0.3 * (y - 2)^0.7",
    "((x^a * y^(1 - a))^(1 - g) - 1) / (1 - g)",
    "(min(x, 2 * y)^(1 - g) - 1) / (1 - g)",
    "((x + y)^(1 - a) - 1) / (1 - a)",
    "(((x^-3 + y^-3)^(-1/3))^0.9 + z^0.9)^(1/0.9)",
    "((x^0.5 + y^0.5)^(-4) + z^-2)^(-1/2)",
    "log(x^2 * y)",
    "-1 / (x * y)",
    "x * y / (x + y)",
    "log(3 * x * y / (2 * x + y))",
    "x * y * z / (x * y + y * z + x * z)",
    "x / (1 + x)",
    "(x - 1) / (x + 1)",
    "1 - 2^-x",
    "-log(exp(-x) + exp(-y))",
    "x - (x - y)^2 - (y - 3)^4",
    "9 * x + 2 * x * y - x^2 - y^2",
]
TRANSFORMED = ["x * y", "x^2 * y", "(x + 1) * (y + 2)", "x * y + x + y", "min(x, y)^2", "exp(x + y)", "x^3 * y^3 - 4"]
NOT_CONCAVE = ["x * y", "x^0.6 * y^0.6", "max(x, y)", "(x^2 + y^2)^0.5", "x + exp(-y)", "x^2 * y / (x + y)"]


@pytest.mark.parametrize("formula", CONCAVE)
def test_what_economists_write_is_shown_concave(formula):
    utility = agent_with({"formula": formula, "parameters": {"a": 0.3, "g": 4}}).utility
    assert (utility.concavity, utility.transformed) == ("shown", False)


@pytest.mark.parametrize("formula", TRANSFORMED)
def test_a_transform_is_taken_only_where_just_the_ranking_matters(formula):
    utility = agent_with({"formula": formula}, states=()).utility
    assert (utility.concavity, utility.transformed) == ("shown", True)
    assert "not concave" in problems(economy_data({"formula": formula}))[0]


@pytest.mark.parametrize("formula", NOT_CONCAVE)
def test_a_refusal_gives_bundles_that_show_it(formula):
    [problem] = problems(economy_data({"formula": formula, "assume_concave": True}))
    bundles = [dict(re.findall(r"(\w) = ([^,]+)", text)) for text in re.findall(r"at \((.*?)\)", problem)]
    first, second = (np.array([float(bundle.get(good, 0)) for good in "xyz"]) for bundle in bundles)
    tree = parse(formula, Scope(("x", "y", "z"), ("today",), ()))
    a, b, middle = value(tree, None, np.array([first, second, (first + second) / 2]).T[None])
    assert middle < (a + b) / 2


def test_what_is_neither_shown_nor_refuted_needs_the_users_word():
    entropy = {"formula": "9 * x - x * log(x)"}
    assert "neither shown nor refuted" in problems(economy_data(entropy))[0]
    assert agent_with(entropy | {"assume_concave": True}).utility.concavity == "assumed"
    assert agent_with({"formula": "log(x)", "assume_concave": True}).utility.concavity == "shown"


def test_a_bliss_point_leaves_its_gap():
    agent = agent_with({"formula": "-(5 - sqrt(x * y))^2"})
    plans = np.ones((3, 3, 1)) * [4, 7]
    assert value(agent.utility.bliss_gaps[1][0], agent, plans).tolist() == [1, -2]
    assert value(agent.utility.felicity[1], agent, plans).tolist() == [-1, 0]


def test_many_nodes_are_judged_together_without_missing_the_odd_one():
    states = [f"s{number}" for number in range(300)]
    weights = np.linspace(1.5, 2, 301)
    utility = {"formula": "log(x) + (a - 1) * log(y)", "parameters": {"a": weights}}
    assert agent_with(utility, states).strictly_increases_in.consumed[:, :2].all()
    weights[200] = 1
    assert np.flatnonzero(~agent_with(utility, states).utility.depends_on.consumed[:, 1]).tolist() == [200]
    weights[200] = 0.5
    assert "at node 's199': utility is not concave" in problems(economy_data(utility, states))[0]


NUMBERS = ["1", "2", "3", "0.5", "0.2", "a"]
EXPONENTS = ["2", "3", "4", "0.5", "0.3", "0.7", "1.5", "-1", "-2", "-0.5", "a", "b"]
OF_A_NODE = [
    *("({0} + {1})", "({0} + {1})", "({0} - {1})", "({0} * {1})", "({0} * {1})", "({0} / {1})", "(-{0})"),
    *("({k} * {0})", "(b * {0})", "({0} + {k})", "({0} - {k})", "({k} - {0})"),
    *("({0}^{r})", "({0}^{r})", "(({0}^{r} + {1}^{r})^(1/{r}))", "(-{0}^2)", "({0} * {1} / ({0} + {k} * {1}))"),
    *("log({0})", "exp({0})", "(-exp(-{0}))", "min({0}, {1})", "max({0}, {1})", "(({0} - {k}) / ({0} + 1))"),
]
ACROSS_NODES = ["today({0})", "E({0})", "E({0})", "at(up, {0})", "(-var({0}))", "worst({0})", "cvar({0}, 0.5)"]


def random_formula(draw, depth, has_node, lifetime):
    if (not has_node and (depth == 0 or draw.random() < 0.4)) or (lifetime and depth and draw.random() < 0.1):
        return draw.choice(ACROSS_NODES).format(random_formula(draw, max(depth - 1, 0), True, lifetime))
    if depth == 0 or draw.random() < 0.15:
        return draw.choice("xxyyz")
    parts = [random_formula(draw, depth - 1, has_node, lifetime) for _ in range(2)]
    return draw.choice(OF_A_NODE).format(*parts, k=draw.choice(NUMBERS), r=draw.choice(EXPONENTS))


def certified(kind, count, seed):
    """Random formulas that the rules certify, each with its agent and the tree as written. z may be negative."""
    draw, lifetime = random.Random(seed), kind in ("lifetime", "pooled")
    nodes = ("today",) if kind == "ordinal" else ("today", "down", "up")
    beliefs = (Fraction(1, 3), Fraction(2, 3))[: len(nodes) - 1]
    for _ in range(count):
        text = random_formula(draw, draw.randint(1, 4), not lifetime, lifetime)
        a, b = (
            tuple(Fraction(draw.choice(values)) for _ in nodes)
            if draw.random() < 0.5
            else (Fraction(values[0]),) * len(nodes)
            for values in (["1/2", "1", "2", "1/4"], ["-1", "0", "2", "-1/2", "1/2"])
        )
        scope = Scope(("x", "y", "z"), nodes, beliefs, (("a", a), ("b", b)), frozenset({2}), pooled=kind == "pooled")
        try:
            tree = parse(text, scope, lifetime)
            definition = Definition(scope, lifetime=tree) if lifetime else Definition(scope, felicity=(tree,))
            utility = formula_utility(definition, kind, (text,), exact=False)
        except Unreadable:
            continue
        yield text, SimpleNamespace(utility=utility, beliefs=np.array(beliefs, float)), tree


def check_certified(kind, count, seed):
    """Returns how many formulas were certified, and how many of those through a transform."""
    generator, checked, transformed = np.random.default_rng(seed), 0, 0
    for text, agent, written in certified(kind, count, seed):
        utility, shape = agent.utility, (2, len(agent.beliefs) + 1, 3, 300)
        plans = generator.random(shape) * generator.choice([0.3, 1, 3, 8], shape[-1]) + 0.01
        plans[:, :, 2] *= generator.choice([1, 1, -1], (*shape[:2], shape[-1]))
        first, second = plans
        node = 0 if utility.lifetime else generator.integers(shape[1])
        tree = utility.lifetime or utility.felicity[node]
        a, b, middle = (value(tree, agent, plan, node=node) for plan in (first, second, (first + second) / 2))
        # Beyond this size, rounding and overflow decide.
        inside = (np.abs(a) < 1e8) & (np.abs(b) < 1e8)
        slack = 1e-7 * (1 + np.abs(a) + np.abs(b))
        assert (middle >= (a + b) / 2 - slack)[inside].all(), f"{text} is not concave"
        assert (first[node] >= utility.min_consumption[node, :, None])[:, inside].all(), f"{text}: bounds"

        u, v = (value(written, agent, plan, node=node) for plan in (first, second))
        if not any(utility.bliss_gaps):
            reversed_ = (a > b + slack) & (v > u + 1e-9 * (1 + np.abs(u)))
            assert not reversed_[inside].any(), f"{text} is ranked differently"
            assert not np.isfinite(u)[np.isnan(a)].any(), f"{text} lost some of its domain"
        else:
            gaps = [
                (gap, n) for n, some in enumerate(utility.bliss_gaps) for gap in some if utility.lifetime or n == node
            ]
            unsated = np.all([value(gap, agent, first, node=n) >= 0 for gap, n in gaps], axis=0)
            assert (a >= u - slack)[inside].all() and (a <= u + slack)[inside & unsated].all(), f"{text}: bliss"

        for good in range(3):
            more = first.copy()
            more[node, good] += 0.1
            gain = (value(tree, agent, more, node=node) - a)[inside] / slack[inside]
            assert utility.may_increase_in.consumed[node, good] or not (gain > 1).any(), f"{text} rises"
            assert not (utility.strictly_increases_in.consumed[node, good] and (gain < -1).any()), f"{text} falls"
        checked, transformed = checked + 1, transformed + utility.transformed
    return checked, transformed


@pytest.mark.parametrize("kind", ["felicity", "ordinal", "lifetime", "pooled"])
def test_random_formulas_that_are_certified_are_concave_and_rank_plans_as_written(kind, monkeypatch):
    # The search only words a refusal, and z is not always wanted.
    monkeypatch.setattr(concavity, "counterexample", lambda *_, **__: "skipped")
    monkeypatch.setattr("geicheck._parsing.formulas.definition._check_wants", lambda *_: None)
    with np.errstate(all="ignore"):
        checked, transformed = check_certified(kind, 400, seed=0)
    assert checked > 40
    assert (transformed > 0) == (kind != "felicity")
