"""The value, gradient and Hessian of a program at many points at once, by automatic differentiation.

A forward pass gives the value v and the gradient ∇v of each operation. A reverse pass gives its adjoint, which is the
derivative of the result in v. Only operations that bend add to the Hessian: φ(u) adds adjoint · φ″ ∇u ∇uᵀ, and a
product u w adds adjoint · (∇u ∇wᵀ + ∇w ∇uᵀ).
"""

from typing import Any, NamedTuple

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.formulas.compiler import Operation, Program


class Kink(NamedTuple):
    name: str
    """One of "min", "max" or "norm". A norm has its radius for a level, and its direction for a weight."""
    level: int
    weights: list[int]
    """These two are places among the program's unknowns."""
    values: list[Array]
    gradients: list[Array]
    """Of the arguments."""


class Derivatives(NamedTuple):
    """Points are on the last axis. The value is NaN outside the domain."""

    value: Array
    gradient: Array
    hessian: Array
    kinks: list[Kink]
    satiation: Array | None
    """f / K, if there is a bliss point."""


def differentiate(program: Program, constants: list[Array], unknowns: Array, bliss_margin: float) -> Derivatives:
    """`unknowns` is unknown × point."""
    tape = _Tape(program, constants, unknowns, bliss_margin)
    for operation in program.operations:
        tape.record(operation)
    adjoints: list[Any] = [0.0] * (len(program.operations) - 1) + [1.0]
    for place in reversed(range(len(adjoints))):
        for operand, slope in tape.slopes[place]:
            adjoints[operand] = adjoints[operand] + adjoints[place] * slope
    left, right = np.empty((2, len(tape.bends), *unknowns.shape))
    for number, (place, half, first, second) in enumerate(tape.bends):
        left[number], right[number] = adjoints[place] * half * tape.gradients[first], tape.gradients[second]
    hessian = np.einsum("tap,tbp->abp", left, right)
    value, gradient = np.where(tape.inside, tape.values[-1], np.nan), tape.gradients[-1] + np.zeros(unknowns.shape)
    return Derivatives(value, gradient, hessian + hessian.swapaxes(0, 1), tape.kinks, tape.satiation)


class _Tape:
    """The forward pass."""

    def __init__(self, program: Program, constants: list[Array], unknowns: Array, bliss_margin: float) -> None:
        self._operations, self._constants, self._unknowns = program.operations, constants, unknowns
        self._bliss_margin, self._identity = bliss_margin, np.eye(len(unknowns))[:, :, None]
        self.values: list[Array] = []
        self.gradients: list[Array] = []
        self.slopes: list[list[tuple[int, Any]]] = []
        """Each operation's operands, with its derivative in them."""
        self.bends: list[tuple[int, Any, int, int]] = []
        """An operation, a factor, and two operands: half of a term of the Hessian."""
        self.kinks: list[Kink] = []
        self.inside = np.ones(unknowns.shape[1], bool)
        self.satiation: Array | None = None

    def record(self, operation: Operation) -> None:
        name, operands, index = operation
        inputs = [self.values[operand] for operand in operands]
        slopes: list[tuple[int, Any]] = []
        if name in ("unknown", "constant"):
            value = self._unknowns[index] if name == "unknown" else self._constants[index]
            gradient = self._identity[index] if name == "unknown" else 0 * self._identity[0]
        else:
            value, slopes = self._combined(operation, inputs)
            gradient = slopes[0][1] * self.gradients[slopes[0][0]]
            for operand, slope in slopes[1:]:
                gradient = gradient + slope * self.gradients[operand]
        self.values.append(value)
        self.gradients.append(gradient)
        self.slopes.append(slopes)

    def _combined(self, operation: Operation, inputs: list[Array]) -> tuple[Any, list[tuple[int, Any]]]:
        (name, operands, index), place = operation, len(self.values)
        match name:
            case "sum":
                return sum(inputs[1:], inputs[0]), [(operand, 1.0) for operand in operands]
            case "shift":
                return inputs[0] + self._constants[index], [(operands[0], 1.0)]
            case "scale":
                return inputs[0] * self._constants[index], [(operands[0], self._constants[index])]
            case "product":
                return self._sum_of_products(operands[:1], operands[1:])
            case "min" | "max" | "norm":
                weights, arguments = operands[1::2], operands[2::2]
                level, *places = (self._operations[one].number for one in (operands[0], *weights))
                gradients = [self.gradients[argument] for argument in arguments]
                self.kinks.append(Kink(name, level, places, inputs[2::2], gradients))
                return self._sum_of_products(weights, arguments)
        value, slope, second = self._function(operation, inputs[0])
        self.bends.append((place, second / 2, operands[0], operands[0]))
        return value, [(operands[0], slope)]

    def _sum_of_products(self, left: tuple[int, ...], right: tuple[int, ...]) -> tuple[Any, list[tuple[int, Any]]]:
        pairs = list(zip(left, right, strict=True))
        self.bends += [(len(self.values), 1.0, first, second) for first, second in pairs]
        slopes = [(one, self.values[other]) for pair in pairs for one, other in (pair, pair[::-1])]
        return sum(self.values[first] * self.values[second] for first, second in pairs), slopes

    def _function(self, operation: Operation, argument: Array) -> tuple[Array, Array, Array]:
        """φ, φ′ and φ″."""
        if operation.name == "exp":
            value = np.exp(argument)
            return value, value, value
        if operation.name == "log":
            self.inside &= argument > 0
            slope = 1 / argument
            return np.log(argument), slope, -slope * slope
        constant = self._constants[operation.number]
        if operation.name == "bliss":
            return self._bliss(argument, np.abs(constant))
        self.inside &= (argument > 0) | ((constant > 1) & (constant % 1 == 0))
        lower = argument ** (constant - 2)
        return lower * argument * argument, constant * lower * argument, constant * (constant - 1) * lower

    def _bliss(self, gap: Array, bliss: Array) -> tuple[Array, Array, Array]:
        """gap², whose slope is extrapolated within the margin by a hyperbola that keeps it positive."""
        width, satiation = self._bliss_margin * bliss, 1 - gap / bliss
        self.satiation = satiation if self.satiation is None else np.maximum(self.satiation, satiation)
        ratio = width / np.maximum(2 * width - gap, width)
        near = gap < width
        value = np.where(near, width * width * (1 + 2 * np.log(ratio)), gap * gap)
        return value, 2 * np.where(near, width * ratio, gap), 2 * ratio * ratio
