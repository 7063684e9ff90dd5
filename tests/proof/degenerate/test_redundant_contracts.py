"""Contracts whose payoffs are dependent: exactly, up to rounding, or at a rank drop."""

from decimal import Decimal, localcontext

import pytest

from geicheck import prove
from tests.proof.economies import agent, contract, economy, enclosure_of


def trading(*contracts, states):
    endowments = [[[1, 2], [2, 1], [1, 3], [4, 1]], [[2, 1], [1, 1], [2, 2], [1, 2]]]
    first, second = (rows[: states + 1] for rows in endowments)
    agents = agent(first, [0.3, 0.7], risk_aversion=2), agent(second, [0.6, 0.4])
    return economy(*agents, goods=2, states=states, contracts=list(contracts))


BOND, FORWARD = contract("bond", [1, 0]), contract("forward", [0, 1])


@pytest.mark.parametrize(
    ("states", "spanning", "redundant"),
    [
        (3, [BOND, FORWARD], contract("basket", ["1/3", 0.1])),
        (2, [BOND, FORWARD], contract("option", [[0, 0], [0, 1]])),
        (3, [BOND, contract("arrow", [[1, 0], [0, 0], [0, 0]])], contract("real", [[0, 1], [0, 0], [0, 0]])),
        (3, [BOND], contract("nothing", [0, 0])),
    ],
    ids=["dependent deliveries", "complete markets", "one insured state", "no deliveries"],
)
def test_a_redundant_contract_changes_nothing_and_is_priced_by_its_payoff(states, spanning, redundant):
    subject = trading(*spanning, redundant, states=states)
    plain, proof = enclosure_of(trading(*spanning, states=states)), prove(subject, digits=40)
    assert "is redundant" in proof.to_dict()["choices"][0]
    with localcontext(prec=60):
        modified = [[Decimal(low) for low, _ in row] for row in plain["p_tilde"][1:]]
        worth = sum(
            price * Decimal(str(amount))
            for row, delivery in zip(modified, subject.contracts[-1].delivery, strict=True)
            for price, amount in zip(row, delivery, strict=True)
        )
        assert abs(Decimal(proof.enclosure["q"][-1][0]) - worth) < 1e-15
        assert abs(Decimal(proof.enclosure["p"][1][1][0]) - Decimal(plain["p"][1][1][0])) < 1e-39


def test_contracts_that_differ_only_by_rounding_are_refused():
    proof = prove(trading(contract("basket", [1, 3]), contract("tenth", [0.1, 0.1 * 3]), states=3))
    assert proof.verdict == "not-proved"
    assert "only up to rounding" in proof.reason


def test_an_equilibrium_on_a_rank_drop_is_refused():
    agents = agent([[2, 2], [1, 1], [1, 1]], [0.5, 0.5]), agent([[1, 1], [2, 2], [2, 2]], [0.5, 0.5])
    proof = prove(economy(*agents, goods=2, states=2, contracts=[BOND, FORWARD]))
    assert proof.verdict == "not-proved"
    assert "rank drop" in proof.reason
