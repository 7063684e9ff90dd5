"""Values and sparse derivatives of Pyomo expressions, at compiled speed."""

import importlib
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.repn.plugins.nl_writer import NLWriter

from geicheck._support.arrays import Array

Indices = NDArray[np.intp]


@cache
def pounce() -> ModuleType:
    """The POUNCE library. It reads its log level once, on import, and by default it chatters on standard error."""
    chosen = "RUST_LOG" in os.environ
    os.environ.setdefault("RUST_LOG", "off")
    try:
        return importlib.import_module("pounce")
    finally:
        if not chosen:
            del os.environ["RUST_LOG"]


def write_nl(model: pyo.ConcreteModel) -> tuple[str, Any]:
    """The model in AMPL's .nl format with nothing left out, and the order of its `constraints` and `variables`."""
    text = io.StringIO()
    written = NLWriter().write(model, text, linear_presolve=False, skip_trivial_constraints=False, scale_model=False)
    return text.getvalue(), written


class Functions:
    """Expressions as functions of a vector x that holds the values of `variables`, fixed ones included."""

    def __init__(self, expressions: Sequence[Any], variables: Sequence[Any]) -> None:
        # The evaluator reads no complementarity rows, so it gets the expressions as equations.
        scratch = pyo.ConcreteModel()
        scratch.functions = pyo.Constraint(range(len(expressions)), rule=lambda _, row: expressions[row] == 0)
        with _unfixed(variables):
            text, written = write_nl(scratch)
        self._evaluator = pounce().parse_nl_text(text)
        place = {id(variable): i for i, variable in enumerate(variables)}
        self._columns = np.array([place[id(variable)] for variable in written.variables])
        rows = np.array([row.index() for row in written.constraints])
        self._order, self._constants = np.argsort(rows), np.array(self._evaluator.g_l)
        pattern = self._evaluator.jacobian_structure()
        self.entries: tuple[Indices, Indices] = rows[pattern[0]], self._columns[pattern[1]]
        """The row and the column of each value of `jacobian`."""

    def values(self, x: Array) -> Array:
        return (self._evaluator.constraints(x[self._columns]) - self._constants)[self._order]

    def jacobian(self, x: Array) -> Array:
        return self._evaluator.jacobian(x[self._columns])


class ChainedFunctions:
    """The same, as F(x, y(x)), where y are named expressions inside F, none of which contains another.

    The evaluator prepares second derivatives too, at a cost that is the square of the number of variables in a term
    such as log Σ. Taking such a sum out as y keeps that cost linear. An entry of the Jacobian may be repeated.
    """

    def __init__(self, expressions: Sequence[Any], variables: Sequence[Any], parts: Sequence[Any]) -> None:
        self._inner = Functions([part.expr for part in parts], variables)
        with _replaced(parts) as stand_ins:
            self._outer = Functions(expressions, [*variables, *stand_ins])
        (rows, columns), (inner_rows, inner_columns) = self._outer.entries, self._inner.entries
        self._direct = columns < len(variables)
        # The chain rule pairs each ∂F/∂y with every ∂y/∂x of the same y.
        through = np.flatnonzero(~self._direct)
        of_part = np.split(np.argsort(inner_rows), np.cumsum(np.bincount(inner_rows, minlength=len(parts))))
        partners = [of_part[part] for part in columns[through] - len(variables)]
        self._outer_factors = np.repeat(through, [len(each) for each in partners])
        self._inner_factors = np.concatenate(partners)
        self.entries: tuple[Indices, Indices] = (
            np.concatenate([rows[self._direct], rows[self._outer_factors]]),
            np.concatenate([columns[self._direct], inner_columns[self._inner_factors]]),
        )

    def values(self, x: Array) -> Array:
        return self._outer.values(np.concatenate([x, self._inner.values(x)]))

    def jacobian(self, x: Array) -> Array:
        outer, inner = self._outer.jacobian(np.concatenate([x, self._inner.values(x)])), self._inner.jacobian(x)
        return np.concatenate([outer[self._direct], outer[self._outer_factors] * inner[self._inner_factors]])


@contextmanager
def _unfixed(variables: Iterable[Any]) -> Iterator[None]:
    """The writer would bake the values of fixed variables in."""
    fixed = [variable for variable in variables if variable is not None and variable.fixed]
    for variable in fixed:
        variable.fixed = False
    yield
    for variable in fixed:
        variable.fixed = True


@contextmanager
def _replaced(parts: Sequence[Any]) -> Iterator[list[Any]]:
    """Let each named expression be a new variable for a while."""
    holder = pyo.ConcreteModel()
    holder.stand_in = pyo.Var(range(len(parts)))
    originals = [part.expr for part in parts]
    for part, stand_in in zip(parts, holder.stand_in.values(), strict=True):
        part.expr = stand_in
    yield list(holder.stand_in.values())
    for part, original in zip(parts, originals, strict=True):
        part.expr = original
