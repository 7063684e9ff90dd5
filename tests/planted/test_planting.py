from functools import cache

import numpy as np
import pytest

from geicheck import InputError, solve
from geicheck._planted import (
    ALL_FAMILIES,
    FAMILIES,
    MARKET_FAMILIES,
    TREE_FAMILIES,
    UTILITY_FAMILIES,
    from_full,
    in_full,
    plant,
    random_economy,
    variants,
)
from geicheck._verifier import judge, payoff_rank
from geicheck.testing._features import features_in_use, features_of

SEEDS = range(25)


@cache
def sample(family):
    return [plant(family, seed) for seed in SEEDS]


def share(flags):
    return np.mean(list(flags))


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_the_verifier_accepts_every_planted_point(family):
    for economy, equilibrium in sample(family):
        judgement = judge(economy, equilibrium, 1e-11)
        assert judgement.accepted, (economy.name, judgement.message)


@pytest.mark.parametrize("family", ["incomplete", "mixed"])
def test_planting_scales_to_given_sizes(family):
    economy, equilibrium = plant(family, 0, agents=60, goods=10, states=30, contracts=10)
    assert (*economy.endowments.shape, len(economy.contracts)) == (60, 31, 10, 10)
    assert judge(economy, equilibrium, 1e-11).accepted


@pytest.mark.parametrize("family", ["incomplete", "complete", "redundant", "ces"])
def test_a_family_has_the_feature_that_names_it(family):
    assert all(family in features_of(*pair) for pair in sample(family))


@pytest.mark.parametrize("family", ["storage", "retention-joint", "retention-separate", "production", "issuing-costs"])
def test_a_technology_is_really_used(family):
    assert share(family in features_in_use(*pair) for pair in sample(family)) >= 0.9


def test_technologies_also_rest_at_their_corners():
    levels = [level for _, point in sample("production") for plan in point.plans for level in plan.activities]
    assert 0.1 < share(level == 0 for level in levels) < 0.6
    sold = [
        any(plan.short[index] for plan in point.plans)
        for economy, point in sample("issuing-costs")
        for index, contract in enumerate(economy.contracts)
        if contract.costly
    ]
    assert 0.5 < share(sold) < 1


def test_agents_trade_and_disagree_about_state_prices_in_incomplete_markets():
    for economy, equilibrium in sample("incomplete"):
        state_prices = judge(economy, equilibrium, 1e-9).personal_state_prices
        assert np.ptp(state_prices, axis=0).max() > 1e-4
        assert max(plan.long.max() for plan in equilibrium.plans) > 1e-3


def test_near_a_rank_drop_portfolios_are_large():
    ranks = [payoff_rank(economy, point.p) for economy, point in sample("near-rank-drop")]
    assert all(rank.rank == rank.generic_rank and rank.condition > 10 for rank in ranks)
    assert max(plan.long.max() for _, point in sample("near-rank-drop") for plan in point.plans) > 100


def test_each_family_varies_the_agents():
    for family in FAMILIES:
        seen = set().union(*(features_of(*pair) for pair in sample(family)))
        assert {"counts", "beliefs", "discount", "log", "risk-aversion", "bliss", "zero-shares"} <= seen


def test_a_seed_fixes_the_economy():
    assert plant("mixed", 3)[0] == plant("mixed", 3)[0] != plant("mixed", 4)[0]
    assert random_economy(3) == random_economy(3) != random_economy(4)


def test_unplanted_economies_have_a_bond_and_forwards():
    for economy in map(random_economy, SEEDS):
        assert len(economy.contracts) >= 2
        assert (economy.deliveries == np.eye(len(economy.goods))[: len(economy.contracts), None]).all()


def test_writing_in_full_and_back_keeps_the_equilibrium():
    for economy, equilibrium in sample("mixed"):
        assert judge(from_full(in_full(economy)), equilibrium, 1e-11).accepted


def test_reordering_twice_maps_the_equilibrium_there_and_back():
    for economy, equilibrium in sample("mixed"):
        once = variants.reordered(economy)
        assert judge(once.economy, variants.reordered(once.economy).restore(equilibrium), 1e-10).accepted


@pytest.mark.parametrize("call", [{"family": "hard"}, {"family": "complete", "states": 3, "contracts": 2}], ids=str)
def test_an_impossible_request_is_refused(call):
    with pytest.raises(InputError):
        plant(seed=0, **call)


def test_the_families_of_format_1_keep_their_economies():
    """Tests and published tables name their seeds."""
    assert {economy._format for family in FAMILIES for economy, _ in sample(family)} == {1}
    assert sum(economy.endowments.sum() for economy, _ in sample("mixed")) == pytest.approx(3859.0663314831, rel=1e-12)


@pytest.mark.parametrize(
    ("family", "features"),
    [
        ("holdings", {"holdings"}),
        ("limits", {"limits"}),
        ("no-consumption-today", {"no-consumption-today"}),
        ("decreasing-returns", {"production-functions"}),
        ("tree-short-lived", {"trees"}),
        ("tree-long-lived", {"trees", "long-lived"}),
    ],
)
def test_a_family_of_format_2_has_its_features(family, features):
    assert all(features <= features_of(*pair) for pair in sample(family))


def test_limits_bind_and_firms_produce():
    assert share("limits" in features_in_use(*pair) for pair in sample("limits")) >= 0.9
    for family in ("constant-returns", "decreasing-returns"):
        assert all(point.net.max() > 1e-3 for _, point in sample(family))
        assert any((economy.endowments.sum(axis=(0, 1)) == 0).any() for economy, _ in sample(family))
    assert any((point.net == 0).all(axis=(1, 2)).any() for _, point in sample("constant-returns"))


def test_signed_contracts_have_prices_of_either_sign():
    assert share("signed" in features_of(*pair) for pair in sample("signed")) >= 0.9
    assert {np.sign(point.q.min()) for _, point in sample("signed")} == {-1, 1}


def test_formulas_meet_shares_and_technologies_and_sit_at_corners():
    for family in UTILITY_FAMILIES:
        assert {"log", "storage", "production", "issuing-costs"} <= set().union(
            *(features_of(*pair) for pair in sample(family))
        )
    assert {"kept", "negative-consumption"} <= set().union(*(features_in_use(*pair) for pair in sample("smooth")))
    assert any((plan.consumption == 0).all(axis=1).any() for _, point in sample("linear") for plan in point.plans)


def test_trees_are_uneven_and_some_are_near_a_rank_drop():
    trees = [economy.tree for economy, _ in sample("tree-short-lived")]
    assert {tree.depth for tree in trees} == {2, 3, 4}
    assert share(np.ptp(tree.dates[~tree.has_children]) > 0 for tree in trees) > 0.5
    assert max(plan.long_by_node[1:].max() for _, point in sample("tree-near-rank-drop") for plan in point.plans) > 100


@pytest.mark.parametrize("family", ["kinked", MARKET_FAMILIES[-1], TREE_FAMILIES[-1]])
def test_each_rewriting_of_format_2_takes_an_equilibrium_back(family):
    for economy, _ in (plant(family, seed, agents=2, goods=2, states=3) for seed in range(3)):
        rewritten = [variants.rescaled(economy, 0.01), variants.reordered(economy), variants.split(economy)]
        for variant in filter(None, [*rewritten, variants.with_redundant_contract(economy)]):
            found = solve(variant.economy)._candidate
            judgement = judge(economy, variant.restore(found), 1e-7)
            assert judgement.accepted, (economy.name, variant.description, judgement.message)
