"""B has nothing today, and borrows from a very risk-averse A at a price that is all but zero."""

import pytest

from geicheck._verifier import judge
from tests.verifier.builders import candidate, column, economy

AVERSION = 30


def lending(loan, gift=0.0, endowment=100):
    """A is content with `loan` at this price. B, with log utility, would borrow half its endowment at any price."""
    lender = {"endowment": column(1, 1), "utility": {"shares": [1], "risk_aversion": AVERSION}}
    market = economy([lender, {"endowment": column(0, endowment)}], states=1, contracts=[[1]])
    q = (1 + loan) ** -AVERSION
    plans = [
        {"consumption": column(1 - q * loan, 1 + loan), "portfolio": [loan]},
        {"consumption": column(q * loan + gift * q, endowment - loan), "portfolio": [-loan]},
    ]
    return market, candidate(market, q=[q], plans=plans)


@pytest.mark.parametrize("tol", [1e-9, 1e-6])
def test_the_true_loan_is_accepted(tol):
    assert judge(*lending(50), tol).accepted


@pytest.mark.parametrize("tol", [1e-9, 1e-6])
@pytest.mark.parametrize("loan", [3, 49, 51, 90])
@pytest.mark.parametrize("gift", [False, True], ids=["within budget", "content thanks to a gift of next to nothing"])
def test_a_wrong_loan_is_rejected_though_all_sums_are_tiny(loan, gift, tol):
    judgement = judge(*lending(loan, gift * (100 - 2 * loan)), tol)
    assert not judgement.accepted
    assert judgement.errors["budget"] < 1e-12 < tol < judgement.errors["optimality"]
    assert "agent B" in judgement.message


def test_a_contract_that_cannot_be_sold_funds_nothing():
    """A bond has an ordinary price, but B has nothing in s1 either, so it lives on its claim to s2 alone."""
    lender = {"endowment": column(1, 1, 1), "utility": {"shares": [1], "risk_aversion": AVERSION}}
    market = economy([lender, {"endowment": column(0, 0, 100)}], states=2, contracts=[[1], column(0, 1)])

    def point(loan):
        cheap = (1 + loan) ** -AVERSION / 2
        spent = cheap * (100 - loan) * 2
        plans = [
            {"consumption": column(1, 1, 1 + loan), "portfolio": [-spent, loan + spent]},
            {"consumption": column(spent, spent, 100 - loan), "portfolio": [spent, -loan - spent]},
        ]
        return candidate(market, q=[0.5 + cheap, cheap], plans=plans)

    # Log utility spends its wealth in the ratios 1 : 1/2 : 1/2, so a quarter stays in s2.
    assert judge(market, point(75), 1e-9).accepted
    assert not judge(market, point(5), 1e-6).accepted
