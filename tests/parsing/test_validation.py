from fractions import Fraction

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._parsing.limits import MAX_PROBLEMS
from tests.core.economies import full, problems, small

BOND = {"name": "bond", "delivery": [1, 0]}
NO_WINE_TOMORROW = [[1, 1], [1, 0], [1, 0], [1, 0]]
BREW = {"name": "brew", "input": [1, 0], "output": [0, 1]}
ANN = small()["agents"][0]
LOOP = []
LOOP.append(LOOP)

REFUSED = [
    (small({"endowmnet": 1}), "agent 'Ann': unknown key 'endowmnet'. Did you mean 'endowment'?"),
    (small({"bliss": 5}), "It belongs in an agent's `utility`"),
    (small(utility={"storage": [1, 0]}), "It belongs at the top level"),
    (small(Goods=["a", "b"]), "goods: given twice"),
    (small(format=3, novelty=1), "newer than this release reads (2)"),
    (small(format=0.5), "format: expected 1"),
    ([1, 2], "expected a table of keys, found a list"),
    ({"agents": [ANN]}, "the key 'goods' is missing"),
    (small(agents=[]), "at least one agent"),
    (small(goods=2), "goods: expected a list of names, found 2"),
    (small(goods=["a", "a "]), "goods: duplicate name 'a'"),
    (small(goods=["caf\xe9", "cafe\u0301"]), "duplicate name"),
    (small(goods=["a", "\ud800"]), "valid Unicode"),
    (small(states=["Today", "b", "c"]), "tomorrow's states only"),
    (small(agents=[ANN, ANN]), "agents: duplicate name 'Ann'"),
    (small(contracts=[{"delivery": [1, 0]}]), "contract 1: the key 'name' is missing"),
    (small({"utility": None}), "the key 'utility' is empty"),
    (small({"endowment": [[1] * 4, [2] * 4]}), "found 2 rows of 4. Transpose it"),
    (small({"endowment": [[1, 2]] * 3}), "Is today's row missing?"),
    (small({"endowment": [1] * 8}), "one list per node"),
    (small({"endowment": [[1, 2], [1, 2], [1], [1, 2]]}), "2 in row 1 and 1 in row 3"),
    (small({"endowment": 5}), "found a single value"),
    (small({"endowment": LOOP}), "nested more than 3 deep"),
    (small({"endowment": [[1, 2], [1, 2], [1, -2], [1, 2]]}), "found -2 at node 'normal', good 'wine'"),
    (small({"endowment": [np.nan, np.inf]}), "found nan at good 'grain' (and 1 more"),
    (small({"endowment": [True, 1]}), "expected a number, found true"),
    (small({"endowment": np.array([1j, 1])}), "type complex"),
    (small({"endowment": ["0,5", 1]}), "write decimals with a point"),
    (small({"endowment": ["1/0", 1]}), "finite"),
    (small({"endowment": ["1e999999999", 1]}), "a double can hold"),
    (small({"endowment": ["1e-999999999/3", 1]}), "a double can hold"),
    (small({"endowment": ["1e300/1e-300", 1]}), "a double can hold"),
    (small({"endowment": [10**5000, 1]}), "a huge integer"),
    (small({"endowment": [Fraction(1, 3**9000), 1]}), "limit of 1,000 characters"),
    (small({"endowment": [1e308, 1], "count": 10}), "Use larger units"),
    (small({"count": 0}), "count: expected a positive number, found 0"),
    (small({"discount": "high"}), "discount: expected a number"),
    (small(contracts=[BOND | {"delivery": [[1, 0]] * 4}]), "contract 'bond': delivery: expected 3 rows"),
    (small(contracts=[BOND | {"issuing_cost": [-1, 0]}]), "issuing_cost: expected a non-negative"),
    (small(contracts=[BOND], states=[]), "the economy has no `states`"),
    (small({"activities": [BREW]}, states=[]), "activity 'brew': pays off tomorrow"),
    (small({"activities": [BREW | {"input": [0, 0]}]}), "activity 'brew': input: expected some input"),
    (small(storage=[[1, 0]] * 3), "or one such matrix per state (3); found 3 rows of 2"),
    (small(storage=[[1, 0]]), "found 1 row of 2"),
    (small(probabilities=[]), "found a list of 0"),
    (small(probabilities=[0.5, 0.5, 0]), "found 0 at state 'slump'"),
    (small(probabilities=[0.33, 0.33, 0.329]), "within 0.01 of 1, found 0.989"),
    (small({"beliefs": [1, 1, 1]}), "agent 'Ann': beliefs: expected a sum"),
    (small(utility={"bliss": 5, "risk_aversion": 2}), "found both"),
    (small(utility={"retention": "seperate"}), "Did you mean 'separate'?"),
    (small(utility={"shares": [[1, 1], [1, 1], [0, 1], [1, 1]]}), "nobody wants it at node 'normal'"),
    (small({"endowment": NO_WINE_TOMORROW}), "good 'wine': no endowment, storage or activity"),
    (small({"endowment": NO_WINE_TOMORROW}, contracts=[BOND | {"delivery": [0, 1]}]), "good 'wine'"),
    (small({"endowment": NO_WINE_TOMORROW}, storage=[[0, 1], [0, 0]]), "good 'wine'"),
    (small({"endowment": [[1, 0], [1, 1], [1, 1], [1, 1]]}, storage=[1, 1]), "at node 'today'"),
    (
        small(
            {"endowment": [1, 0], "activities": [BREW | {"input": [1, 1]}]},
            {"shares": [[1, 0], [1, 1], [1, 0], [1, 0]]},
        ),
        "supply it at node 'boom'",
    ),
]


@pytest.mark.parametrize(("data", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_one_mistake_gives_one_message_with_its_cause(data, words):
    [problem] = problems(data)
    assert words in problem


def test_all_problems_come_at_once():
    data = full() | {"stroage": 1, "probabilities": [1, 1, 1]}
    data["contracts"][0]["delivery"] = [1, 0, 0]
    data["agents"][0]["endowment"][0][0] = -1
    data["agents"][0]["utility"]["shares"] = [1, 1]
    data["agents"][1]["name"] = "Ann"
    found = problems(data)
    for words in ("stroage", "probabilities", "delivery", "endowment", "not concave", "duplicate"):
        assert sum(words in problem for problem in found) == 1
    assert len(found) == 6


def test_a_repeated_mistake_is_cut_short():
    found = problems(small(agents=[ANN | {"name": f"a{index}", "count": -1} for index in range(500)]))
    assert len(found) == MAX_PROBLEMS + 1


@pytest.mark.parametrize(
    "data",
    [
        small(states=[]),
        small({"count": 0.5, "discount": 7}),
        small({"endowment": [1, 0]}, {"shares": [1, 0]}),
        small({"endowment": NO_WINE_TOMORROW}, {"shares": [[1, 1], [1, 0], [1, 0], [1, 0]]}),
        small({"endowment": NO_WINE_TOMORROW}, storage=[0, 1]),
        small({"endowment": NO_WINE_TOMORROW}, storage=[[0, 0], [1, 0]]),
        small({"endowment": NO_WINE_TOMORROW, "activities": [BREW]}),
        small({"activities": [BREW | {"input": [0, 0], "output": [0, 0]}]}),
        small(agents=[ANN, ANN | {"name": "ann", "endowment": [[0, 0], [1, 1], [0, 0], [1, 1]]}]),
        small(contracts=[BOND, BOND | {"name": "same"}, {"name": "void", "delivery": [0, 0]}]),
        small({"endowment": [1e-12, 1e12]}, {"risk_aversion": 500, "elasticity": 1 + 1e-12}),
        small(probabilities=[1e-300, 0.5, 0.5], states=[1, 2, 3]),
    ],
)
def test_edges_of_the_model_are_accepted_without_remark(data):
    assert Economy.from_dict(data).notes == ()


@pytest.mark.parametrize("probabilities", [[0.333] * 3, [0.33] * 3, [0.34, 0.34, 0.33], [0.3333333333] * 3])
def test_probabilities_near_one_are_rescaled_with_a_note(probabilities):
    economy = Economy.from_dict(small(probabilities=probabilities))
    assert economy.probabilities == pytest.approx(np.array(probabilities) / sum(probabilities), rel=1e-15)
    assert "rescaled" in economy.notes[0]


def test_rounding_in_a_double_earns_no_note():
    states = list("abcdefghij")
    assert Economy.from_dict(small(states=states, probabilities=[0.1] * 10)).notes == ()


def test_what_can_have_no_effect_earns_a_note():
    assert "no effect" in Economy.from_dict(small(states=[], storage=[1, 0])).notes[0]
    pauper = ANN | {"name": "Bob", "endowment": [0, 0]}
    assert "agent 'Bob'" in Economy.from_dict(small(agents=[ANN, pauper])).notes[0]


def test_shares_that_are_rescaled_earn_a_note_where_their_sum_would_matter():
    def notes(elasticity, **top):
        return Economy.from_dict(small(utility={"shares": [1, 1], "elasticity": elasticity}, **top)).notes

    [note] = notes(1 + 1e-9)
    assert "the sum is 2 at every node; rescaled to 1, because elasticity is not 1" in note
    assert notes(1) == notes(2, states=[]) == ()


def has_a_convex_chord(degree, form):
    """Brute force, over the index levels of consumption and retention."""
    gamma, rho = form.get("risk_aversion", 1), form.get("retention_weight", 0)

    def v(x):
        if "bliss" in form:
            return -((form["bliss"] - x) ** 2)
        return np.log(x) if gamma == 1 else x ** (1 - gamma) / (1 - gamma)

    def u(point):
        c, w = point**degree
        return v(c) + rho * v(w) if form.get("retention") == "separate" else v(c + rho * w)

    a, b = np.random.default_rng(0).uniform(0.01, 1, (2, 2, 20_000))
    return bool((u((a + b) / 2) < (u(a) + u(b)) / 2 - 1e-9).any())


@pytest.mark.parametrize("degree", [0.99, 1, 1.2, 2, 2.5])
@pytest.mark.parametrize("curve", [{"bliss": 5}, {"risk_aversion": 0.5}, {}, {"risk_aversion": 3}])
@pytest.mark.parametrize(
    "retention", [{}, {"retention_weight": 0.5}, {"retention_weight": 0.5, "retention": "separate"}]
)
def test_a_utility_is_refused_exactly_when_it_is_not_concave(degree, curve, retention):
    form = curve | retention | {"shares": [degree / 2] * 2}
    if has_a_convex_chord(degree, form):
        assert "not concave" in problems(small(utility=form))[0]
    else:
        assert Economy.from_dict(small(utility=form)).agents[0].utility.shares[0].sum() == degree
    assert Economy.from_dict(small(utility=form | {"elasticity": 2})).agents[0].utility.elasticity == 2


def test_shares_that_exceed_one_by_rounding_alone_are_concave():
    data = small({"endowment": [1] * 6}, {"shares": [0.166666666666667] * 6, "bliss": 5}, goods=list("abcdef"))
    assert Economy.from_dict(data).agents[0].utility.shares[0].sum() > 1


def names(count):
    return [f"n{index}" for index in range(count)]


@pytest.mark.parametrize(
    "data",
    [
        small(goods=names(1001)),
        small(goods=names(1000), states=names(5000)),
        small(goods=names(1000), states=names(200)),
        small(agents=[ANN] * 10**6),
        small({"endowment": np.broadcast_to(1.0, (10**6, 10**6))}),
        small({"endowment": [[1] * 10**4] * 10**4}),
        small(name="x" * 1001),
    ],
)
def test_a_huge_economy_is_refused_before_it_is_expanded(data):
    assert "limit" in problems(data)[0]
