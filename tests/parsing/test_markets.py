"""Holdings, limits and firms."""

from fractions import Fraction

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._parsing import exact_economy
from tests.core.economies import problems, small


def market(agent=(), **contract):
    return small({"count": 3} | dict(agent), contracts=[{"name": "bond", "delivery": [1, 0]} | contract])


def firms(*technologies, endowment=(1, 1, 0)):
    """Firms over labour, x and y."""
    listed = [{"name": "ABC"[index]} | one for index, one in enumerate(technologies)]
    return small({"endowment": endowment}, {"shares": [0, 1, 1]}, goods=["labour", "x", "y"], firms=listed)


def making(output, formula, **keys):
    return {"output": output, "formula": formula, "owners": {"Ann": 1}} | keys


def test_an_agents_limit_takes_the_place_of_the_contracts():
    data = market({"min_holding": {"bond": "-1/3"}}, min_holding=0, max_holding=2)
    data["agents"] += small({"name": "Bob"})["agents"]
    economy = Economy.from_dict(data)
    assert (economy.min_holdings.tolist(), economy.max_holdings.tolist()) == ([[-1 / 3], [0]], [[2], [2]])
    assert exact_economy(economy).min_holdings[0, 0] == Fraction(-1, 3)


def test_every_new_key_counts_for_equality_and_the_format():
    changed = [
        market(delivery=[1, -1]),
        market(life="long"),
        market(min_holding=-1),
        market(max_holding=1),
        market({"holdings": {"bond": 1}}),
        market() | {"consumption_today": False},
        market() | {"firms": [{"name": "A", "net": [-1, 1]}]},
        market() | {"firms": [{"name": "A", "net": [-1, 2]}]},
        market() | {"firms": [{"name": "A"} | making("wine", "sqrt(grain)")]},
        market() | {"firms": [{"name": "A"} | making("wine", "2 * sqrt(grain)")]},
    ]
    economies = [Economy.from_dict(data) for data in (market(), *changed)]
    assert len(set(economies)) == len(economies)
    assert [economy.to_dict()["format"] for economy in economies] == [1] + [2] * len(changed)
    assert [Economy.from_dict(economy.to_dict()) for economy in economies] == economies


@pytest.mark.parametrize(
    ("formula", "is_constant"),
    [
        ("labour^a * x^(1 - a)", True),
        ("2 / (0.7 / labour + 0.3 / x)", True),
        ("labour * x / (labour + x)", True),
        ("min(labour, 2 * x) + labour", True),
        ("exp(a * log(labour) + (1 - a) * log(2 * x))", True),
        ("labour^a * x^0.5", False),
        ("labour + sqrt(x)", False),
        ("min(labour, 3)", False),
        ("log(1 + labour)", False),
        ("sqrt(0.01 + labour) - 0.1", False),
        ("labour - labour^2", False),
    ],
)
def test_constant_returns_are_recognised(formula, is_constant):
    economy = Economy.from_dict(firms(making("y", formula, parameters={"a": [0.5, 0.5, 0.3, 0.5]})))
    assert economy.firms[0].constant_returns == exact_economy(economy).firms[0].constant_returns == is_constant


@pytest.mark.parametrize(
    "data",
    [
        market({"holdings": {"bond": 0.1}}, min_holding=0.1, max_holding=0.1),
        small(
            {"endowment": [[1, 1], [0, 1], [0, 1], [0, 1]], "holdings": {"bond": 1}}, contracts=market()["contracts"]
        ),
        # Each needs the other's output, and neither good is anybody's endowment.
        firms({"net": [-1, 2, -1]}, {"net": [-1, -1, 2]}, endowment=[1, 0, 0]),
        firms({"net": [-1, 0, 1]}, {"net": [0, -3, 1]}, {"net": [0, 0.3, -0.1]}),
        firms({"net": [-1, 0, 1]}, making("y", "5 * sqrt(x)"), {"net": [0, 1, -1]}),
    ],
    ids=["limits that just add up", "dividends alone", "input and output", "reversible", "a bounded loop"],
)
def test_what_is_only_nearly_wrong_is_accepted(data):
    assert np.isfinite(Economy.from_dict(data).dividends).all()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (market(min_holding=1), "cannot add up to the supply: `min_holding` over all heads is 3, which is more"),
        (market({"holdings": {"bond": 2}}, max_holding=1), "is 3, which is less than the supply of 6"),
        (market({"holdings": {"bond": 1}}, min_holding=1) | {"parents": ["today", "boom", "boom"]}, "after today"),
        (market(min_holding=1, max_holding=-1), "expected at most `max_holding`"),
        (market({"max_holding": {"bond": -1}}, min_holding=0), "agent 'Ann': min_holding: 'bond': expected at most"),
        (market({"holdings": {"bnod": 1}}), "unknown contract 'bnod'. Did you mean 'bond'?"),
        (market({"holdings": [1]}), "expected a table of contracts and numbers"),
        (market({"holdings": {"bond": -2}}), "take away more of it than there is"),
        (market(life="forever"), "life: found 'forever'"),
        (firms({"net": [0, 0, 1]}), "firm 'A': net: the firm makes something from nothing"),
        (
            firms(making("y", "sqrt(1 + labour)")),
            "makes something from nothing at every node: without inputs its output is 1",
        ),
        (
            firms({"net": [-1, 0, 1]}, {"net": [0, -1, 2]}, {"net": [0, 1, -1.9]}),
            "'B', 'C' together make something from nothing",
        ),
        (
            firms({"net": [0, 1, -1]}, making("y", "2 * x + sqrt(labour)")),
            "'A', 'B' together make something from nothing",
        ),
        (firms({"net": [1, 1, -1]}, making("y", "1.1 * sqrt(x * labour)")), "together make something from nothing"),
        (firms(making("y", "log(labour)")), "without inputs the output must be 0"),
        (firms(making("y", "labour * x")) | {"states": []}, "output is not concave"),
        (firms(making("y", "sqrt(labour * y)")), "cannot be an input"),
        (firms(making("y", "kept(x)")), "no meaning for a firm"),
        (firms(making("y", "sqrt(labour)", owners={"Ann": 0.9})), "shares that sum to 1, found a sum of 0.9"),
        (firms(making("y", "sqrt(labour)", owners={"Anne": 1})), "unknown agent 'Anne'"),
        (firms(making("y", "sqrt(labour)", owners=None)), "'owners' is missing"),
        (firms({"output": "y"}), "expected either `net`, or both"),
        (firms({"net": [-1, -1, 1]}, endowment=[0, 1, 0]), "good 'y': no endowment"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_wrong_market_is_refused_with_the_cause(data, words):
    [problem] = problems(data)
    assert words in problem
