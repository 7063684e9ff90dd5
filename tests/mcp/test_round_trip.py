"""A model that somebody has solved is a candidate like any other."""

import json
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import geicheck
from geicheck import InputError, _planted
from tests.edges.builders import agent, economy


def solved_outside(source):
    """A clone of the model, solved through Pyomo by the program that comes with POUNCE."""
    model = pyo.TransformationFactory("mpec.simple_nonlinear").create_using(geicheck.mcp_model(source))
    model.nothing = pyo.Objective(expr=0)
    pyo.SolverFactory("asl:pounce").solve(model, options={"tol": 1e-12, "bound_relax_factor": 0})
    return model


def test_a_model_solved_by_an_outside_program_is_verified_proved_and_used_as_a_start():
    model = solved_outside("bde")
    assert geicheck.verify("bde", model).verdict == "equilibrium"
    np.testing.assert_allclose(model.to_dict()["q"], [0.92035, 0.66012], atol=5e-6)
    assert geicheck.solve("bde", "mcp", model).stats["newton_steps"] <= 2
    assert pyo.value(geicheck.mcp_model("bde", model).q["bond"]) == pytest.approx(0.92035, abs=5e-6)
    assert geicheck.prove("bde", model).verdict == "proved"


def test_an_unsolved_model_is_rejected():
    assert geicheck.verify("bde", geicheck.mcp_model("bde")).verdict != "equilibrium"


@pytest.mark.parametrize(
    "family",
    [
        "redundant",
        "retention-joint",
        "production",
        "issuing-costs",
        "smooth",
        "limits",
        "decreasing-returns",
        "tree-long-lived",
    ],
)
def test_the_model_gives_back_the_equilibrium_that_it_was_set_at(family):
    planted, truth = _planted.plant(family, 0)
    answer = json.loads(json.dumps(geicheck.mcp_model(planted, truth).to_dict()))
    np.testing.assert_allclose(answer["q"], truth.q, rtol=1e-10)
    assert geicheck.verify(planted, answer).verdict == "equilibrium"


def test_a_wrong_price_of_a_costly_contract_is_judged_and_not_put_right():
    costly = economy(agent([1, 3]), agent([3, 1]), contracts=[{"delivery": [1], "issuing_cost": [0.05]}])
    model = geicheck.mcp_model(costly, geicheck.solve(costly, "mcp"))
    [spread], [q] = model.spread.values(), model.q.values()
    spread.value += 0.1
    assert model.to_dict()["q"] == pytest.approx([pyo.value(q)])
    assert geicheck.verify(costly, model).verdict != "equilibrium"


@pytest.mark.parametrize("copy", [lambda model: model.clone(), lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_reads_its_own_variables(copy):
    model = geicheck.mcp_model("bde")
    before, other = model.to_dict(), copy(model)
    other.log_price["today", "good1"].value += 1
    assert other.to_dict()["p"][0][1] == pytest.approx(before["p"][0][1] * np.e)
    assert model.to_dict() == before


@pytest.mark.parametrize("value", [None, float("nan"), float("inf")])
def test_a_variable_without_a_number_is_named(value):
    model = geicheck.mcp_model("bde")
    model.log_price["s1", "good1"].value = value
    with pytest.raises(InputError, match=r"log_price\[s1,good1\]"):
        geicheck.verify("bde", model)
