"""An audit's words point at the real cause."""

import re

import pytest

import geicheck

SAVER = {"name": "saver", "endowment": [[8], [1], [3]], "utility": {"shares": [1], "risk_aversion": 2}}
OTHER = {"name": "other", "endowment": [[2], [3], [2]], "utility": {"shares": [1]}}
STORING = geicheck.Economy.from_dict(
    {
        "goods": ["corn"],
        "states": ["dry", "wet"],
        "storage": [0.9],
        "contracts": [{"name": "bond", "delivery": [1]}],
        "agents": [SAVER, OTHER],
    }
)


def test_rounded_prices_at_a_tie_are_told_the_tolerance_that_passes():
    rounded = {"p": [[1]] * 3, "q": [1.111]}
    advised = float(re.search(r"a tolerance of (\S+), to pass", geicheck.verify(STORING, rounded).message)[1])
    assert advised <= 2e-4
    assert geicheck.verify(STORING, rounded, tol=advised).verdict == "equilibrium"


def test_an_arbitrage_through_storage_is_a_pricing_error():
    audit = geicheck.verify(STORING, {"p": [[1]] * 3, "q": [1.2]})
    assert audit.errors["pricing"] == pytest.approx((0.9 - 1 / 1.2) / (0.9 + 1 / 1.2))
    assert "other" not in audit.message
    assert "Excess supply" not in str(audit)
