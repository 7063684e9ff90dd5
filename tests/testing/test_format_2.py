"""Fuzzing with formulas, limits, firms and trees."""

import numpy as np
import pytest

import geicheck
from geicheck import testing
from geicheck._planted import plant
from geicheck._verifier import judge
from geicheck.testing._features import FORMAT_2_FEATURES, features_of
from geicheck.testing._payoffs import payoffs
from geicheck.testing._scope import Scope
from tests.testing import solvers

pytestmark = pytest.mark.usefixtures("draw_example")


def planted(family, seed):
    economy, equilibrium = plant(family, seed, agents=2, goods=2)
    return testing.Planted(economy, equilibrium.to_dict())


def test_every_feature_is_drawn_with_a_true_equilibrium_and_prices_that_its_sigma_gives(draw_example):
    scope = Scope.of((), Scope.max_agents, Scope.max_goods, Scope.max_states, also="format-2")
    unseen = set(FORMAT_2_FEATURES)
    for index in range(300):
        case = draw_example(scope, 2, index)
        unseen -= features_of(case.economy, case.equilibrium)
        assert case.equilibrium is None or judge(case.economy, case.equilibrium, 1e-10).accepted
        prices, tree = case.prices, case.economy.tree
        values = tree.sum_over_children(prices.sigma[:, None] * payoffs(case.economy, prices.p, prices.q_by_node))
        assert np.allclose(values, (np.append(1, prices.sigma)[:, None] * prices.q_by_node)[tree.inner])
        if not unseen:
            break
    assert not unseen


def test_a_solver_gets_only_the_features_that_it_asks_for(draw_example):
    scope = Scope.of((), 2, 2, 2, also=["limits", "firms"])
    seen = set().union(*(features_of(draw_example(scope, 0, index).economy) for index in range(15)))
    assert seen & set(FORMAT_2_FEATURES) == {"limits", "firms"}


@pytest.mark.parametrize(
    ("solver", "features", "properties"),
    [
        (solvers.ignores_limits, ["incomplete", "limits"], {"market-clearing"}),
        (solvers.forgets_dividends, ["incomplete", "holdings"], {"walras-law"}),
        (solvers.drops_profits, ["one-period", "production-functions"], {"walras-law"}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_solver_that_misreads_a_feature_is_caught(solver, features, properties):
    (failure,) = testing.fuzz(solver, only=["log", *features]).to_dict()["failures"]
    assert failure["property"] in properties
    assert features[-1] in failure["features"]
    testing.assert_properties(solvers.sound, failure["economy"], failure["property"])


def test_a_failing_tree_is_shrunk(draw_example):
    only = ["log", "complete", "incomplete", "redundant", "near-rank-drop", "trees", "long-lived"]
    report = testing.fuzz(solvers.forgets_resale, only=only, seed=1).to_dict()
    first = draw_example(Scope.of((), 4, 3, 4, only=only), 1, report["examples"] - 1).economy
    shrunk = geicheck.Economy.from_dict(report["failures"][0]["economy"])
    assert shrunk.long_lived.any()
    assert len(shrunk.states) <= 4 < len(first.states)
    assert shrunk.endowments.size <= first.endowments.size / 2


def test_recovery_sees_a_wrong_price_at_a_later_node():
    example = planted("tree-long-lived", 0)

    def reports(change):
        return lambda data: example.equilibrium | {"p_tilde": None} | change

    testing.assert_properties(reports({}), example, "recovery", "walras-law")
    one_step = example.economy.probabilities
    q = np.array(example.equilibrium["q_by_node"])
    q[example.economy.tree.inner[-1]] *= 1.001
    for change in ({"sigma": one_step}, {"q_by_node": q}):
        with pytest.raises(AssertionError, match=r"^recovery: "):
            testing.assert_properties(reports(change), example, "recovery")


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_our_methods_get_every_feature_unasked_and_pass(method, shared_solves):
    report = testing.fuzz(method, examples=8, seed=2)
    assert report.passed, str(report)
    assert sum(report.to_dict()["features"][feature] for feature in FORMAT_2_FEATURES) >= 8
