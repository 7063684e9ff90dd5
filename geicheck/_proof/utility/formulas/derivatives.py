"""A graph's values and gradient over a box, by reverse-mode differentiation.

Every number is a `Dual`, so the gradient comes with its own slopes, which are the Hessian. A kink is differentiated as
the weighted sum Σ m_k x_k of its inputs. A logarithm or a fractional power is NaN unless its input is positive on the
whole box, so a finite value proves that the box lies inside the domain.

The exception is a *cone*: a step that is homogeneous of degree 1 or more, in amounts that are all zero, such as a
Cobb–Douglas index of nothing. Its value is 0, and it is not differentiated here, for it may have no gradient.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import TypeAlias

from geicheck._proof.arithmetic.balls import Dual, constant, total
from geicheck._proof.utility.formulas.graph import Step, least, steps_below
from geicheck._proof.utility.interface import Amount

Weights: TypeAlias = Mapping[int, Mapping[int, Dual]]
"""By the step of a kink, the weight m of each active input, by position."""


class Evaluation:
    """The value of each step that the `roots` need. An amount without an entry in `amounts` is zero."""

    def __init__(
        self, steps: Sequence[Step], roots: Iterable[int], amounts: Mapping[Amount, Dual], weights: Weights
    ) -> None:
        self._steps, self._amounts, self._weights = steps, amounts, weights
        needed, self.cones = _needed(steps, roots, amounts.keys())
        self.values: dict[int, Dual] = {}
        for index in sorted(needed):
            self.values[index] = constant(0) if index in self.cones else self._value(index)

    def adjoints(self, root: int) -> dict[int, Dual]:
        """∂root/∂step, for each step that the root reaches through active inputs."""
        parts: dict[int, list[Dual]] = defaultdict(list, {root: [constant(1)]})
        adjoints = {}
        for index in reversed(self.values):
            if index in parts:
                adjoint = adjoints[index] = total(parts.pop(index))
                for below, derivative in self._derivatives(index):
                    parts[below].append(adjoint * derivative)
        return adjoints

    def gradient(self, adjoints: Mapping[int, Dual]) -> dict[Amount, Dual]:
        """The adjoints of the amounts. An amount that is not reached has no entry, and a slope of exactly 0."""
        leaves = (index for index in adjoints if self._steps[index].operation == "amount")
        return {amount: adjoints[index] for index in leaves for amount in self._steps[index].amounts}

    def _value(self, index: int) -> Dual:
        step = self._steps[index]
        inputs = [self.values[below] for below in step.inputs]
        match step.operation:
            case "constant":
                return constant(step.numbers[0])
            case "amount":
                (amount,) = step.amounts
                return self._amounts.get(amount) or constant(0)
            case "sum":
                return total(value * number for value, number in zip(inputs, step.numbers, strict=True))
            case "product":
                return inputs[0] * inputs[1]
            case "power":
                return inputs[0].power(step.numbers[0])
            case "log":
                return inputs[0].log()
            case "exp":
                return inputs[0].exp()
        if index in self._weights:
            return total(weight * inputs[position] for position, weight in self._weights[index].items())
        # Of a kink without weights only the value is rigorous. Its slopes serve guesses, and reach no equation.
        lowest = min(inputs, key=lambda value: value.value.mid())
        return Dual(least([value.value for value in inputs], step.numbers), lowest.slopes)

    def _derivatives(self, index: int) -> Iterator[tuple[int, Dual]]:
        """∂step/∂input, for each input that depends on amounts."""
        step = self._steps[index]
        if index in self.cones:
            return
        for position, below in enumerate(step.inputs):
            if not self._steps[below].amounts:
                continue
            match step.operation:
                case "sum":
                    yield below, constant(step.numbers[position])
                case "product":
                    yield below, self.values[step.inputs[1 - position]]
                case "power":
                    yield below, self.values[below].power(step.numbers[0] - 1) * step.numbers[0]
                case "log":
                    yield below, (-self.values[index]).exp()
                case "exp":
                    yield below, self.values[index]
                case "least" if position in self._weights[index]:
                    yield below, self._weights[index][position]


def _needed(steps: Sequence[Step], roots: Iterable[int], positive: Set[Amount]) -> tuple[set[int], set[int]]:
    """The steps that the roots need, and the cones among them, below which nothing is needed."""
    needed, cones, waiting = set(), set(), list(roots)
    while waiting:
        if (index := waiting.pop()) not in needed:
            needed.add(index)
            if _is_cone(steps, index, positive):
                cones.add(index)
            else:
                waiting += steps[index].inputs
    return needed, cones


def _is_cone(steps: Sequence[Step], index: int, positive: Set[Amount]) -> bool:
    """A step that is smooth at zero needs no exception, and one with a kink inside gets none."""
    step = steps[index]
    if step.degree is None or step.degree < 1 or not step.inputs or any(amount in positive for amount in step.amounts):
        return False
    inside = [steps[below] for below in steps_below(steps, index)]
    return any(own.needs_positive_input for own in inside) and all(own.operation != "least" for own in inside)
