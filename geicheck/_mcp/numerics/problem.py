"""A square `pyomo.mpec` model as a function F of a vector x."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.common.gc_manager import PauseGC
from pyomo.mpec import Complementarity

from geicheck._mcp.numerics.evaluation import ChainedFunctions, Functions, Indices
from geicheck._support.arrays import Array

Mask = NDArray[np.bool_]

_LONG_SUM = 12
"""A sum with fewer terms is not worth evaluating apart."""


def conditions(model: pyo.ConcreteModel) -> list[tuple[Any, Any, Any]]:
    """Each condition, its function and its variable.

    A condition is `complements(F == 0, x)` for a free x, or `complements(F >= 0, x >= 0)`.
    """
    found = []
    for condition in model.component_data_objects(Complementarity, descend_into=False):
        relation, partner = condition._args
        if partner.is_variable_type():
            found.append((condition, relation.arg(0), partner))
        else:
            found.append((condition, relation.arg(1), partner.arg(1)))
    return found


def assign(variables: Iterable[Any], x: Array) -> None:
    """Give Pyomo variables these values."""
    for variable, value in zip(variables, x.tolist(), strict=True):
        if variable is not None:
            variable.set_value(value, skip_validation=True)


class Problem:
    """F(x) for a model whose every condition pairs one function with one variable.

    `variables` fixes the order of x, with None for unused places. F has the same order: entry i is the function
    paired with variable i, or zero. Fixed variables are part of x too, so they can change between evaluations.
    `sums` are named expressions that may be long; none of them may contain another.
    """

    def __init__(self, model: pyo.ConcreteModel, variables: Sequence[Any], sums: Iterable[Any] = ()) -> None:
        self.model, self.variables = model, variables
        _, functions, partners = zip(*conditions(model), strict=True)
        long = [each for each in sums if each.expr.is_expression_type() and each.expr.nargs() >= _LONG_SUM]
        with PauseGC():
            self._functions = ChainedFunctions(functions, variables, long) if long else Functions(functions, variables)
        place = {id(variable): i for i, variable in enumerate(variables)}
        self._rows = np.array([place[id(variable)] for variable in partners])
        rows, columns = self._functions.entries
        self.entries: tuple[Indices, Indices] = self._rows[rows], columns
        """The row and the column of each value of `jacobian`. Repeated entries add up."""
        self.paired: Mask = np.isin(np.arange(len(variables)), self._rows)
        self.bounded: Mask = np.array([variable is not None and variable.has_lb() for variable in variables])

    def values(self, x: Array) -> Array:
        """F(x)."""
        values = np.zeros(len(x))
        values[self._rows] = self._functions.values(x)
        return values

    def jacobian(self, x: Array) -> Array:
        """The derivatives of F at x, in the order of `entries`."""
        return self._functions.jacobian(x)

    def error(self, x: Array, values: Array, unknown: Mask) -> float:
        """The largest natural residual: |F| for a free variable and |min(x, F)| for a bounded one."""
        largest = float(np.abs(np.where(self.bounded, np.minimum(x, values), values)[unknown]).max(initial=0.0))
        return np.inf if np.isnan(largest) else largest
