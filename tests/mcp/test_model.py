"""The Pyomo model that users get is square, and says the same as the economy, by Pyomo's own arithmetic."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.visitor import identify_variables

from geicheck import _mcp, _planted, load
from geicheck._mcp.algebra.symbolic import pairs as conditions
from tests.edges.builders import agent, economy
from tests.mcp.solving import CASES, solve


def residual(model):
    return max(
        abs(pyo.value(function) if variable.lb is None else min(pyo.value(function), variable.value))
        for _, function, variable in conditions(model)
    )


def table(expression, *axes):
    return np.reshape([pyo.value(each) for each in expression.values()], [len(axis) for axis in axes])


@pytest.mark.parametrize("family", [*_planted.FAMILIES, "kinked", "mixed-markets", "tree-mixed"])
def test_every_unknown_has_one_condition_and_appears_in_some_function(family):
    model = _mcp.build_model(_planted.plant(family, 0)[0])
    unknowns = sorted(each.name for each in model.component_data_objects(pyo.Var) if not each.fixed)
    pairs = conditions(model)
    assert sorted(variable.name for _, _, variable in pairs) == unknowns
    used = {each.name for _, function, _ in pairs for each in identify_variables(function, include_fixed=False)}
    assert used == set(unknowns)


@pytest.mark.parametrize("name", ["bde", "kubler-two-assets", "retention-revised", "xu-arrow"])
def test_the_solution_satisfies_the_model_and_the_generic_start_does_not(name):
    candidate, _ = solve(load(name))
    assert residual(_mcp.build_model(load(name), candidate)) < 1e-10
    assert residual(_mcp.build_model(load(name))) > 1e-2


@pytest.mark.parametrize(
    "family",
    [
        "incomplete",
        "redundant",
        "ces",
        "storage",
        "production",
        "issuing-costs",
        "smooth",
        "limits",
        "no-consumption-today",
        "decreasing-returns",
        "tree-long-lived",
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_planted_equilibrium_satisfies_the_model(family, seed):
    assert residual(_mcp.build_model(*_planted.plant(family, seed))) < 1e-10


@pytest.mark.parametrize("family", ["ces", "retention-joint", "retention-separate", "production", "issuing-costs"])
def test_the_readings_are_in_the_economys_own_terms(family):
    planted, truth = _planted.plant(family, 1)
    model = _mcp.build_model(planted, truth)
    nodes, goods = planted.nodes, planted.goods
    np.testing.assert_allclose(table(model.p, nodes, goods), truth.p, rtol=1e-10)
    np.testing.assert_allclose(table(model.q, planted.contracts), truth.q, rtol=1e-10)
    for quantities, field in [(model.c, "consumption"), (model.w, "retention")]:
        expected = [getattr(plan, field) for plan in truth.plans]
        np.testing.assert_allclose(table(quantities, planted.agents, nodes, goods), expected, rtol=1e-9, atol=1e-30)
    for one, plan in zip(planted.agents, truth.plans, strict=True):
        levels = [pyo.value(model.y[one.name, activity.name]) for activity in one.activities]
        np.testing.assert_allclose(levels, plan.activities, rtol=1e-10)


def test_contract_prices_are_the_value_of_deliveries_at_the_modified_prices():
    bde = load("bde")
    model = _mcp.build_model(bde)
    p_tilde = table(model.p_tilde, bde.nodes, bde.goods)
    np.testing.assert_allclose(table(model.q, bde.contracts), np.tensordot(bde.deliveries, p_tilde[1:]))
    np.testing.assert_allclose(table(model.sigma, bde.states), p_tilde[1:, 0])


def test_components_are_indexed_by_the_users_names():
    model = _mcp.build_model(load("bde"))
    assert ("A", "s2") in model.budget
    assert ("today", "good1") in model.goods_market
    assert model.spending["B", "s3", "consumption"].lb == 0


def test_released_components_keep_their_names_and_keys():
    model, (one, good, state) = _mcp.build_model(load("bde")), ("A", "good1", "s1")
    for name, key in [
        ("position", (one, 0)),
        ("tilt", 0),
        ("basis", (state, 0)),
        ("coordinates", (0, 0)),
        ("stake", (state, 0)),
        ("premium", (one, state)),
        ("prior", state),
        ("log_state_price", state),
        ("spending_on", ("today", good)),
        ("expenditure", (one, "today")),
    ]:
        assert key in model.component(name), name


def test_in_a_tree_keys_name_the_node_too():
    uneven = load(CASES / "trees/uneven.toml")
    answer, _ = solve(uneven)
    model = _mcp.build_model(uneven, answer)
    assert ("A", "u", 1) in model.position
    assert pyo.value(model.q["u", "stock"]) == pytest.approx(answer.q_by_node[1, 1])


def test_what_must_be_zero_has_no_variable():
    hermit = economy(agent([[1, 1], [0, 0]], [1, 0]), agent([[1, 1], [2, 3]], [[1, 1], [1, 0]]))
    model = _mcp.build_model(hermit)
    assert ("agent0", "s1") not in model.log_multiplier
    assert ("s1", "good1") not in model.log_price
    assert pyo.value(model.p["s1", "good1"]) == 0
