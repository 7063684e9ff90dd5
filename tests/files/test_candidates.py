import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._files.candidates import read_candidate, read_claim
from geicheck._files.economies import load
from geicheck._files.writing import save
from geicheck._support.errors import InputError
from tests.core.economies import small
from tests.files.candidates import ECONOMY, P_TILDE, PORTFOLIOS, SIGMA, P, Q, plans

UNITS = np.array([4, 8, 0.5])
"""The numeraire's price in each node's own money."""
IN_MONEY = UNITS[:, None] * P
PRICES = {"p": P, "q": Q}


@pytest.mark.parametrize(
    "data",
    [
        {"p": P, "q": Q, "sigma": SIGMA, "p_tilde": P_TILDE},
        {"P_Tilde": P_TILDE},
        {"p_tilde": 8 * np.array(P_TILDE)},
        {"p_tilde": 8 * np.array(P_TILDE), "q": 8 * np.array(Q), "sigma": SIGMA},
        {"p": P, "sigma": SIGMA, "p_tilde": [], "agents": None},
        {"p": IN_MONEY, "q": 4 * np.array(Q), "sigma": UNITS[0] / UNITS[1:] * SIGMA},
        {"p": IN_MONEY, "p_tilde": P_TILDE},
    ],
)
def test_every_normalisation_gives_the_same_prices(data):
    claim = read_claim(ECONOMY, data)
    assert claim.candidate.to_dict() == {"p": P, "q": Q, "sigma": SIGMA, "p_tilde": P_TILDE, "agents": []}
    assert claim.mismatch == 0


def test_supplied_state_prices_are_kept_even_if_they_do_not_give_q():
    for extra in ({"sigma": [-1, 3]}, {"p_tilde": np.array([[1], [-1], [3]]) * P}):
        candidate = read_candidate(ECONOMY, PRICES | extra)
        assert (candidate.q.tolist(), candidate.sigma.tolist()) == (Q, [-1, 3])
    assert read_candidate(ECONOMY, PRICES).sigma is None


@pytest.mark.parametrize("others", [PRICES, {"sigma": [0.5, 0.2]}])
def test_a_p_tilde_that_contradicts_the_rest_is_not_dropped(others):
    p_tilde = np.array(P_TILDE)
    p_tilde[2, 1] *= 1.25
    claim = read_claim(ECONOMY, others | {"p_tilde": p_tilde})
    assert claim.mismatch == pytest.approx(0.2)
    assert "at down" in claim.mismatch_message


def test_plans_are_matched_by_name_or_else_by_position():
    unnamed = [{key: value for key, value in plan.items() if key != "name"} for plan in plans()]
    for agents in (plans()[::-1], unnamed):
        ann, _ = read_candidate(ECONOMY, PRICES | {"agents": agents}).plans
        assert ann.to_dict() == {
            "name": "Ann",
            "consumption": [[0, 2]] * 3,
            "retention": [[0, 0]] * 3,
            "activities": [],
            "long": [0, 2],
            "short": [1234.5, 0],
        }


def test_portfolios_alone_are_kept_apart_from_plans():
    claim = read_claim(ECONOMY, PRICES | {"agents": [{"portfolio": row} for row in PORTFOLIOS]})
    assert (claim.candidate.plans, claim.portfolios[:, 0].tolist()) == ((), PORTFOLIOS)


def test_absurd_numbers_are_left_to_the_verifier():
    agents = [{"consumption": [[-1e300, 0]] * 3, "long": [-1, 5], "short": [0, 5]}] * 2
    candidate = read_candidate(ECONOMY, {"p": [[1, -3]] * 3, "q": [0, -1], "agents": agents})
    assert (candidate.p[0, 1], candidate.plans[0].long.tolist()) == (-3, [-1, 5])


def test_an_exchange_economy_needs_one_row_of_prices_only():
    candidate = read_candidate(Economy.from_dict(small(states=[])), {"p": [0.25, 0.75]})
    assert (candidate.p.tolist(), candidate.q.tolist()) == ([[1, 3]], [])


def test_a_saved_candidate_comes_back_to_the_last_bit(tmp_path):
    random = np.random.default_rng(0).random
    first = read_candidate(ECONOMY, {"p": random((3, 2)), "q": random(2), "sigma": random(2), "agents": plans()})
    save(first, tmp_path / "first.json")
    assert read_candidate(ECONOMY, tmp_path / "first.json").to_dict() == first.to_dict()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.json", '{"p": [[2, 0.7500], [1.0, "1/2"], [1, 1.250e1]], "q": ["0.70", 3e-5]}'),
        ("c.toml", 'p = [[2, 0.7500], [1.0, "1/2"], [1, 1.250e1]]\nq = ["0.70", 3e-5]'),
        ("piped", 'p = [[2, 0.7500], [1.0, "1/2"], [1, 1.250e1]]\nq = ["0.70", 3e-5]'),
    ],
)
def test_printed_digits_count_trailing_zeros(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    printed = read_claim(ECONOMY, tmp_path / name).printed
    assert printed["p"].values.tolist() == [[2, 0.75], [1, 0.5], [1, 12.5]]
    assert printed["p"].steps.tolist() == [[1, 1e-4], [0.1, 0], [1, 0.01]]
    assert printed["q"].steps.tolist() == [0.01, 1e-5]


def with_ann(**changes):
    return PRICES | {"agents": [plans()[0] | changes, plans()[1]]}


REFUSED = [
    (7, "expected a candidate"),
    ({"q": Q}, "no value for either"),
    ({"p": P}, "'q' is missing"),
    (PRICES | {"sigam": SIGMA}, "Did you mean 'sigma'?"),
    (PRICES | {"results": {}}, "give one of them"),
    (PRICES | {"format": 3}, "newer"),
    (PRICES | {"goods": ["café", "grain"]}, "goods: expected the economy's order"),
    (PRICES | {"economy": {"states": ["down", "up"]}}, "states: expected the economy's order"),
    ({"p": np.transpose(P), "q": Q}, "Transpose"),
    ({"p": P[:1], "q": Q}, "expected 3 rows"),
    ({"p": P, "q": [1, np.nan]}, "found nan at contract 'forward'"),
    ({"p": P, "q": [1, ""]}, "at contract 'forward'"),
    ({"p": [[1, 1], [0, 1], [1, 1]], "q": Q}, "numeraire 'grain', found 0 at node 'up'"),
    ({"p_tilde": [[1, 1], [1, 1], [-1, 1]]}, "found -1 at node 'down'"),
    ({"p": [[1e-300, 1e300]] * 3, "q": Q}, "overflow"),
    (PRICES | {"agents": plans()[:1]}, "no plan for 'Боря'"),
    (PRICES | {"agents": [{"portfolio": [1, 2]}]}, "expected 2 plans"),
    (with_ann(name="Anne"), "Did you mean 'Ann'?"),
    (with_ann(consumption=None), "agent 'Ann': consumption: is missing"),
    (with_ann(consumption=[[None, None]] * 3), "found null"),
    (with_ann(portfolio=None), "portfolio: is missing"),
    (with_ann(long=[0, 2], short=[1, 0]), "expected long − short, -1, found -1234.5"),
    (with_ann(activities=[1]), "activities: expected 0 numbers"),
]


@pytest.mark.parametrize(("data", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_wrong_candidate_is_refused_with_its_cause(data, words):
    with pytest.raises(InputError) as caught:
        read_claim(ECONOMY, data)
    assert words in caught.value.problems[0]


def test_with_one_good_the_contract_prices_are_enough():
    economy = load("xu-arrow")
    assert read_candidate(economy, {"q": [0.4, 0.5]}).p.tolist() == [[1], [1], [1]]
    with pytest.raises(InputError, match="expected prices"):
        read_candidate(load("bde"), {"q": [0.9, 0.6]})
