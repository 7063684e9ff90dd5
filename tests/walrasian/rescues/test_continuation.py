"""Economies that are reached through easier ones."""

import numpy as np
import pytest

from geicheck._core.candidate import Candidate
from geicheck._core.search import Limits, Search
from geicheck._walrasian import candidates
from tests.walrasian.builders import economy_of, first_accepted, someone


def test_an_agent_who_cannot_subsist_at_the_starting_prices_is_carried_to_prices_at_which_it_can():
    """It spends half of p − 3 on the second good and the other agent 9/10 of 4, which buys the one unit at p = 4.2."""
    poor = someone("poor", [[0, 1]], "log(g0 - 3) + log(g1)")
    economy = economy_of(poor, someone("rich", [[4, 0]], {"shares": [0.1, 0.9]}))
    candidate, _ = first_accepted(economy, Candidate(np.ones((1, 2)), np.zeros(0)))
    assert candidate.p[0, 1] == pytest.approx(4.2, rel=1e-11)


def test_an_agent_who_can_subsist_at_no_prices_is_named():
    poor = someone("poor", [[0, 1]], "log(g0 - 3) + 0.1 * log(g1)")
    search = Search(limits=Limits(restarts=0))
    list(candidates(economy_of(poor, someone("rich", [[4, 10]], "log(g0) + 0.1 * log(g1)")), search))
    assert "agent poor can afford" in search.remark


def test_an_elasticity_of_a_million_is_reached():
    agents = someone("a", [[4, 2]], {"shares": [1, 1]}), someone("b", [[2, 3]], {"shares": [1, 1], "elasticity": 1e6})
    assert first_accepted(economy_of(*agents), tol=1e-9)[0].p[0, 1] == pytest.approx(1.0000004055, abs=1e-10)
