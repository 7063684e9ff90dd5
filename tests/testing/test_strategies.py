import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import geicheck
from geicheck import testing
from geicheck._files.candidates import read_candidate
from geicheck._verifier import find_arbitrage, judge
from geicheck.testing._features import FORMAT_2_FEATURES, features_of
from geicheck.testing._scope import Scope


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def keys_of(data):
    if isinstance(data, dict):
        return set(data).union(*map(keys_of, data.values()))
    return set().union(*map(keys_of, data)) if isinstance(data, list) else set()


@seeded(100)
@given(testing.planted_economies())
def test_a_planted_equilibrium_is_one(planted):
    equilibrium = read_candidate(planted.economy, json.loads(json.dumps(planted.equilibrium)))
    judgement = judge(planted.economy, equilibrium, 1e-10)
    assert judgement.accepted, judgement.message


@seeded(40)
@given(testing.economies(), st.data())
def test_drawn_prices_leave_no_arbitrage(economy, data):
    prices = read_candidate(economy, data.draw(testing.prices(economy)))
    assert find_arbitrage(economy, prices.p, prices.q) is None
    assert (prices.sigma > 0).all()


def test_a_hundred_examples_reach_every_feature_and_key(draw_example):
    cases = [draw_example(Scope(), 0, index) for index in range(100)]
    seen = set().union(*(features_of(one.economy, one.equilibrium) for one in cases))
    assert seen | {"shorthand"} == set(testing.FEATURES) - set(FORMAT_2_FEATURES)
    assert {case.economy._format for case in cases} == {1}
    written = [case.economy.to_dict() for case in cases]
    assert keys_of(written) == {
        *("format", "name", "goods", "states", "probabilities", "storage", "contracts", "delivery", "issuing_cost"),
        *("agents", "endowment", "count", "discount", "beliefs", "activities", "input", "output", "utility"),
        *("shares", "elasticity", "risk_aversion", "bliss", "retention_weight", "retention"),
    }
    assert any("storage" in data for data in written)
    assert {len(case.economy.agents) for case in cases} == {1, 2, 3, 4}
    assert 5 < sum(case.equilibrium is None for case in cases) < 40


@pytest.mark.parametrize(
    "without",
    [
        ["incomplete", "storage", "log", "counts"],
        ["complete", "redundant", "rank-drop", "bliss", "issuing-costs", "beliefs"],
        [feature for feature in testing.FEATURES if feature not in ("complete", "bliss")],
    ],
    ids=lambda names: names[0] + str(len(names)),
)
def test_what_is_left_out_never_appears(without):
    @seeded(15)
    @given(testing.planted_economies(without=without, max_agents=2, max_goods=2, max_states=3))
    def check(planted):
        economy = planted.economy
        assert not features_of(economy, read_candidate(economy, planted.equilibrium)) & set(without)
        assert max(len(economy.agents), len(economy.goods), len(economy.states) - 1) <= 2

    check()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"without": ["storag"]}, "Did you mean"),
        ({"without": ["log", "risk-aversion", "bliss"]}, "utility forms"),
        ({"without": ["one-period", "no-contracts"], "max_states": 0}, "No market structure"),
        ({"max_agents": 0}, "max_agents"),
        ({"only": ["one-period"]}, "only: at least one of the utility forms"),
        ({"only": ["log"]}, "It takes one-period, complete or incomplete"),
        ({"also": ["tree"]}, "Did you mean"),
        ({"also": ["long-lived"]}, "needs trees"),
    ],
)
def test_an_impossible_restriction_is_refused(arguments, words):
    with pytest.raises(geicheck.InputError, match=words):
        testing.economies(**arguments)
