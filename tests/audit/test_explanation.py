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


BOND_MARKET = geicheck.Economy.from_dict(
    {
        "goods": ["c"],
        "states": ["s1", "s2"],
        "contracts": [{"name": "bond", "delivery": [1]}],
        "agents": [
            {"name": name, "endowment": owned, "utility": {"shares": [1]}}
            for name, owned in (("A", [[2], [1], [3]]), ("B", [[2], [3], [2]]))
        ],
    }
)


def test_portfolios_that_are_not_the_best_are_not_called_overspending():
    audit = geicheck.verify(BOND_MARKET, {"q": [0.8], "agents": [{"portfolio": [0.1]}, {"portfolio": [-0.1]}]})
    assert re.match(
        r"At these prices agent A would hold 0.45\d+ of bond, not 0.1; agent B would hold 0.04", audit.message
    )
    assert audit.errors["optimality"] > 0.1 > audit.errors["budget"]
    assert "overspends" not in str(audit)


def test_wrong_prices_lead_with_the_contract_and_show_the_right_positions():
    audit = geicheck.verify(BOND_MARKET, {"q": [0.8]})
    assert "purchases exceed sales of bond" in audit.message.split(". ")[0]
    frames = audit.to_frames()
    assert list(frames["Rounding or error?"].index.get_level_values(0)) == ["q"]
    assert frames["Positions per head today"]["nearest equilibrium"].sum() == pytest.approx(0, abs=1e-9)


def test_a_right_allocation_at_wrong_prices_is_called_that():
    agents = [
        {"endowment": [3, 0], "utility": {"formula": "x * y^2"}},
        {"endowment": [0, 4], "utility": {"formula": "x * y"}},
    ]
    box = geicheck.Economy.from_dict(
        {"goods": ["x", "y"], "agents": [each | {"name": name} for name, each in zip("AB", agents, strict=True)]}
    )
    audit = geicheck.verify(box, {"p": [1, 0.75], "agents": [{"consumption": [1, 2]}, {"consumption": [2, 2]}]})
    assert audit.message.startswith("The allocation is an equilibrium's, but at other prices.")
    assert "y is furthest off: 0.75 where it should be 1." in audit.message
