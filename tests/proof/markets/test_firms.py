"""Firms, on economies that can be solved on paper, and their near misses."""

import pytest

from geicheck import prove
from tests.proof.economies import agent, economy, enclosure_of, holds, point, refusal_at


def firms(*nets):
    return [{"net": [net]} for net in nets]


def idle(technology):
    """Without the firm all three prices are 1."""
    subject = economy(agent([[1, 1, 1]], [1, 1, 1], elasticity=2), goods=3, firms=[{"name": "mill", **technology}])
    return subject, point([[1, 1, 1]], [[1, 1, 1]], firms=firms([0, 0, 0]))


@pytest.mark.parametrize(
    "technology",
    [
        lambda scale: {"net": [-1, -1, 2 * scale]},
        lambda scale: {"output": "g2", "formula": f"{scale} * 4 * sqrt(g0 * g1 / 4)"},
        lambda scale: {"output": "g2", "formula": f"{scale} * min(4 * g0, 4 * g1 / 3)"},
        lambda scale: {"output": "g2", "formula": f"log(1 + {scale} * g0)", "owners": {"A": 1}},
    ],
    ids=["activity", "Cobb-Douglas", "Leontief", "decreasing returns"],
)
def test_a_firm_is_idle_only_if_it_would_make_no_profit(technology):
    assert enclosure_of(*idle(technology(0.99999)))["firms"] == [{"name": "mill", "net": [[["0", "0"]] * 3]}]
    reason = refusal_at(*idle(technology(1.000000000001)))
    assert "It may pay to raise" in reason and "mill" in reason


def test_a_firm_cannot_run_backwards():
    subject, _ = idle({"net": [-1, -1, 1.9]})
    candidate = point([[1, 1, 1]], [[1, 1, 1]], firms=firms([-0.001, -0.001, 0.0019]))
    assert "the level of mill today at or below zero" in refusal_at(subject, candidate)


def test_profits_go_to_the_owners_by_type_and_not_by_head():
    """Labour of 1 makes 1 of g1 at a price of 2, and leaves a profit of 1."""
    firm = {"name": "farm", "output": "g1", "formula": "sqrt(g0)", "owners": {"A": 0.25, "B": 0.75}}
    subject = economy(
        agent([[1.5, 0]], [0.5, 0.5]), agent([[0.5, 0]], [0.5, 0.5]) | {"count": 3}, goods=2, firms=[firm]
    )
    candidate = point([[1, 2]], [[0.875, 0.4375]], [[0.375, 0.1875]], firms=firms([-1, 1]))
    enclosure = enclosure_of(subject, candidate)
    assert holds(enclosure["p"][0][1], 2) and holds(enclosure["firms"][0]["net"][0][0], -1)
    assert holds(enclosure["agents"][1]["consumption"][0][0], "3/8")
    assert "Net output of firms" in str(prove(subject, candidate))


def test_identical_firms_are_proved_for_one_division_of_output():
    twins = [{"name": name, "net": [-1, 1]} for name in ("east", "west")]
    subject = economy(agent([[4, 0]], [0.5, 0.5]), goods=2, firms=twins)
    proof = prove(subject, point([[1, 1]], [[2, 2]], firms=firms([-1.5, 1.5], [-0.5, 0.5])))
    assert holds(proof.enclosure["firms"][0]["net"][0][1], "3/2")
    assert "the level of west today is set to 0.5" in proof.to_dict()["choices"][0]
