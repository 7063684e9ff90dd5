"""Agents who could take over each other's storage or retention."""

import pytest

from geicheck import prove
from tests.proof.economies import agent, contract, economy, enclosure_of, holds


def test_a_shared_technology_is_proved_for_one_choice_of_who_stores():
    subject = economy(agent([[4], [1]]), agent([[2], [1]]), states=1, storage=[0.9], contracts=[contract("bond", [1])])
    proof = prove(subject, digits=40)
    assert holds(proof.enclosure["interest_rate"], "-1/10")
    assert holds(proof.enclosure["agents"][0]["consumption"][0][0], "23/9")
    assert "storage of g0 is set to" in proof.to_dict()["choices"][0]


@pytest.mark.parametrize("second", [0, 1])
def test_agents_who_retain_alike_are_proved_for_one_choice_of_who_does(second):
    """q = 1 as ρ + q/2 = 1, so c + w/2 today is c tomorrow for each, and 6 − w/2 = 3 + w/2 in total."""
    agents = agent([[4], [1]], retention_weight=0.5), agent([[2], [2]], retention_weight=0.5)
    subject = economy(*agents, states=1, storage=[0.5], contracts=[contract("bond", [1])])
    plans = [
        {"consumption": [[level - kept / 2], [level]], "retention": [[kept], [0]], "portfolio": [level - e - kept / 2]}
        for level, e, kept in [(2.5, 1, 3 - second), (2, 2, second)]
    ]
    enclosure = enclosure_of(subject, {"p": [[1], [1]], "q": [1], "agents": plans})
    assert holds(enclosure["q"][0], 1)
    assert holds(enclosure["agents"][1]["retention"][0][0], second)
    assert holds(enclosure["agents"][0]["retention"][0][0], 3 - second)
