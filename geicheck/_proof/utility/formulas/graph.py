"""A formula as a list of elementary steps, each of which uses only earlier ones.

All four kinks become one step, the least weighted mean of its inputs x:

    least(x) = min Σ m_k x_k   over 0 ≤ m_k ≤ cap_k with Σ m_k = 1

min and worst have caps of 1, cvar has caps π_s / α, and max(x) = −least(−x). Constants are worked out here, and stay
exact wherever they are rational. Equal subtrees share a step.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Literal, NamedTuple

from flint import arb, fmpq

from geicheck._primitives import FormulaUtility
from geicheck._primitives import expressions as ex
from geicheck._proof.arithmetic.balls import Constant, as_integer, ball, exact, rational
from geicheck._proof.utility.interface import Amount, Bundle

# A whole power of a rational is kept exact up to this exponent. Beyond it the digits cost more than a ball does.
_LARGEST_EXACT_POWER = 64
_ONE = fmpq(1)

Operation = Literal["constant", "amount", "sum", "product", "power", "log", "exp", "least"]


class Step(NamedTuple):
    operation: Operation
    inputs: tuple[int, ...]
    numbers: tuple[Constant, ...]
    """The constant, the coefficients of a sum, the exponent, or the caps."""
    amounts: frozenset[Amount]
    """All that it depends on."""
    degree: fmpq | None
    """Its degree, if it and all steps below it are positively homogeneous."""

    @property
    def needs_positive_input(self) -> bool:
        if self.operation == "power":
            return (times := as_integer(self.numbers[0])) is None or times < 0
        return self.operation == "log"


class Graph:
    """The steps of one owner's trees. `bundle` is what `Consumption` stands for, at any node."""

    def __init__(self, utility: FormulaUtility, bundle: Bundle, beliefs: Iterable[object] = ()) -> None:
        self.steps: list[Step] = []
        self.continuations: dict[int, int] = {}
        """By node, the step that `Continuation` stands for."""
        self.utility, self.bundle, self._beliefs = utility, bundle, beliefs
        self._known: dict[tuple[ex.Expression, int], int] = {}

    def add(self, tree: ex.Expression, node: int) -> int:
        """The step that holds the value of a tree at a node."""
        # These five are one number, wherever they stand.
        key = tree, 0 if isinstance(tree, ex.At | ex.OverStates) else node
        if (step := self._known.get(key)) is None:
            step = self._known[key] = self._translate(tree, node)
        return step

    def tree_of(self, step: int) -> ex.Expression | None:
        return next((tree for (tree, _), own in self._known.items() if own == step), None)

    def weighted_sum(self, inputs: Iterable[int], coefficients: Iterable[Constant]) -> int:
        return self._step("sum", inputs, coefficients)

    def _translate(self, tree: ex.Expression, node: int) -> int:
        match tree:
            case ex.Number(value):
                return self._constant(rational(value))
            case ex.Parameter(name):
                return self._constant(rational(exact(self.utility.parameters[name][node])))
            case ex.Consumption(good):
                return self._amount(Amount(self.bundle._replace(node=node), good))
            case ex.Retention(good):
                return self._amount(Amount(Bundle(self.bundle.owner, node, "retention"), good))
            case ex.Continuation():
                return self.continuations[node]
            case ex.At(argument, other):
                return self.add(argument, other)
            case ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
                return self._over_states(tree, node)
        inputs = [self.add(child, node) for child in ex.children(tree)]
        match tree:
            case ex.Sum():
                return self.weighted_sum(inputs, [_ONE] * len(inputs))
            case ex.Product():
                return reduce(lambda left, right: self._step("product", (left, right)), inputs)
            case ex.Power():
                return self._step("power", inputs[:1], [self._value(inputs[1])])
            case ex.Log():
                return self._step("log", inputs)
            case ex.Exp():
                return self._step("exp", inputs)
            case ex.Min():
                return self._least(inputs, [_ONE] * len(inputs))
            case ex.Max():
                negated = [self.weighted_sum([step], [-_ONE]) for step in dict.fromkeys(inputs)]
                return self.weighted_sum([self._least(negated, [_ONE] * len(negated))], [-_ONE])

    def _over_states(self, tree: ex.OverStates, node: int) -> int:
        beliefs = {state: rational(exact(belief)) for state, belief in enumerate(self._beliefs, 1) if belief}
        outcomes = [self.add(tree.argument, state) for state in beliefs]
        match tree:
            case ex.Mean():
                return self.weighted_sum(outcomes, beliefs.values())
            case ex.Variance():
                mean = self.add(ex.Mean(tree.argument), node)
                deviations = (self.weighted_sum([outcome, mean], [_ONE, -_ONE]) for outcome in outcomes)
                squares = [self._step("power", [deviation], [fmpq(2)]) for deviation in deviations]
                return self.weighted_sum(squares, beliefs.values())
            case ex.Worst():
                return self._least(outcomes, [_ONE] * len(outcomes))
            case ex.CVaR():
                level = self._value(self.add(tree.level, node))
                return self._least(outcomes, [belief / level for belief in beliefs.values()])

    def _least(self, inputs: Sequence[int], caps: Sequence[Constant]) -> int:
        """An input that occurs twice would tie with itself, so its caps are added."""
        merged: dict[int, Constant] = {}
        for step, cap in zip(inputs, caps, strict=True):
            merged[step] = merged.get(step, 0) + cap
        return self._step("least", merged, merged.values())

    def _step(self, operation: Operation, inputs: Iterable[int], numbers: Iterable[Constant] = ()) -> int:
        inputs, numbers = tuple(inputs), tuple(numbers)
        below = [self.steps[step] for step in inputs]
        if amounts := frozenset[Amount]().union(*(step.amounts for step in below)):
            return self._append(Step(operation, inputs, numbers, amounts, _degree(operation, below, numbers)))
        return self._constant(_work_out(operation, list(map(self._value, inputs)), numbers))

    def _constant(self, value: Constant) -> int:
        return self._append(Step("constant", (), (value,), frozenset(), fmpq(0)))

    def _amount(self, amount: Amount) -> int:
        return self._append(Step("amount", (), (), frozenset([amount]), _ONE))

    def _append(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def _value(self, step: int) -> Constant:
        assert self.steps[step].operation == "constant"
        return self.steps[step].numbers[0]


def steps_below(steps: Sequence[Step], index: int) -> set[int]:
    """A step, and all that it uses."""
    found, waiting = set(), [index]
    while waiting:
        if (below := waiting.pop()) not in found:
            found.add(below)
            waiting += steps[below].inputs
    return found


def least(values: Sequence[arb], caps: Sequence[Constant]) -> arb:
    """A ball that holds least(x), by its dual: the greatest t − Σ cap_k max(t − x_k, 0) for t among the x_k."""
    if all(cap >= 1 for cap in caps):
        return reduce(arb.min, values)
    duals = (t - sum(cap * (t - x).max(arb(0)) for cap, x in zip(caps, values, strict=True)) for t in values)
    return reduce(arb.max, duals)


def _degree(operation: Operation, inputs: Sequence[Step], numbers: Sequence[Constant]) -> fmpq | None:
    degrees = [step.degree for step in inputs if step.degree is not None]
    if len(degrees) < len(inputs):
        return None
    match operation:
        case "sum" | "least" if len(set(degrees)) == 1:
            return degrees[0]
        case "product":
            return sum(degrees, fmpq(0))
        case "power" if isinstance(numbers[0], fmpq):
            return numbers[0] * degrees[0]
    return None


def _work_out(operation: Operation, values: Sequence[Constant], numbers: Sequence[Constant]) -> Constant:
    match operation:
        case "sum":
            return sum((number * value for number, value in zip(numbers, values, strict=True)), fmpq(0))
        case "product":
            return values[0] * values[1]
        case "power":
            base, exponent = values[0], numbers[0]
            if (times := as_integer(exponent)) is not None and abs(times) <= _LARGEST_EXACT_POWER:
                return base**times
            return ball(base) ** ball(exponent)
        case "log":
            return ball(values[0]).log()
        case "exp":
            return ball(values[0]).exp()
    if all(isinstance(value, fmpq) for value in values) and all(cap >= 1 for cap in numbers):
        return min(values)
    return least(list(map(ball, values)), numbers)
