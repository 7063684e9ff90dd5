"""Digits are counted against an equilibrium that has more of them than the candidate."""

from pathlib import Path

import numpy as np
import pytest

from geicheck._audit import verify
from geicheck._verifier import state_price_ranges
from tests.verifier.builders import column, economy

CASES = Path(__file__).parent / "cases"
# With equal Cobb–Douglas shares both goods have the same total value, so the second costs 5/7.
BOX = economy([{"endowment": [4, 1]}, {"endowment": [1, 6]}], goods=2)


def test_a_candidate_that_passes_is_not_compared_with_itself():
    report = verify(CASES / "harvest.toml", CASES / "harvest-9-decimals.csv").to_dict()
    assert report["verdict"] == "equilibrium"
    assert report["rounding"]["p"]["largest_gap"] == pytest.approx(1.112352275 - 1.11235227462, rel=0.05)
    assert report["rounding"]["p"]["significant_digits_right"] == 9
    assert report["nearest"]["distance"]["p"] == pytest.approx(3.7e-10, rel=0.05)


@pytest.mark.parametrize("decimals", range(7, 14))
def test_the_gap_is_the_rounding_for_any_number_of_decimals(decimals):
    price = round(5 / 7, decimals)
    report = verify(BOX, {"p": [[1, price]]}).to_dict()
    assert report["nearest"]["distance"]["p"] == pytest.approx(abs(price * 7 / 5 - 1), rel=0.05, abs=1e-15)
    assert (report["rounding"]["p"]["matches"], report["rounding"]["p"]["decimals_right"]) == (True, decimals)


def test_a_wrong_digit_beyond_the_tolerance_is_not_called_rounding():
    digits = verify(BOX, {"p": [[1, np.round(5 / 7 + 4e-10, 12)]]}).to_dict()["rounding"]["p"]
    assert (digits["matches"], digits["decimals_printed"], digits["decimals_right"]) == (False, 12, 9)


def rounding(candidate, name="bde"):
    return verify(name, candidate).to_dict()["rounding"]


def test_rounded_prices_are_told_from_wrong_ones(bde):
    printed = {"p": bde.p.round(4), "q": bde.q.round(4)}
    audit = verify("bde", printed)
    assert audit.verdict == "not-equilibrium"
    assert "to every digit given" in audit.message
    assert [(each["matches"], each["decimals_right"]) for each in audit.to_dict()["rounding"].values()] == [
        (True, 4)
    ] * 2
    found = rounding(printed | {"q": (bde.q + np.array([0.003, 0.002])).round(4)})
    assert (found["p"]["matches"], found["q"]["matches"], found["q"]["decimals_right"]) == (True, False, 2)


def test_any_normalisation_may_be_rounded(bde):
    totals = bde.p.sum(axis=1, keepdims=True)
    found = rounding({"p": (bde.p / totals).round(5), "q": (bde.q / totals[0]).round(5)})
    assert found["p"]["matches"]
    assert found["q"]["matches"]


def test_any_sigma_that_fits_q_may_be_rounded(bde):
    direction = np.cross(*bde.p[1:].T)
    room = (bde.sigma - state_price_ranges(bde.economy, bde.p, bde.q)[:, 0]).min()
    sigma = bde.sigma + 0.5 * room * direction / np.abs(direction).max()
    p_tilde = np.r_[1, sigma][:, None] * bde.p
    assert rounding({"p_tilde": p_tilde.round(5)})["p_tilde"]["matches"]
    assert rounding({"p": bde.p, "q": bde.q, "sigma": sigma.round(5)})["sigma"]["matches"]
    p_tilde[1] *= 1.001
    assert not rounding({"p_tilde": p_tilde.round(5)})["p_tilde"]["matches"]


def test_an_untraded_costly_contract_may_have_any_price_in_its_interval():
    costly = {"delivery": [1], "issuing_cost": [0.1]}
    world = economy([{"endowment": column(1, 3)}], states=1, contracts=[[1], costly])
    for price, matches in [(0.35, True), (0.42, True), (0.4333, True), (0.44, False)]:
        assert rounding({"p": [[1], [1]], "q": [0.3333, price]}, world)["q"]["matches"] == matches


def test_sigma_may_put_an_untraded_contract_on_the_edge_of_its_interval():
    costly = {"delivery": [1], "issuing_cost": [0.1]}
    world = economy([{"endowment": column(1, 3, 7)}], states=2, contracts=[[1], costly])
    assert rounding({"p_tilde": column(1, 0.1, 5 / 21 - 0.1)}, world)["p_tilde"]["matches"]
