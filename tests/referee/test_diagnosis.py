"""A failure names its likely cause."""

from dataclasses import replace

import numpy as np
import pytest

import geicheck
from geicheck._core.search import Search
from geicheck._referee import diagnosis
from geicheck._support.arrays import frozen
from geicheck._verifier import judge

SOLVED = geicheck.solve("bde")._candidate


@pytest.mark.parametrize(
    ("method", "storage", "change", "cause"),
    [
        ("mcp", [0, 0], {"p": np.ones((4, 2))}, "a rank drop"),
        ("mcp", [1.5, 0], {}, "an arbitrage, which leaves demand unbounded. Agent A can sell"),
        ("mcp", [0, 0], {"sigma": frozen([1e9, 1, 1])}, "state prices as extreme as"),
        ("walrasian-bobyqa", [1.5, 0], {}, "the method"),
    ],
)
def test_the_cause_fits_the_best_point(method, storage, change, cause):
    economy = geicheck.Economy.from_dict(geicheck.load("bde").to_dict() | {"storage": storage})
    best = replace(SOLVED, **change)
    message = diagnosis.failure(economy, method, best, judge(economy, best, 1e-9), Search())
    assert f"The likely cause is {cause}" in message


def test_a_tolerance_below_rounding_is_named():
    result = geicheck.solve("bde", tol=1e-18, max_restarts=1)
    assert result.status == "failed"
    assert "finer than double precision" in result.message


def exchange(*agents):
    agents = [{"name": name, "endowment": owned, "utility": {"formula": text}} for name, owned, text in agents]
    return geicheck.Economy.from_dict({"goods": ["x", "y"], "agents": agents})


@pytest.mark.parametrize(
    ("agents", "words"),
    [
        ([("a", [5, 1], "min(x, y)"), ("b", [5, 1], "min(x, y)")], "The first good, x, seems to be free today"),
        ([("a", [0.5, 0.1], "log(x - 1) + log(y)"), ("b", [5, 5], "x * y")], "agent a does not reach subsistence"),
        ([("a", [9, 9], "-(x - 2)^2 - (y - 2)^2"), ("b", [1, 1], "x * y")], "satiation. Try smaller endowments"),
    ],
    ids=["the first good is free", "an agent cannot subsist", "an agent is satiated"],
)
def test_a_fault_of_the_economy_comes_before_its_symptoms(agents, words):
    checked = geicheck.check(exchange(*agents), max_restarts=0)
    assert checked.verdict == "failed"
    assert words in checked.message.partition("At the best point")[0]


def test_a_search_that_keeps_meeting_the_same_fault_ends_early():
    result = geicheck.solve(exchange(("a", [0.5, 0.1], "log(x - 1) + log(y)"), ("b", [5, 5], "x * y")), "mcp")
    assert 7 <= result.stats["restarts"] < 15
    assert "does not reach subsistence" in result.message
