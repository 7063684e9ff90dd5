"""Formulas that differ only in their constants, gathered so that they are evaluated together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from geicheck._mcp.algebra import NodeMap, Term, masked
from geicheck._mcp.formulas.signed import is_whole, sign_of
from geicheck._primitives import FormulaUtility
from geicheck._primitives import expressions as ex
from geicheck._support.arrays import Array, Indices


class Owner(NamedTuple):
    """An agent or a firm that has a formula."""

    row: int
    """Its place among the agents, or among the firms."""
    formula: FormulaUtility
    weights: Array
    """By node. A felicity is evaluated only where they are positive."""
    beliefs: Array


class Shape(NamedTuple):
    """A tree without the values of its constants."""

    kind: str
    """The name of a class in `expressions`, "Constant", or "Deviation" for the square root of a variance."""
    arguments: tuple["Shape", ...] = ()
    detail: Any = None
    """A constant's sign, a good and whether it may be negative, a node, or whether an exponent is whole."""

    def holds(self, *kinds: str) -> bool:
        return self.kind in kinds or any(argument.holds(*kinds) for argument in self.arguments)


@dataclass(frozen=True, eq=False)
class Group:
    """Owners who have the same shape at the same nodes. Its arrays are owner × node."""

    shape: Shape
    constants: tuple[Array, ...]
    """In the order in which a walk through the shape meets them."""
    rows: Indices
    owners: int
    """How many there are, in this group or not."""
    nodes: NodeMap
    is_lifetime: bool
    is_recursive: bool
    weights: Array
    beliefs: Array
    """At every node, where today's is 0."""

    @cached_property
    def states(self) -> NodeMap:
        """The nodes that the owners think possible."""
        return NodeMap(np.flatnonzero(self.beliefs[0]), self.nodes.size)

    @cached_property
    def over_states(self) -> NodeMap:
        return NodeMap(np.zeros_like(self.states.targets), 1)

    def own(self, table: Term) -> Term:
        """The group's rows of a table of all owners."""
        return table if len(self.rows) == self.owners else table[self.rows]

    def among_all(self, table: Term, axes: int = 2) -> Term:
        """The reverse, with zeros for the other owners."""
        if len(self.rows) == self.owners:
            return table
        places = np.full(self.owners, -1)
        places[self.rows] = np.arange(len(self.rows))
        return masked((places >= 0).reshape(-1, *[1] * (axes - 1)), table[places])


def groups_of(owners: Sequence[Owner], count: int) -> list[Group]:
    """Those with a continuation value come last, since its sign is that of the others."""
    members: dict[tuple[Any, ...], list[tuple[Owner, Indices, list[Array]]]] = {}
    for owner in owners:
        is_lifetime = owner.formula.lifetime is not None
        possible = (owner.beliefs > 0).tobytes() if is_lifetime else None
        for shape, nodes, constants in _shapes(owner):
            key = shape, is_lifetime, owner.formula.recursive, nodes.tobytes(), possible
            members.setdefault(key, []).append((owner, nodes, constants))
    groups = []
    for (shape, is_lifetime, is_recursive, *_), alike in members.items():
        (first, nodes, _), own = alike[0], [owner for owner, _, _ in alike]
        groups.append(
            Group(
                shape,
                tuple(map(np.array, zip(*(constants for _, _, constants in alike), strict=True))),
                np.array([owner.row for owner in own]),
                count,
                NodeMap(nodes, len(first.weights)),
                is_lifetime,
                is_recursive,
                np.array([owner.weights[nodes] for owner in own]),
                np.array([np.append(0.0, owner.beliefs) for owner in own]),
            )
        )
    return sorted(groups, key=lambda group: group.shape.holds("Continuation"))


def _shapes(owner: Owner) -> Iterator[tuple[Shape, Indices, list[Array]]]:
    """Each shape of one owner's trees, its nodes, and its constants at them."""
    formula = owner.formula
    if formula.lifetime is not None:
        today, constants = np.zeros(1, np.intp), list[Array]()
        yield _shape(formula.lifetime, owner, today, constants), today, constants
        return
    found: dict[Shape, list[list[Any]]] = {}
    for tree, listed in formula.nodes_by_felicity.items():
        nodes = np.array(listed)
        if len(nodes := nodes[owner.weights[nodes] > 0]):
            constants = []
            found.setdefault(_shape(tree, owner, nodes, constants), []).append([nodes, *constants])
    for shape, parts in found.items():
        nodes, *constants = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(nodes)
        yield shape, nodes[order], [constant[order] for constant in constants]


def _shape(tree: ex.Expression, owner: Owner, nodes: Indices, constants: list[Array]) -> Shape:
    """Appends the tree's constants to the list."""
    if ex.is_constant(tree):
        constants.append(_constant(tree, owner, nodes))
        return Shape("Constant", detail=sign_of(constants[-1]))
    kind, states = type(tree).__name__, np.flatnonzero(owner.beliefs) + 1
    match tree:
        case ex.Consumption(good):
            return Shape(kind, detail=(good, bool(owner.formula.may_be_negative[good])))
        case ex.Retention(good):
            return Shape(kind, detail=(good, False))
        case ex.At(argument, node):
            return Shape(kind, (_shape(argument, owner, np.array([node]), constants),), node)
        case ex.Power(ex.Variance(argument), exponent) if (_constant(exponent, owner, nodes) == 0.5).all():
            return Shape("Deviation", (_shape(argument, owner, states, constants),))
        case ex.Power(base, exponent):
            arguments = tuple(_shape(part, owner, nodes, constants) for part in (base, exponent))
            return Shape(kind, arguments, is_whole(constants[-1]))
        case ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
            nodes = states
    return Shape(kind, tuple(_shape(part, owner, nodes, constants) for part in ex.children(tree)))


_COMBINING = {ex.Sum: np.add, ex.Product: np.multiply, ex.Power: np.power, ex.Min: np.minimum, ex.Max: np.maximum}


def _constant(tree: ex.Expression, owner: Owner, nodes: Indices) -> Array:
    """The value of a tree without goods, at each of the nodes."""
    match tree:
        case ex.Number(value):
            return np.full(len(nodes), float(value))
        case ex.Parameter(name):
            return owner.formula.parameters[name][nodes]
        case ex.Log(argument) | ex.Exp(argument):
            return (np.log if isinstance(tree, ex.Log) else np.exp)(_constant(argument, owner, nodes))
        case ex.At(argument, node):
            return _constant(argument, owner, np.full(len(nodes), node))
        case ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
            return np.full(len(nodes), _statistic(tree, owner))
    return reduce(_COMBINING[type(tree)], (_constant(part, owner, nodes) for part in ex.children(tree)))


def _statistic(tree: ex.OverStates, owner: Owner) -> Array:
    states = np.flatnonzero(owner.beliefs)
    beliefs, values = owner.beliefs[states], _constant(tree.argument, owner, states + 1)
    match tree:
        case ex.Variance():
            return beliefs @ np.square(values - beliefs @ values)
        case ex.Worst():
            return values.min()
        case ex.CVaR(_, level):
            return beliefs * tail_weights(values, beliefs, _constant(level, owner, states + 1)) @ values
    return beliefs @ values


def tail_weights(values: Array, beliefs: Array, level: Array) -> Array:
    """The density of the worst `level` of outcomes with respect to the beliefs, along the last axis."""
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(beliefs, order, -1)
    before = np.take_along_axis(ordered.cumsum(axis=-1) - ordered, np.argsort(order, axis=-1), -1)
    return np.clip((level - before) / beliefs, 0, 1) / level
