"""One group's formula: its value from the leaves up, and then its slopes from the root down (the reverse mode)."""

from collections.abc import Callable, Sequence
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
        self._root = self._part(group.shape, self._top)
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

    def _part(self, shape: Shape, place: Place, in_logs: bool = False) -> Part:
        """`in_logs` says that the logarithm of the part is going to be taken, so a variable for it had best be that."""
        part = self._evaluated(shape, place, in_logs and shape.kind != "Sum")
        if in_logs and part.varies and (value := part.value).sign > 0 and not value.is_exponential:
            return part._replace(value=Signed(1, lambda: value.level, lambda: value.log, is_exponential=True))
        return part

    def _evaluated(self, shape: Shape, place: Place, in_logs: bool) -> Part:
        match shape.kind:
            case "Constant":
                return Part(Signed.constant(next(self._constants)))
            case "Consumption" | "Retention":
                return self._amount(shape, place.nodes)
            case "Continuation":
                assert self._continuation is not None
                return Part(self._continuation, leaf=Leaf(shape.kind, None, place.nodes))
            case "At" | "Mean" | "Variance" | "Deviation" | "Worst" | "CVaR":
                return self._of_other_nodes(shape, place, in_logs and shape.kind not in ("Variance", "Deviation"))
        if shape.kind in ("Exp", "Log", "Power"):
            in_logs = shape.kind == "Log" or (shape.kind == "Power" and not shape.detail)
        parts = [self._part(argument, place, in_logs) for argument in shape.arguments]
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

    def _of_other_nodes(self, shape: Shape, seen_from: Place, in_logs: bool) -> Part:
        group = self._group
        if shape.kind == "At":
            part = self._part(shape.arguments[0], Place(NodeMap(np.array([shape.detail]), group.nodes.size), True), in_logs)
            return Part(self._define(part.value, part.size), [(part, ONE)], seen_from=seen_from)
        part, *level = (self._part(argument, Place(group.states, True), in_logs) for argument in shape.arguments)
        beliefs = Signed.constant(group.states.take(group.beliefs))

        def size() -> Array:
            return group.over_states.add_up(beliefs.level * part.size())

        def mean(value: Signed, size: Callable[[], Array]) -> Signed:
            return self._define((beliefs * value).added_up(group.over_states), size)

        match shape.kind:
            case "Mean":
                value, slope = mean(part.value, size), beliefs
            case "Variance":
                gap = part.value.level - mean(part.value, size).level
                value = mean(Signed(0, lambda: gap * gap), lambda: np.square(size()))
                slope = Signed(0, lambda: 2 * beliefs.level * gap)
            case "Deviation":
                value, slope = self._auxiliaries.deviation(group, self._top, part.value, size)
            case _:
                share = level[0].value.level if level else None
                value, slope = self._auxiliaries.lower_tail(group, self._top, part.value, size, share)
        return Part(value, [(part, slope)], seen_from=seen_from)

    def _define(self, value: Signed, size: Callable[[], Array]) -> Signed:
        return self._auxiliaries.define(self._group, self._top, value, size)
