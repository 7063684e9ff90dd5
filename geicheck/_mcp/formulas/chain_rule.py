"""One group's formula: its value from the leaves up, and then its slopes from the root down (the reverse mode)."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import reduce
from itertools import accumulate
from operator import add, mul
from typing import NamedTuple

import numpy as np

from geicheck._mcp.algebra import NodeMap, Term
from geicheck._mcp.formulas.auxiliary import Auxiliaries, Place
from geicheck._mcp.formulas.grouping import Group, Shape
from geicheck._mcp.formulas.signed import ONE, Signed
from geicheck._support.arrays import Array


class Use(Enum):
    """What the rest of a formula does with a part, which says whether a variable for it is needed, and of what form."""

    ADDED = auto()
    """A multiple of it is added to the whole, so no slope depends on its value."""
    LOGARITHM = auto()
    LEVEL = auto()


class Leaf(NamedTuple):
    """What a formula depends on."""

    kind: str
    """"Consumption", "Retention" or "Continuation"."""
    good: int | None
    nodes: NodeMap


class Part(NamedTuple):
    """A part of a formula, with its slope in each of its arguments."""

    value: Signed
    arguments: Sequence[tuple["Part", Signed]] = ()
    leaf: Leaf | None = None
    seen_from: Place | None = None
    """For one number that sums up other nodes: the place at which it is used."""

    @property
    def varies(self) -> bool:
        return bool(self.arguments) or self.leaf is not None

    def size(self) -> Array:
        """Roughly how far it moves if every amount changes by its own size."""
        if self.leaf is not None:
            return np.abs(self.value.level)
        size = sum((np.abs(slope.level) * part.size() for part, slope in self.arguments), np.zeros((1, 1)))
        return size if self.seen_from is None else size.sum(axis=-1, keepdims=True)


class ChainRule:
    """`amounts` has the tables "Consumption" and "Retention", owner × good × node."""

    def __init__(
        self, group: Group, amounts: dict[str, Term], continuation: Signed | None, auxiliaries: Auxiliaries
    ) -> None:
        self._group, self._amounts, self._continuation, self._auxiliaries = group, amounts, continuation, auxiliaries
        self._constants, self._leaves = iter(group.constants), dict[Leaf, Part]()
        self._top = Place(group.nodes, is_local=not group.is_lifetime)
        self._root = self._part(group.shape, self._top, Use.ADDED)
        self.value = self._root.value

    def slopes(self, weight: Signed) -> dict[Leaf, Signed]:
        """Those of weight × value."""
        slopes: dict[Leaf, Signed] = {}
        waiting = [(self._root, weight)]
        while waiting:
            part, slope = waiting.pop()
            if part.leaf is not None:
                slopes[part.leaf] = slopes[part.leaf] + slope if part.leaf in slopes else slope
            if part.seen_from is not None and part.seen_from.is_local:
                slope = self._over_all_uses(slope, part.seen_from)
            waiting += [(argument, slope * own) for argument, own in part.arguments if argument.varies]
        return slopes

    def _over_all_uses(self, slope: Signed, place: Place) -> Signed:
        """The slope in a number that several states use, as a variable, so that those states do not meet."""
        uses = NodeMap(np.zeros_like(place.nodes.targets), 1)
        return self._define(slope.added_up(uses), lambda: uses.add_up(np.abs(slope.level)))

    def _part(self, shape: Shape, place: Place, use: Use) -> Part:
        part = self._evaluated(shape, place, use)
        if use is Use.LOGARITHM and part.varies and (value := part.value).sign > 0 and not value.is_exponential:
            return part._replace(value=Signed(1, lambda: value.level, lambda: value.log, is_exponential=True))
        return part

    def _evaluated(self, shape: Shape, place: Place, use: Use) -> Part:
        match shape.kind:
            case "Constant":
                return Part(Signed.constant(next(self._constants)))
            case "Consumption" | "Retention":
                return self._amount(shape, place.nodes)
            case "Continuation":
                assert self._continuation is not None
                return Part(self._continuation, leaf=Leaf(shape.kind, None, place.nodes))
            case "At" | "Mean" | "Variance" | "Deviation" | "Worst" | "CVaR":
                return self._of_other_nodes(shape, place, use)
        parts = [self._part(argument, place, _use_of_arguments(shape, use)) for argument in shape.arguments]
        value, slopes = self._operation(shape, parts, place)
        return Part(value, [(part, slope) for part, slope in zip(parts, slopes, strict=False) if part.varies])

    def _amount(self, shape: Shape, nodes: NodeMap) -> Part:
        good, may_be_negative = shape.detail
        if (leaf := Leaf(shape.kind, good, nodes)) not in self._leaves:
            amount = nodes.take(self._group.own(self._amounts[shape.kind][:, good]))
            self._leaves[leaf] = Part(Signed(0 if may_be_negative else 1, lambda: amount), leaf=leaf)
        return self._leaves[leaf]

    def _operation(self, shape: Shape, parts: list[Part], place: Place) -> tuple[Signed, list[Signed]]:
        """The value, and its slope in each argument."""
        values = [part.value for part in parts]
        match shape.kind:
            case "Sum":
                return reduce(add, values), [ONE] * len(values)
            case "Product":
                before, after = (list(accumulate(each, mul, initial=ONE)) for each in (values, values[::-1]))
                return before[-1], list(map(mul, before, after[-2::-1]))
            case "Exp":
                value = Signed(1, log=lambda: values[0].level)
                return value, [value]
            case "Log":
                argument = self._positive(parts[0], place)
                return Signed(0, lambda: argument.log), [argument.power(-ONE.level)]
            case "Power":
                base, exponent = values[0] if shape.detail else self._positive(parts[0], place), values[1]
                return base.power(exponent.level), [exponent * base.power(exponent.level - 1)]

        def size() -> Array:
            return sum((part.size() for part in parts), np.zeros((1, 1))) / sum(part.varies for part in parts)

        return self._auxiliaries.extreme(self._group, place, values, size, is_least=shape.kind == "Min")

    def _positive(self, part: Part, place: Place) -> Signed:
        if part.value.sign > 0:
            return part.value
        return self._auxiliaries.positive(self._group, place, part.value, part.size)

    def _of_other_nodes(self, shape: Shape, seen_from: Place, use: Use) -> Part:
        group, is_at = self._group, shape.kind == "At"
        place = Place(NodeMap(np.array([shape.detail]), group.nodes.size) if is_at else group.states, is_local=True)
        part, *level = (self._part(argument, place, _use_of_arguments(shape, use)) for argument in shape.arguments)
        beliefs = ONE if is_at else Signed.constant(group.states.take(group.beliefs))

        def size() -> Array:
            return (beliefs.level * part.size()).sum(axis=-1, keepdims=True)

        def summed(terms: Signed, size: Callable[[], Array], use: Use) -> Signed:
            value = terms if is_at else terms.added_up(group.over_states)
            return value if use is Use.ADDED else self._define(value, size)

        match shape.kind:
            case "At" | "Mean":
                value, slope = summed(beliefs * part.value, size, use), beliefs
            case "Variance":
                gap = part.value.level - summed(beliefs * part.value, size, Use.LEVEL).level
                value = summed(beliefs * Signed(0, lambda: gap * gap), lambda: np.square(size()), use)
                slope = Signed(0, lambda: 2 * beliefs.level * gap)
            case "Deviation":
                value, slope = self._auxiliaries.deviation(group, self._top, part.value, size)
            case "Worst":
                value, slope = self._auxiliaries.lower_tail(group, self._top, part.value, size, None)
            case _:
                _, slope = self._auxiliaries.lower_tail(group, self._top, part.value, size, level[0].value.level)
                value = summed(slope * part.value, size, use)
        return Part(value, [(part, slope)], seen_from=seen_from)

    def _define(self, value: Signed, size: Callable[[], Array]) -> Signed:
        return self._auxiliaries.define(self._group, self._top, value, size)


def _use_of_arguments(shape: Shape, use: Use) -> Use:
    if shape.kind == "Log" or (shape.kind == "Power" and not shape.detail):
        return Use.LOGARITHM
    is_multiple = shape.kind == "Product" and sum(each.kind != "Constant" for each in shape.arguments) == 1
    if use is Use.ADDED and (is_multiple or shape.kind in ("Sum", "At", "Mean")):
        return use
    keeps_logarithm = shape.kind in ("Product", "Min", "Max", "At", "Mean", "Worst")
    return use if use is Use.LOGARITHM and keeps_logarithm else Use.LEVEL
