"""Economies and claims on which small residuals mislead: nothing false is proved, and the output says why."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

import pytest

from geicheck import prove, solve
from geicheck._proof import Interval, attempts
from tests.proof.economies import agent, economy, holds

CASES = Path(__file__).parents[1] / "cases" / "verdicts"
AUDIT_CASES = Path(__file__).parents[1] / "audit" / "cases"


def text(proof):
    return " ".join(str(proof).split())


@pytest.mark.parametrize("claim", [None, CASES / "no-equilibrium-claim.toml"])
def test_arrows_boundary_case_is_not_proved_and_is_named(claim, monkeypatch):
    # There is no equilibrium for restarts to find.
    monkeypatch.setattr(attempts, "solve", partial(solve, max_restarts=0))
    proof = prove(CASES / "no-equilibrium.toml", claim)
    assert (proof.verdict, proof.enclosure) == ("not-proved", None)
    assert "price of y today falls towards zero, while agent b wants that good" in proof.reason


def test_a_huge_price_on_an_absent_good_hides_nothing():
    proof = prove(CASES / "absent-good.toml", CASES / "absent-good-claim.json")
    assert proof.verdict == "not-proved"
    assert "B's consumption" in proof.reason


def test_the_price_of_an_absent_good_is_marked_as_a_choice():
    proof = prove(CASES / "absent-good.toml")
    assert holds(proof.enclosure["q"][0], "3/5")
    assert "the price of wine today, so it need not be unique" in text(proof)


def test_a_poor_agent_who_consumes_five_times_its_wealth_is_not_near_an_equilibrium():
    proof = prove(CASES / "poor-agent.toml", CASES / "poor-agent-claim.json")
    assert proof.verdict == "not-proved"
    assert proof.candidate_distance == pytest.approx(4)
    assert "poor's consumption" in proof.reason
    assert holds(prove(CASES / "poor-agent.toml").enclosure["agents"][1]["consumption"][0][0], "1e-7")


def test_an_agent_who_is_poor_in_one_state_is_measured_by_its_means_there():
    subject = economy(agent([[1], [1]]), agent([[1], [1e-5]]), states=1)
    plans = [{"consumption": [[1], [1]]}, {"consumption": [[1], [2e-5]]}]
    proof = prove(subject, {"p": [[1], [1]], "q": [], "agents": plans})
    assert (proof.verdict, proof.candidate_distance) == ("not-proved", pytest.approx(1))


@pytest.mark.parametrize("price", [None, 1, 0.999148, 1.000847])
def test_a_critical_equilibrium_is_not_proved_and_is_called_degenerate(price):
    proof = prove(CASES / "one-critical-equilibrium.toml", price and {"p": [[1, price]], "q": []})
    assert proof.verdict == "not-proved"
    assert "degenerate: the Jacobian of its conditions is singular" in proof.reason
    assert "marginal utility" not in proof.reason


def test_portfolios_of_the_wrong_sign_are_not_called_near():
    proof = prove(AUDIT_CASES / "harvest.toml", AUDIT_CASES / "harvest-flipped-portfolios.csv")
    assert proof.verdict == "proved"
    assert "In prices and consumption, the candidate differs from it by a relative 3.7e-10" in proof.reason


def test_one_consumption_that_is_too_high_is_named():
    proof = prove(AUDIT_CASES / "harvest.toml", AUDIT_CASES / "harvest-overspends.json")
    assert (proof.verdict, proof.candidate_distance) == ("not-proved", pytest.approx(0.1))
    assert "farmer's consumption of wine (bad year)" in proof.reason


def test_a_loan_that_ties_with_storage_is_marked_as_not_unique():
    proof = prove(CASES / "loan-ties-with-storage.toml")
    loan = proof.enclosure["agents"][1]["portfolio"][0][0] / 1.05
    assert 0.4884 <= loan <= 0.7308
    assert "neither their levels nor the portfolios that finance them are unique" in text(proof)


def test_the_price_of_an_untraded_future_comes_with_its_range():
    (choice,) = prove(CASES / "oil-untraded-future.toml").to_dict()["choices"]
    low, high = re.fullmatch(r"oil future .* not unique: .* from about (\S+) to (\S+)\.", choice).groups()
    assert float(low) == pytest.approx(0.9232, abs=1e-4)
    # The lowest valuation is at most the highest, so the range is no wider than the issuing cost.
    assert 0.9352 <= float(high) <= float(low) + 0.02


@pytest.mark.parametrize(("digits", "printed"), [(None, "66.666666666667"), (40, f"66.{'6' * 39}7")])
def test_the_interest_rate_is_printed_in_per_cent_and_stored_as_a_fraction(digits, printed):
    proof = prove(CASES / "absent-good.toml", digits=digits)
    assert re.search(rf"rate, % [- ]+ grain {printed} ", text(proof))
    assert holds(proof.enclosure["interest_rate"], "2/3")


def test_per_cent_rounds_neither_end():
    rate = Interval(Decimal(f"-0.{'3' * 60}"), Decimal("1e-70"))
    per_cent = rate.in_per_cent()
    assert (Fraction(per_cent.low), Fraction(per_cent.high)) == (100 * Fraction(rate.low), 100 * Fraction(rate.high))
