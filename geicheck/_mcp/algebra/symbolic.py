"""Arrays of Pyomo expressions, and the `pyomo.mpec` model that conditions on them make."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.common.gc_manager import PauseGC
from pyomo.mpec import Complementarity, complements

from geicheck._mcp.algebra.operations import NodeMap, Term, Traced
from geicheck._mcp.algebra.tables import Conditions, Labels, Point, Table, Variables
from geicheck._support.arrays import Array, Mask

_IN_PYOMO: dict[np.ufunc, Callable[[Any], Any]] = {
    np.exp: pyo.exp,
    np.log: pyo.log,
    np.arcsinh: pyo.asinh,
    # Pyomo has neither of these two.
    np.expm1: lambda y: 2 * pyo.sinh(y / 2) * pyo.exp(y / 2),
    np.log1p: lambda u: 2 * pyo.atanh(u / (2 + u)),
}


def _is_number(x: Any) -> bool:
    return isinstance(x, float | int)


def _is_zero(x: Any) -> bool:
    return _is_number(x) and x == 0


def _quotient(a: Any, b: Any) -> Any:
    return 0.0 if _is_zero(a) else np.nan if _is_zero(b) else a / b


_multiply = np.frompyfunc(lambda a, b: 0.0 if _is_zero(a) or _is_zero(b) else a * b, 2, 1)
_divide = np.frompyfunc(_quotient, 2, 1)


def _entries(x: Term) -> NDArray[Any]:
    return x.entries if isinstance(x, Symbolic) else np.asarray(x, float).astype(object)


class Symbolic(Traced):
    """Each entry is a float or a Pyomo expression. Products with 0 are left out."""

    def __init__(self, entries: NDArray[Any]) -> None:
        self.entries = entries

    def numbers(self) -> Array:
        return np.zeros(self.entries.shape)

    def __add__(self, other: Term) -> "Symbolic":
        return Symbolic(self.entries + _entries(other))

    def __mul__(self, other: Term) -> "Symbolic":
        return Symbolic(_multiply(_entries(other), self.entries))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Symbolic":
        return Symbolic(-self.entries)

    def __sub__(self, other: Term) -> "Symbolic":
        return Symbolic(self.entries - _entries(other))

    def __rsub__(self, other: Term) -> "Symbolic":
        return Symbolic(_entries(other) - self.entries)

    def __truediv__(self, other: Term) -> "Symbolic":
        return Symbolic(_divide(self.entries, _entries(other)))

    def __rtruediv__(self, other: Term) -> "Symbolic":
        return Symbolic(_divide(_entries(other), self.entries))

    def __getitem__(self, key: Any) -> "Symbolic":
        return Symbolic(self.entries[key])

    def apply(self, function: np.ufunc) -> "Symbolic":
        each = np.frompyfunc(lambda x: float(function(x)) if _is_number(x) else _IN_PYOMO[function](x), 1, 1)
        return Symbolic(each(self.entries))

    def power(self, exponent: Array) -> "Symbolic":
        return Symbolic(self.entries ** exponent.astype(int).astype(object))

    def masked(self, mask: Mask) -> "Symbolic":
        return Symbolic(np.where(mask, self.entries, 0.0))

    def total(self, axis: int) -> "Symbolic":
        return Symbolic(self.entries.sum(axis=axis, initial=0.0))

    def take(self, nodes: NodeMap) -> "Symbolic":
        return Symbolic(nodes.take(self.entries))

    def add_up(self, nodes: NodeMap) -> "Symbolic":
        *leading, _ = self.entries.shape
        terms = np.broadcast_to(self.entries, (*leading, len(nodes.targets)))
        sums = _entries(np.zeros((*leading, nodes.size)))
        for place, target in enumerate(nodes.targets.tolist()):
            sums[..., target : target + 1] += terms[..., place : place + 1]
        return Symbolic(sums)


class SymbolicPoint(Point):
    """The variables of a new Pyomo model. `vector` holds them, and 0 where there is none."""

    def __init__(self, variables: Variables) -> None:
        self.model, self._tables = pyo.ConcreteModel("equilibrium"), variables.tables
        self.vector = _entries(np.zeros(len(variables.exists)))
        symbols = variables.view(self.vector)
        sharing: dict[str, list[Table]] = {}
        for table in variables.tables.values():
            if table.exists.any():
                sharing.setdefault(table.name.split()[0], []).append(table)
        for name, tables in sharing.items():
            self._declare(name, tables, symbols)
        super().__init__({name: Symbolic(getattr(symbols, name)) for name in variables.tables})

    def _declare(self, name: str, tables: list[Table], symbols: Point) -> None:
        places = [(table, place, key) for table in tables for place, key in table.labels.of(table.exists)]
        domain = pyo.NonNegativeReals if tables[0].kind == "non-negative" else pyo.Reals
        self.model.add_component(name, component := pyo.Var([key for _, _, key in places], within=domain))
        if tables[0].kind == "fixed":
            component.fix(0.0)
        for (table, place, _), variable in zip(places, component.values(), strict=True):
            getattr(symbols, table.name)[place] = variable

    def named(self, name: str, term: Term, labels: Labels, exists: Mask | None = None) -> Symbolic:
        """Without `exists`, the entries that are not mere numbers are named."""
        entries = _entries(term)
        if exists is None:
            exists = ~np.frompyfunc(_is_number, 1, 1)(entries).astype(bool)
        entries = np.broadcast_to(entries, exists.shape).copy()
        component = self.component(name, pyo.Expression)
        for place, key in labels.of(exists):
            component[key] = entries[place]
            entries[place] = entries[place] if _is_number(entries[place]) else component[key]
        return Symbolic(entries)

    def component(self, name: str, kind: type) -> Any:
        if self.model.component(name) is None:
            self.model.add_component(name, kind(pyo.Any))
        return self.model.component(name)

    def assign(self, x: Array) -> None:
        """Give the variables these values."""
        for variable, value in zip(self.vector.tolist(), x.tolist(), strict=True):
            if not _is_number(variable):
                variable.set_value(value, skip_validation=True)

    def require(self, conditions: Conditions) -> None:
        """Add the conditions to the model, each under the key of its variable."""
        # Millions of small objects and no garbage: collecting would take longer than building.
        with PauseGC():
            for name, table in self._tables.items():
                if table.kind != "fixed" and table.exists.any():
                    component = self.component(table.condition, Complementarity)
                    functions = np.broadcast_to(_entries(conditions[name]()), table.exists.shape)
                    for place, key in table.labels.of(table.exists):
                        component.add(key, _pair(functions[place], getattr(self, name).entries[place]))


def _pair(function: Any, variable: Any) -> Any:
    if _is_number(function):
        function = function + 0.0 * variable
    if variable.domain is pyo.Reals:
        return complements(function == 0, variable)
    return complements(function >= 0, variable >= 0)


def pairs(model: pyo.ConcreteModel) -> list[tuple[Any, Any, Any]]:
    """Each condition of such a model, its function and its variable."""
    found = []
    for condition in model.component_data_objects(Complementarity, descend_into=False):
        relation, partner = condition._args
        if partner.is_variable_type():
            found.append((condition, relation.arg(0), partner))
        else:
            found.append((condition, relation.arg(1), partner.arg(1)))
    return found
