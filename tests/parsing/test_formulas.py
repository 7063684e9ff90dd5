import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import geicheck
from geicheck._core.economy import Economy
from geicheck._files.economies import bundled_names
from geicheck._parsing import exact_economy
from geicheck._parsing.formulas.printing import to_text
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._parsing.formulas.syntax import parse
from geicheck._parsing.schema import full_schema
from tests.core.economies import full, problems, small
from tests.parsing.documented import documented_utilities, economy_with
from tests.parsing.trees import agent_with, economy_data, utility_of, value

CASES = sorted((Path(__file__).parents[1] / "cases" / "utility").glob("*.toml"))
VALIDATOR = jsonschema.Draft202012Validator(full_schema())
SCOPE = Scope(("x", "y", "red `wine`"), ("today", "bad year"), (Fraction(1),))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_a_case_survives_saving_and_pickling(path, tmp_path):
    economy = geicheck.load(path)
    assert economy.to_dict()["format"] == (1 if path.stem.startswith("near-linear") else 2)
    assert VALIDATOR.is_valid(economy.to_dict())
    for name in ("copy.toml", "copy.json"):
        geicheck.save(economy, tmp_path / name)
        assert geicheck.load(tmp_path / name) == economy
    assert pickle.loads(pickle.dumps(economy)) == economy
    for ours, exact in zip(economy.agents, exact_economy(economy).agents, strict=True):
        assert getattr(ours.utility, "trees", None) == getattr(exact.utility, "trees", None)


@pytest.mark.parametrize("name", documented_utilities())
def test_each_documented_utility_is_shown_concave(name):
    economy = Economy.from_dict(economy_with(documented_utilities()[name]))
    assert (economy.agents[0].utility.concavity, economy.notes) == ("shown", ())


def closed_form(agent, consumed, kept):
    """The definition in docs/economy-format.md."""
    u = agent.utility

    def f(x):
        a = u.shares[:, :, None]
        if u.elasticity == 1:
            return (x**a).prod(axis=1)
        s, eta = a / a.sum(axis=1, keepdims=True), u.elasticity
        return (s**s).prod(axis=1) * (s ** (1 / eta) * x ** (1 - 1 / eta)).sum(axis=1) ** (eta / (eta - 1))

    def v(x):
        if u.bliss is not None:
            return -(np.maximum(u.bliss - x, 0) ** 2)
        return np.log(x) if u.risk_aversion == 1 else x ** (1 - u.risk_aversion) / (1 - u.risk_aversion)

    if u.retention == "joint":
        return agent.weights @ v(f(consumed) + u.retention_weight * f(kept))
    return agent.weights @ (v(f(consumed)) + u.retention_weight * v(f(kept)))


@pytest.mark.parametrize("name", [*bundled_names(), "full"])
def test_shares_written_as_formulas_have_the_same_values(name):
    economy = Economy.from_dict(full()) if name == "full" else geicheck.load(name)
    plans = np.random.default_rng(0).uniform(0.1, 0.9, (2, len(economy.nodes), len(economy.goods), 4))
    for closed, written in zip(economy.agents, Economy.from_dict(with_formulas(economy)).agents, strict=True):
        assert written.utility.concavity == "shown"
        before = closed_form if hasattr(closed.utility, "shares") else utility_of
        np.testing.assert_allclose(utility_of(written, *plans), before(closed, *plans), rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -4),
        ("2^y^2", 512),
        ("x**-1 * 4 / x / 2", 0.5),
        ("x - y - 1", -2),
        ("ln(exp(x)) + sqrt(x + 2) - max(x, y, 1) * min(x, y)", -2),
        ("`red ``wine``` * (1/5) - 1e1 * kept(x)", -39),
    ],
)
def test_the_grammar_and_printing(text, expected):
    tree, plan = parse(text, SCOPE), np.array([[[2.0], [3.0], [5.0]]])
    for same in (tree, parse(to_text(tree, SCOPE.goods, SCOPE.nodes), SCOPE)):
        assert value(same, None, plan, 2 * plan) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("utility", "message"),
    [
        ({"formula": "log(grain) + log(wien)"}, "column 18, at 'wien)': unknown name 'wien'. Did you mean 'wine'?"),
        ({"formula": "sqr(grain)"}, "Did you mean 'sqrt'?"),
        ({"formula": "2 grain"}, "To multiply, write *"),
        ({"formula": "log(grain"}, "at the end: expected ')'"),
        ({"formula": "__import__('os')"}, "unknown function '__import__'"),
        ({"formula": "grain.real"}, "unexpected '.'"),
        ({"formula": "grain \x1b"}, "unexpected '\\x1b'"),
        ({"formula": ""}, "expected a number, a name or '('"),
        ({"formula": 3}, "expected a formula in quotes"),
        ({"formula": ["grain", "wine"]}, "expected 4 formulas"),
        ({"formula": "E(grain)"}, "belongs in `lifetime`"),
        ({"lifetime": "grain + E(grain)"}, "goes inside today()"),
        ({"lifetime": "at('bom', grain)"}, "Did you mean 'boom'?"),
        ({"lifetime": "cvar(grain, 2)"}, "above 0 and at most 1"),
        ({"formula": "grain + " * 2000 + "1"}, "limit of 10,000"),
        ({"formula": "(" * 4000 + "grain" + ")" * 4000}, "limit is 30 levels"),
        ({"formula": "-" * 4000 + "grain"}, "limit is 30 levels"),
        ({"formula": "grain + 9^9^9^9"}, "limit of 1,000,000"),
        ({"formula": "grain^a", "parameters": {"a": -1e9}}, "limit of 1,000,000"),
        ({"formula": "grain * 10^999999"}, "limit of 1e300"),
        ({"formula": "grain * exp(exp(exp(9)))"}, "limit of 1e300"),
        ({"formula": "1e999999999 * grain"}, "that a double can hold"),
        ({"formula": "grain^(1 - g) / (1 - g)", "parameters": {"g": 1}}, "divides by zero"),
        ({"formula": "log(-grain)"}, "is not defined"),
        ({"formula": "-grain"}, "increases in no good"),
        ({"formula": "log(grain - 1)"}, "not everybody can subsist"),
        ({"formula": "log(wine)"}, "Put 'wine' first instead"),
        ({"formula": "grain", "may_be_negative": ["wine"]}, "would sell it there without limit"),
        ({"formula": "grain", "may_be_negative": ["gain"]}, "Did you mean 'grain'?"),
        ({"formula": "grain", "parameters": {"wine": 1}}, "already the name of a good"),
        ({"formula": "a * grain", "parameters": {"a": [1, 2]}}, "parameters: a: expected 4"),
        ({"formula": "grain", "assume_concave": "yes"}, "expected true or false"),
        ({"formula": "grain", "shares": [1, 1]}, "shares: cannot be given beside `formula`"),
        ({"formula": "grain", "lifetime": "E(grain)"}, "lifetime: cannot be given beside `formula`"),
        ({"shares": [1, 1], "parameters": {"a": 1}}, "It needs a `formula`"),
        ({"shares": [0.5, 0.5], "bliss": 9, "intertemporal_elasticity": 2}, "bliss: cannot be given"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_mistake_is_named(utility, message):
    assert message in problems(small({"utility": utility}))[0]


def test_a_lifetime_holds_its_own_discounting():
    assert "discount: has no meaning" in problems(economy_data({"lifetime": "E(x)"}, discount=0.9))[0]


def test_what_is_switched_off_asks_for_nothing():
    agent = agent_with({"formula": "log(x - 2) + a * log(y)", "parameters": {"a": [1, 0, 1]}}, beliefs=[1, 0])
    assert agent.utility.depends_on.consumed.tolist() == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert agent.min_consumption[:, 0].tolist() == [2, 2, 0]
    assert utility_of(agent, np.array([[3.0, 1, 0], [3, 0, 0], [0, 0, 0]])[..., None]) == 0


def test_equality_sees_the_function_and_not_its_spelling():
    def economy(formula="a*log(x)", a=2, **more):
        return Economy.from_dict(economy_data({"formula": formula, "parameters": {"a": a}} | more))

    assert economy() == economy("a * ln( x )", a=[2, 2, 2])
    assert len({economy(), economy(a=3), economy("a*log(y)"), economy(may_be_negative="x")}) == 4


def test_the_format_is_the_oldest_that_holds_the_economy():
    assert Economy.from_dict(full() | {"format": 2}).to_dict()["format"] == 1
    for data in (economy_data({"shares": [0, 1, 1]}), economy_data({"shares": [1, 1, 1]}, beliefs=[0, 1])):
        assert Economy.from_dict(data | {"format": 1}).to_dict()["format"] == 2


def test_an_economy_without_formulas_imports_none_of_this():
    code = "import geicheck, sys; geicheck.load('bde'); print(*(name for name in sys.modules if 'geicheck' in name))"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "_parsing.utility" in modules
    assert ".form" not in modules and "expressions" not in modules
