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
