"""Returns, shadow prices and profits against closed forms, and the prices that limits leave open."""

import json
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate
from geicheck._referee import Settings, cross_check

CASES = Path(__file__).parents[1] / "cases"


def loan_market(**limits):
    """With logarithms, an agent values the bond at its consumption today over that tomorrow."""
    agents = [
        {"name": name, "endowment": [[today], [tomorrow]], "utility": {"shares": [1]}}
        for name, today, tomorrow in (("borrower", 1, 4), ("lender", 4, 2))
    ]
    bond = {"name": "bond", "delivery": [1]} | limits
    return geicheck.Economy.from_dict({"goods": ["c"], "states": ["s"], "contracts": [bond], "agents": agents})


def test_a_limit_that_binds_has_its_shadow_price():
    result = geicheck.solve(loan_market(min_holding=-0.5))
    q = 4 / 3
    assert result.q == pytest.approx([q])
    assert result.to_dict()["binding_limits"] == [
        {
            "agent": "borrower",
            "node": "today",
            "contract": "bond",
            "limit": "min_holding",
            "position": pytest.approx(-0.5),
            "shadow_price": pytest.approx(q - (1 + q / 2) / 3.5),
        }
    ]
    assert geicheck.solve(loan_market(min_holding=-9)).to_dict()["binding_limits"] == []


def test_a_ban_on_borrowing_leaves_any_price_above_the_lenders_valuation():
    checked = geicheck.check(loan_market(min_holding=0))
    data = json.loads(json.dumps(checked.to_dict(), allow_nan=False))
    assert checked.verdict == "agree"
    assert [(each["label"], each["low"], each["high"]) for each in data["ranges"]] == [
        ("q[bond]", pytest.approx(2), None)
    ]
    for price, verdict in [(1.99, "not-equilibrium"), (2.01, "equilibrium"), (50, "equilibrium")]:
        assert geicheck.verify(checked.economy, {"p": [[1], [1]], "q": [price]}).verdict == verdict


def test_trade_at_the_limits_leaves_an_interval_of_prices_which_is_no_disagreement():
    economy = loan_market(min_holding=-0.5, max_holding=0.5)
    starts = {method: Candidate(np.ones((2, 1)), np.array([q])) for method, q in (("walrasian", 0.5), ("mcp", 1.2))}
    checked = cross_check(economy, Settings(), starts)
    assert checked.verdict == "agree"
    (found,) = checked.to_dict()["ranges"]
    assert (found["low"], found["high"]) == pytest.approx((1 / 3, 4 / 3))


def test_returns_in_a_tree_include_the_next_price():
    data = geicheck.solve(CASES / "trees/lucas.toml").to_dict()
    # Consumption is 1 today, and then 1 or 2 with probabilities 0.4 and 0.6. The tree will cost 1.71 times its fruit.
    interest, expected = 1 / (0.9 * (0.4 + 0.6 / 2)) - 1, 2.71 * (0.4 + 0.6 * 2) / 2.439 - 1
    assert data["interest_rate"] == data["interest_rate_by_node"][0] == pytest.approx(interest)
    assert data["interest_rate_by_node"][-1] is None
    assert data["contracts"][1] == {
        "name": "tree",
        "expected_return": pytest.approx(expected),
        "premium": pytest.approx(expected - interest),
    }


def test_a_negative_price_has_no_return_and_prices_in_a_contract_no_interest_rate():
    assert geicheck.solve(CASES / "markets/future.toml").to_dict()["contracts"][1]["expected_return"] is None
    result = geicheck.solve(CASES / "markets/no-consumption-today.toml")
    assert result.interest_rate is None
    assert result.to_dict()["contracts"][1]["premium"] == pytest.approx(2.25 / result.q[1] - 1)


def test_a_firm_has_its_output_and_profit():
    (firm,) = geicheck.solve(CASES / "markets/crusoe.toml").to_dict()["firms"]
    np.testing.assert_allclose(firm["net"], [[-8, 8**0.5]], rtol=1e-7)
    assert firm["profit"] == pytest.approx([8])
