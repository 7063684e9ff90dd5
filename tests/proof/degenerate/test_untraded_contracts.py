"""A contract whose issuing cost stops all trade."""

from fractions import Fraction

import pytest

from tests.proof.economies import enclosure_of, lending


@pytest.mark.parametrize(("wanted", "chosen"), [(3.2, 3.2), (3, 3), (2.99, 3), (3.34, 10 / 3)])
def test_an_untraded_contract_gets_the_nearest_price_in_its_range(wanted, chosen):
    plans = [{"consumption": [[3], [1]], "portfolio": [0]}, {"consumption": [[1], [3]], "portfolio": [0]}]
    low, high = map(Fraction, enclosure_of(lending(3), {"p": [[1], [1]], "q": [wanted], "agents": plans})["q"][0])
    assert 3 < low <= high < Fraction(10, 3)
    assert float(low) == pytest.approx(chosen, abs=1e-12)
