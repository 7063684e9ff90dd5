"""An agent who consumes nothing at a node."""

from tests.proof.economies import agent, contract, economy, enclosure_of, holds


def test_a_bliss_agent_may_consume_nothing_at_a_node():
    impatient = agent([[1], [1]], bliss=10) | {"discount": 0.1}
    subject = economy(impatient, agent([[9], [9]]), states=1, contracts=[contract("bond", [1])])
    enclosure = enclosure_of(subject)
    assert enclosure["agents"][0]["consumption"][1][0] == ["0", "0"]
    # A sells one bond, so B values it at (9 − q) / 10.
    assert holds(enclosure["q"][0], "9/11")
