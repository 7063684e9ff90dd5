"""The algorithm as printed."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import geicheck
from geicheck._core.search import Limits, Search
from geicheck._verifier import judge
from geicheck._walrasian import bobyqa_candidates
from geicheck._walrasian.bobyqa import CONTRACT_PENALTY, augmented_walrasian
from tests.walrasian.builders import agent, economy_of, everything

pytest.importorskip("nlopt")


@pytest.mark.parametrize("excess", [-0.7, 0.1, 3.0])
def test_the_closed_form_is_the_papers_infimum(excess):
    weight, penalty = 2.0, 4.0
    infimum = minimize_scalar(
        lambda z: (weight - z) * excess + z * z / (2 * penalty), bounds=(-50, weight), options={"xatol": 1e-12}
    )
    value = augmented_walrasian(np.array([weight]), np.array([excess]), np.array([0.5]), penalty)
    assert value == pytest.approx(infimum.fun - CONTRACT_PENALTY * 0.25, abs=1e-6)


def test_it_reaches_the_closed_form_prices_of_a_complete_market():
    (candidate,) = bobyqa_candidates(geicheck.load("xu-arrow"), Search(limits=Limits(iterations=20)))
    np.testing.assert_allclose(candidate.q, [(1 + 5**0.5) / 4, (1 + 17**0.5) / 16], rtol=1e-3)


def test_it_keeps_its_limits_and_hands_in_an_honest_point(monkeypatch):
    monkeypatch.setattr("geicheck._walrasian.bobyqa.MOST_EVALUATIONS", 10)
    economy, search = everything(), Search(limits=Limits(iterations=1))
    (candidate,) = bobyqa_candidates(economy, search)
    assert len(search.history) == 1
    assert not judge(economy, candidate, 1e-9).accepted


def test_it_needs_no_search_where_there_is_no_price_to_find():
    economy = economy_of(agent("a", [[2]]))
    (candidate,) = bobyqa_candidates(economy, Search())
    assert judge(economy, candidate, 1e-12).accepted


def test_it_refuses_what_the_paper_does_not_cover():
    with pytest.raises(geicheck.InputError, match="as printed, does not handle an economy with firms"):
        next(bobyqa_candidates(economy_of(agent("a", [[2, 1]]), firms=[{"name": "f", "net": [-1, 1]}]), Search()))
