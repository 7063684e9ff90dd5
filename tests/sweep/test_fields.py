"""Any number of an economy can be named and varied."""

from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck import InputError
from geicheck._sweep.fields import vary
from geicheck._sweep.grid import Grid, parse_axes


def varied(**settings):
    return vary(geicheck.load("bde"), settings)


@pytest.mark.parametrize(
    "field", ["agents.A.endowment.s1.good0", "agents[0].endowment[1][0]", 'Agents."A".endowment[s1,0]']
)
def test_one_entry_by_name_or_number(field):
    assert varied(**{field: 9}).agents[0].endowment.tolist() == [[2, 2], [9, 1], [1, 1], [1.5, 1]]


def test_an_axis_left_out_is_taken_whole():
    assert varied(**{"contracts.bond.delivery.good1": 3}).deliveries[0].tolist() == [[1, 3]] * 3


def test_a_star_stands_for_every_agent_and_reaches_a_default():
    assert [agent.discount for agent in varied(**{"agents.*.discount": 0.5}).agents] == [0.5, 0.5]


def test_two_fields_may_share_a_table():
    economy = varied(**{"agents.A.endowment.today.good0": 7, "agents.A.endowment.today.good1": 8})
    assert economy.agents[0].endowment[0].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("field", "matrix"),
    [
        ("storage", [[0.5, 0], [0, 0.5]]),
        ("storage.good1", [[0, 0], [0, 0.5]]),
        ("storage.good0.good1", [[0, 0.5], [0, 0]]),
    ],
)
def test_storage_is_a_diagonal_unless_both_goods_are_named(field, matrix):
    assert varied(**{field: 0.5}).agents[1].storage.tolist() == [matrix] * 3


def test_the_other_probabilities_make_room():
    np.testing.assert_allclose(varied(**{"probabilities.s2": 0.8}).agents[0].beliefs, [0.1, 0.8, 0.1])


@pytest.mark.parametrize(
    ("field", "said"),
    [
        ("agents.A.discont", "Did you mean 'discount'"),
        ("agents.C.count", "Expected one of 'A', 'B'"),
        ("agents.A.risk_aversion", "Did you mean 'utility.risk_aversion'"),
        ("agents.A", "not a number yet"),
        ("agents.A.count.s1", "nothing for 's1'"),
        ("agents.A.endowment.4", "found '4'"),
    ],
)
def test_a_wrong_field_says_what_was_expected(field, said):
    with pytest.raises(InputError, match=said):
        varied(**{field: 1})


def test_values_are_a_range_or_a_list():
    assert parse_axes(["a=0.1:0.4:4", "b=1,2"]) == {"a": [0.1, 0.2, 0.3, 0.4], "b": [1, 2]}


@pytest.mark.parametrize("text", ["a", "a=", "a=1:2", "a=1:2:0.1", "a=0:inf:3", "a=1:2:9999999999", "=1"])
def test_wrong_values_are_refused(text):
    with pytest.raises(InputError, match="START:STOP:COUNT"):
        parse_axes([text])


def test_every_point_comes_once_and_after_its_start():
    grid = Grid.of({"a": range(5), "b": range(11)})
    stage_of = {index: number for number, stage in enumerate(grid.stages()) for index in stage}
    assert sorted(index for stage in grid.stages() for index in stage) == grid.indices
    assert all(stage_of[grid.predecessor(index)] < stage_of[index] for index in grid.indices[1:])


def case(name, **settings):
    return vary(geicheck.load(Path(__file__).parents[1] / "cases" / f"{name}.toml"), settings)


def test_a_parameter_is_set_at_every_node_or_at_one():
    for field, values in [("a", [2] * 4), ("a.boom", [1.5, 1.5, 1.5, 2])]:
        economy = case("utility/cara", **{f"agents.trader.utility.parameters.{field}": 2})
        assert economy.agents[0].utility.parameters["a"].tolist() == values
    with pytest.raises(InputError, match=r"Did you mean 'utility\.parameters\.a'"):
        case("utility/cara", **{"agents.trader.a": 2})


def test_limits_and_holdings_are_set_whether_or_not_the_file_has_them():
    settings = {"contracts.bond.max_holding": 3, "agents.pessimist.min_holding.*": -1, "agents.*.holdings.bond": 2}
    economy = case("markets/short-sale-ban", **settings)
    assert economy.max_holdings.tolist() == [[3, np.inf]] * 2
    assert economy.min_holdings.tolist() == [[-np.inf, 0], [-1, -1]]
    assert economy.holdings.tolist() == [[2, 0.5]] * 2


def test_a_firms_technology_and_owners():
    assert case("markets/mathiesen", **{"firms.firm.net.g1": 2}).firms[0].net.tolist() == [[2, -1, -1]]
    data = case("markets/shoven-whalley").to_dict()
    data["firms"][0]["owners"] = {"rich": 1}
    assert vary(geicheck.Economy.from_dict(data), {"firms.0.owners.poor": 0.25}).firms[0].owners.tolist() == [
        0.75,
        0.25,
    ]


def test_a_chain_is_addressed_by_its_states():
    economy = case("trees/lucas", **{"transition.high.low": 0.25, "agents.A.endowment.low": 7})
    assert economy.to_dict()["transition"] == [[0.7, 0.3], [0.25, 0.75]]
    assert economy.agents[0].endowment[:3, 0].tolist() == [1, 7, 1]


def test_in_a_tree_only_siblings_make_room():
    probabilities = case("trees/uneven", **{"probabilities.um": 0.8}).probabilities
    np.testing.assert_allclose(probabilities, [0.5, 0.5, 0.1, 0.8, 0.1, 0.6, 0.4])


def test_without_consumption_today_tables_start_with_the_first_state():
    economy = case("markets/no-consumption-today", **{"agents.A.endowment.normal": 5})
    assert economy.agents[0].endowment[:, 0].tolist() == [0, 1, 5, 0]
