"""The default method, from its own starts and from given ones."""

from dataclasses import replace

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate
from geicheck._core.search import Limits, Search
from geicheck._planted import plant
from geicheck._verifier import judge, pseudo_equilibrium
from geicheck._walrasian import candidates
from tests.walrasian.builders import agent, economy_of, everything, first_accepted

SOLVABLE = ["bde", "schmedders-endowments", "retention", "retention-revised", "kubler-two-assets", "xu-arrow", "kehoe"]


@pytest.mark.parametrize("name", SOLVABLE)
def test_a_bundled_economy_takes_few_evaluations_from_the_generic_start(name):
    economy = geicheck.load(name)
    _, search = first_accepted(economy)
    assert 0 < search.agent_solves <= 12 * len(economy.agents)
    assert search.history[-1].error < 1e-11


def test_every_feature_at_once_is_solved():
    candidate, _ = first_accepted(everything())
    assert not candidate.p[1:, 2].any()


def test_bde_takes_at_most_a_hundred_agent_solves_from_random_starts():
    economy, solves = geicheck.load("bde"), []
    for seed in range(15):
        p_tilde = 5 ** np.random.default_rng(seed).uniform(-1, 1, (4, 2))
        p_tilde /= p_tilde[0, 0]
        start = Candidate(p_tilde / p_tilde[:, :1], p_tilde[1:].sum(axis=0), p_tilde[1:, 0])
        solves.append(first_accepted(economy, start, restarts=3)[1].agent_solves)
    assert np.median(solves) <= 100


def test_the_pseudo_equilibrium_is_found_and_nothing_is_accepted():
    economy = geicheck.load("schmedders-bad-prices")
    found = list(candidates(economy, Search(limits=Limits(restarts=0))))
    assert not any(judge(economy, candidate, 1e-9).accepted for candidate in found)
    (pseudo,) = [candidate for candidate in found if pseudo_equilibrium(economy, candidate, 1e-9)]
    np.testing.assert_allclose(np.append(pseudo.p, pseudo.q), 1, atol=1e-11)


@pytest.mark.parametrize("price", [0.1129 / 0.8871, 1.0, 0.8871 / 0.1129])
def test_a_start_near_each_of_three_equilibria_ends_there(price):
    candidate, _ = first_accepted(geicheck.load("kehoe"), Candidate(np.array([[1, 1.03 * price]]), np.zeros(0)))
    assert candidate.p[0, 1] == pytest.approx(price, rel=1e-3)


@pytest.mark.parametrize("family", ["near-rank-drop", "storage", "retention-joint", "issuing-costs", "mixed"])
@pytest.mark.parametrize("with_plans", [True, False])
def test_a_start_at_an_equilibrium_stays_there(family, with_plans):
    economy, planted = plant(family, 1)
    start = planted if with_plans else Candidate(planted.p, planted.q)
    candidate, search = first_accepted(economy, start)
    np.testing.assert_allclose(candidate.p, planted.p, rtol=1e-7, atol=1e-12)
    assert len(search.history) <= (6 if with_plans else 25)


@pytest.mark.parametrize("value", [0.0, -3.0, 1e-300, 1e300])
def test_an_absurd_start_is_survived(value):
    economy, planted = plant("mixed", 2)
    p = np.full_like(planted.p, value)
    p[:, 0] = 1
    plans = tuple(replace(plan, consumption=np.full_like(p, value)) for plan in planted.plans)
    candidate, _ = first_accepted(economy, Candidate(p, np.full_like(planted.q, value), None, plans), restarts=3)
    assert np.isfinite(candidate.q).all()


def test_the_iteration_limit_is_kept():
    search = Search(limits=Limits(iterations=2))
    assert len(list(candidates(geicheck.load("retention"), search))) == 1
    assert len(search.history) == 2


def test_satiation_ends_an_attempt_quickly():
    economy = economy_of(agent("a", [[9], [8]], bliss=2), contracts=[{"name": "bond", "delivery": [1]}])
    search = Search(limits=Limits(restarts=0))
    (candidate,) = candidates(economy, search)
    assert judge(economy, candidate, 1e-9).satiated
    assert len(search.history) < 20


def test_an_agent_just_short_of_bliss_is_solved_exactly():
    economy = economy_of(agent("a", [[1.999], [1]], bliss=2), contracts=[{"name": "bond", "delivery": [1]}])
    assert first_accepted(economy, tol=1e-9)[0].q[0] == pytest.approx(1000, rel=1e-9)


def test_an_untraded_costly_contract_gets_the_price_that_has_state_prices():
    contracts = [{"name": "bond", "delivery": [1]}, {"name": "dear", "delivery": [1], "issuing_cost": [0.3]}]
    economy = economy_of(agent("a", [[3], [1], [2]]), agent("b", [[1], [3], [1]]), contracts=contracts)
    candidate, _ = first_accepted(economy)
    assert candidate.sigma.sum() == pytest.approx(candidate.q[1], rel=1e-12)
    assert not any(plan.long[1] or plan.short[1] for plan in candidate.plans)


def test_a_price_outside_the_no_arbitrage_cone_has_no_state_prices():
    """Both are traded. The buyers of each value the other's state less, so the parts cost more than the whole."""
    contracts = [{"name": "bond", "delivery": [1]}]
    contracts += [{"name": f"arrow{s}", "delivery": np.eye(2)[:, [s]], "issuing_cost": [0.01]} for s in range(2)]
    economy = economy_of(agent("a", [[2], [1], [3]]), agent("b", [[2], [3], [1]]), contracts=contracts)
    candidate, _ = first_accepted(economy)
    assert candidate.q[1:].sum() > candidate.q[0] * 1.001
    assert candidate.sigma is None
