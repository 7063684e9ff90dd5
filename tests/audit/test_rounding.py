"""Digits are counted against an equilibrium that has more of them than the candidate."""

from pathlib import Path

import numpy as np
import pytest

from geicheck._audit import verify
from tests.verifier.builders import economy

CASES = Path(__file__).parent / "cases"
# With equal Cobb–Douglas shares both goods have the same total value, so the second costs 5/7.
BOX = economy([{"endowment": [4, 1]}, {"endowment": [1, 6]}], goods=2)


def test_a_candidate_that_passes_is_not_compared_with_itself():
    report = verify(CASES / "harvest.toml", CASES / "harvest-9-decimals.csv").to_dict()
    assert report["verdict"] == "equilibrium"
    assert report["rounding"]["p"]["largest_gap"] == pytest.approx(3.1e-10, rel=0.05)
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
