"""The parts of a formula that get variables of their own, and the conditions that define those.

min(a, b, …) = t     a − t ≥ 0 ⊥ m_a ≥ 0, …      Σ m = 1 ⊥ t          The slopes are the weights m.
worst(a) = t         a_s − t ≥ 0 ⊥ m_s ≥ 0       Σ m = 1 ⊥ t
cvar(a, α) = Σ m a   a_s − t + u_s ≥ 0 ⊥ m_s     Σ m = 1 ⊥ t          π_s / α − m_s ≥ 0 ⊥ u_s ≥ 0
√var(a) = d          d g_s = a_s − t ⊥ g_s       Σ π g = 0 ⊥ t        1 − Σ π g² ≥ 0 ⊥ d ≥ 0
E(a), today(a) = t   The states then meet only through t.
log(a), a^r          a = eᵗ, if a could be negative. No trial point is then outside the domain.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geicheck._mcp.algebra import Conditions, NodeMap, Point, Table, Term, asinh, exp
from geicheck._mcp.formulas.grouping import Group, tail_weights
from geicheck._mcp.formulas.signed import Signed
from geicheck._support.arrays import Array, Indices, Mask

_INSIDE = 0.1
"""A guess outside the domain is moved this far inside it, in units of its own size."""


class Place(NamedTuple):
    """The nodes at which a part of a formula is evaluated."""

    nodes: NodeMap
    is_local: bool
    """False for the parts of a lifetime utility that are one number for all nodes."""


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """A table of variables v, owner × node. It stands for sign · eᵛ, or centre + size · sinh v, or else size · v."""

    name: str
    rows: Indices
    place: Place
    is_bounded: bool
    size: Array
    sign: int = 0
    centre: Array | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.place.nodes.targets)

    def read(self, v: Term) -> Signed:
        if self.sign:
            return Signed(self.sign, log=lambda: v)
        if self.centre is None:
            return Signed(0, lambda: self.size * v)
        return Signed(0, lambda: self.centre + self.size / 2 * (exp(v) - exp(-v)), is_exponential=True)

    def coordinate(self, value: Signed) -> Term:
        """The v that stands for a value."""
        if self.sign:
            return value.log
        return value.level / self.size if self.centre is None else asinh((value.level - self.centre) / self.size)

    def table(self, owners: Sequence[str], nodes: Sequence[str]) -> Table:
        component, number = self.name.split()
        labels = _Labels(owners, nodes, self.rows, self.place.nodes.targets, int(number))
        kind: Any = "non-negative" if self.is_bounded else "free"
        return Table(self.name, f"{component}_condition", np.ones(self.shape, bool), labels, kind)


class _Labels(NamedTuple):
    owners: Sequence[str]
    nodes: Sequence[str]
    rows: Indices
    columns: Indices
    number: int

    def of(self, mask: Mask) -> Iterator[tuple[tuple[int, ...], Any]]:
        for row, column in np.argwhere(mask).tolist():
            yield (row, column), (self.owners[self.rows[row]], self.nodes[self.columns[column]], self.number)


class Auxiliaries:
    """Hands out the auxiliary variables of one evaluation, always in the same order.

    The first evaluation adds them to `known`. With a `softness`, each is set to what the plan implies, and arguments
    within about that distance of a kink share its weight. With `within_nodes`, those that sum up other nodes are kept.
    """

    def __init__(
        self, known: list[Auxiliary], prefix: str, x: Point, softness: float | None, within_nodes: bool
    ) -> None:
        self._within_nodes = within_nodes
        self._known, self._prefix, self._x, self._softness, self._count = known, prefix, x, softness, 0
        self.conditions: Conditions = {}

    def define(self, group: Group, place: Place, value: Signed, size: Callable[[], Array]) -> Signed:
        """A variable that equals the value."""
        variable = self._next(group, place, size=size, like=[value])
        v = self._value(variable, lambda _: variable.coordinate(value))
        self.conditions[variable.name] = lambda: v - variable.coordinate(value)
        return variable.read(v)

    def positive(self, group: Group, place: Place, value: Signed, size: Callable[[], Array]) -> Signed:
        """The same for a value that has to be positive."""
        variable = self._next(group, place, size=lambda: np.maximum(size(), np.abs(value.level)))

        def guess(softness: float) -> Array:
            relative = variable.coordinate(value)
            return np.log(np.where(relative > min(softness, _INSIDE), relative, _INSIDE))

        v = self._value(variable, guess)
        self.conditions[variable.name] = lambda: exp(v) - variable.coordinate(value)
        return Signed(1, log=lambda: v + np.log(variable.size))

    def extreme(
        self, group: Group, place: Place, values: list[Signed], size: Callable[[], Array], is_least: bool
    ) -> tuple[Signed, list[Signed]]:
        """The least or the greatest of the values, and its slope in each."""
        bound = self._next(group, place, size=size, like=values)
        direction = (1 if is_least else -1) * (bound.sign or 1)
        heights = [direction * bound.coordinate(value) for value in values]

        def guesses(softness: float) -> Array:
            stacked = np.array(np.broadcast_arrays(*heights))
            near = _near(stacked - stacked.min(axis=0), softness)
            return near / near.sum(axis=0)

        t = self._value(
            bound, lambda softness: direction * (guesses(softness) * np.broadcast_arrays(*heights)).sum(axis=0)
        )

        def weight_of(number: int) -> Term:
            variable = self._next(group, place, is_bounded=True)
            self.conditions[variable.name] = lambda: heights[number] - direction * t
            return self._value(variable, lambda softness: guesses(softness)[number])

        weights = [weight_of(number) for number in range(len(values))]
        self.conditions[bound.name] = lambda: direction * (sum(weights) - 1)
        return bound.read(t), [_level(weight) for weight in weights]

    def lower_tail(
        self, group: Group, today: Place, value: Signed, size: Callable[[], Array], level: Array | None
    ) -> tuple[Signed, Signed]:
        """A value's quantile at a level, or else its worst, and the slope of its CVaR or its worst in each state."""
        states, beliefs = Place(group.states, True), group.states.take(group.beliefs)
        beliefs = np.full(beliefs.shape, 1 / beliefs.shape[1]) if level is None else beliefs
        quantile = self._next(group, today, size=size, like=[value])
        density, direction = self._next(group, states, is_bounded=True), quantile.sign or 1
        height = direction * quantile.coordinate(value) + np.zeros(beliefs.shape)

        def in_tail() -> Array:
            return tail_weights(height, beliefs, beliefs if level is None else level)

        t = self._value(quantile, lambda _: direction * np.where(in_tail() > 0, height, -np.inf).max(1, keepdims=True))
        gap = height - direction * t

        def guess(softness: float) -> Array:
            weights = _near(gap, softness) if level is None else in_tail() + softness
            return weights / group.over_states.add_up(beliefs * weights)

        m = self._value(density, guess)
        self.conditions[quantile.name] = lambda: direction * (group.over_states.add_up(beliefs * m) - 1)
        slope = _level(beliefs * m)
        if level is None:
            self.conditions[density.name] = lambda: gap
            return quantile.read(t), slope
        shortfall = self._next(group, states, is_bounded=True)
        u = self._value(shortfall, lambda _: np.maximum(-gap, 0.0))
        self.conditions |= {density.name: lambda: gap + u, shortfall.name: lambda: 1 / level - m}
        return quantile.read(t), slope

    def deviation(self, group: Group, today: Place, value: Signed, size: Callable[[], Array]) -> tuple[Signed, Signed]:
        """The standard deviation of a value, and its slope in each state. It has a kink where there is no risk."""
        beliefs = group.states.take(group.beliefs)
        centre, spread = self._next(group, today, size=size), self._next(group, today, is_bounded=True)
        direction = self._next(group, Place(group.states, True))

        def mean(term: Term) -> Term:
            return group.over_states.add_up(beliefs * term)

        t = self._value(centre, lambda _: mean(centre.coordinate(value)))
        gap = centre.coordinate(value) - t
        d = self._value(spread, lambda softness: np.sqrt(mean(gap * gap)) + _INSIDE * softness)
        g = self._value(direction, lambda _: gap / d)
        self.conditions[direction.name] = lambda: d * g - gap
        self.conditions |= {centre.name: lambda: -mean(g), spread.name: lambda: (1 - mean(g * g)) / 2}
        return Signed(1, lambda: centre.size * d), _level(beliefs * g)

    def _next(
        self,
        group: Group,
        place: Place,
        is_bounded: bool = False,
        size: Callable[[], Array] = lambda: np.ones((1, 1)),
        like: Sequence[Signed] = (),
    ) -> Auxiliary:
        """If it is `like` values that range over orders of magnitude, it is a logarithm, or an asinh if need be."""
        if self._count == len(self._known):
            name, sizes = f"{self._prefix}{'kink_weight' if is_bounded else 'auxiliary'} {self._count}", size()
            variable = Auxiliary(
                name, group.rows, place, is_bounded, np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
            )
            if any(value.is_exponential for value in like):
                if len({value.sign for value in like}) == 1 and like[0].sign:
                    variable = replace(variable, sign=like[0].sign)
                else:
                    centre = np.nan_to_num(sum(value.level for value in like) / len(like))
                    variable = replace(
                        variable, centre=centre if place.is_local else centre.mean(axis=1, keepdims=True)
                    )
            self._known.append(variable)
        self._count += 1
        return self._known[self._count - 1]

    def _value(self, variable: Auxiliary, guess: Callable[[float], Array]) -> Term:
        if self._softness is not None and (variable.place.is_local or not self._within_nodes):
            vars(self._x).setdefault(variable.name, np.zeros(variable.shape))[...] = guess(self._softness)
        return getattr(self._x, variable.name)


def _near(gap: Array, softness: float) -> Array:
    return np.square(softness / (softness + gap))


def _level(term: Term) -> Signed:
    return Signed(0, lambda: term)
