"""An agent with nothing at a node is named as the reason."""

from geicheck import Economy, prove


def test_an_agent_with_nothing_at_a_node_is_named():
    agents = [
        {"name": name, "endowment": endowment, "utility": {"shares": [1]}}
        for name, endowment in [("rich", [[1], [1]]), ("poor", [[1], [0]])]
    ]
    proof = prove(Economy.from_dict({"goods": ["corn"], "states": ["dry"], "agents": agents}))
    assert proof.verdict == "not-proved"
    assert "Agent poor owns nothing and spends nothing in state dry" in proof.reason
