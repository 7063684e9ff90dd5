"""The embedded solver and Pyomo get the same conditions: the same values, and the Jacobian of the .nl file."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from geicheck import Economy, _planted, load
from geicheck._mcp.algebra.symbolic import SymbolicPoint, pairs
from geicheck._mcp.model import EquilibriumModel, ScaledEconomy
from geicheck._mcp.numerics import Problem
from geicheck._mcp.numerics.ipopt import pounce
from geicheck._mcp.numerics.nl import write_nl
from geicheck._mcp.starts import generic_start
from tests.mcp.solving import CASES
from tests.parsing.documented import documented_utilities, economy_with


def assert_same_conditions(economy):
    with np.errstate(all="ignore"):
        mcp = EquilibriumModel.of(ScaledEconomy.of(economy))
        variables = mcp.variables
        x = generic_start(mcp).vector + variables.exists * np.random.default_rng(0).uniform(
            0.01, 0.1, len(variables.exists)
        )
        problem, symbols = Problem(variables, mcp.conditions, variables.paired), SymbolicPoint(variables)
        symbols.require(mcp.conditions(symbols))
        plain, (values, entries) = problem.values(x), problem.linearised(x)
    symbols.assign(x)
    place = {id(variable): i for i, variable in enumerate(symbols.vector[problem.unknown])}
    functions = {place[id(variable)]: function for _, function, variable in pairs(symbols.model)}
    expected = [pyo.value(functions[row]) for row in range(len(place))]
    written = pyo.ConcreteModel()
    written.rows = pyo.Constraint(range(len(place)), rule=lambda _, row: functions[row] == 0)
    file = write_nl(written)
    reader, (rows, columns) = pounce().parse_nl_text(file.text), np.zeros((2, len(place)), int)
    rows[:], columns[:] = [row.index() for row in file.rows], [place[id(column)] for column in file.columns]
    jacobian, pattern = np.zeros((len(place), len(place))), reader.jacobian_structure()
    jacobian[rows[pattern[0]], columns[pattern[1]]] = reader.jacobian(reader.x0)
    np.testing.assert_allclose([plain, values], [expected, expected], rtol=1e-11, atol=1e-11)
    ours = sparse.coo_array((entries.values, (entries.rows, entries.columns)), shape=jacobian.shape).toarray()
    np.testing.assert_allclose(ours, jacobian, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("family", _planted.ALL_FAMILIES)
def test_on_each_planted_family(family):
    assert_same_conditions(_planted.plant(family, 0)[0])


@pytest.mark.parametrize("name", ["bde", "retention"])
def test_on_bundled_economies(name):
    assert_same_conditions(load(name))


@pytest.mark.parametrize(
    "name", ["Habit", "Mean and standard deviation", "Maxmin", "Conditional value at risk", "CARA"]
)
def test_on_each_kind_of_auxiliary_variable(name):
    assert_same_conditions(Economy.from_dict(economy_with(dict(documented_utilities())[name])))


@pytest.mark.parametrize("aversion", [1, 5])
def test_on_recursive_utility(aversion):
    data = load(CASES / "trees/uneven.toml").to_dict()
    data["agents"][0]["utility"] |= {"risk_aversion": aversion, "intertemporal_elasticity": 1.5}
    assert_same_conditions(Economy.from_dict(data))
