"""Reads off a candidate which amounts of a formula are zero, and which pieces of its kinks are active.

Each amount is given a slope as large as itself. The slopes of a step then add up to its change when all amounts change
by their own size, and that is the scale on which it is judged to be zero, or equal to another.
"""

from collections.abc import Mapping, Sequence, Set

from flint import arb, fmpq

from geicheck._proof.arithmetic.balls import Constant, Dual
from geicheck._proof.utility.formulas.derivatives import Evaluation
from geicheck._proof.utility.formulas.graph import Step
from geicheck._proof.utility.interface import NEGLIGIBLE, Amount, Pieces, Reading

# A free complement may be taken in just the amount that is needed, where its piece ties with no weight. A little more
# of it leaves the tie. Whoever has a surplus of it gives up far more than that, so that the market still clears.
_MORE, _LESS = 1 + 1e-5, 1 - 1e-3


class OutsideDomain(Exception):
    def __init__(self, step: int) -> None:
        self.step = step


def guess_term(
    steps: Sequence[Step], root: int, signed: Set[Amount], reading: Reading
) -> tuple[set[Amount], dict[int, Pieces], dict[Amount, float]]:
    """The parts of a `TermGuess`, with each kink named by its step."""
    levels = {amount: reading.amount(amount) for amount in steps[root].amounts}
    levels = {amount: level for amount, level in levels.items() if amount in signed or reading.looks_positive(amount)}
    # A zero under a logarithm or a root has infinite marginal utility, so it is in truth positive, however small.
    while (edge := _first_on_edge(steps, _evaluate(steps, root, levels, signed), reading.threshold)) is not None:
        if not (zeros := steps[edge].amounts - levels.keys()):
            raise OutsideDomain(edge)
        levels |= {amount: max(reading.amount(amount), NEGLIGIBLE) for amount in zeros}

    def active(levels: Mapping[Amount, float]) -> tuple[dict[int, Pieces], set[Amount]]:
        return _active_pieces(steps, root, _evaluate(steps, root, levels, signed), reading.threshold)

    free = sorted(amount for amount in levels if reading.looks_free(amount.market))
    levels |= {amount: levels[amount] * _MORE for amount in free}
    pieces, valued = active(levels)
    for amount in free:
        if amount not in valued and active(less := levels | {amount: levels[amount] * _LESS}) == (pieces, valued):
            levels = less
    return set(levels), pieces, {amount: level for amount, level in levels.items() if amount not in valued}


def _evaluate(steps: Sequence[Step], root: int, levels: Mapping[Amount, float], signed: Set[Amount]) -> Evaluation:
    amounts = {
        amount: Dual(arb(level), {index: arb(abs(level) + (amount in signed))})
        for index, (amount, level) in enumerate(levels.items())
    }
    return Evaluation(steps, [root], amounts, {})


def _scale(value: Dual) -> arb:
    return sum(map(abs, value.slopes.values()), arb(0))


def _first_on_edge(steps: Sequence[Step], evaluation: Evaluation, threshold: float) -> int | None:
    for index, value in evaluation.values.items():
        if index in evaluation.cones:
            continue
        if not value.value.is_finite():
            return index
        if steps[index].needs_positive_input:
            argument = evaluation.values[steps[index].inputs[0]]
            if not argument.value > threshold * _scale(argument):
                return index
    return None


def _active_pieces(
    steps: Sequence[Step], root: int, evaluation: Evaluation, threshold: float
) -> tuple[dict[int, Pieces], set[Amount]]:
    """The pieces of each kink that the root reaches through active pieces, and the amounts that it so reaches."""
    pieces, valued, reached = {}, set[Amount](), {root}
    for index in reversed(evaluation.values):
        step = steps[index]
        if index not in reached:
            continue
        if step.operation == "amount" or index in evaluation.cones:
            valued |= step.amounts
        elif step.operation == "least":
            own = pieces[index] = _pieces(step, [evaluation.values[below] for below in step.inputs], threshold)
            reached.update(step.inputs[position] for position in (*own.below, *own.tied))
        else:
            reached.update(step.inputs)
    return pieces, valued


def _pieces(step: Step, values: Sequence[Dual], threshold: float) -> Pieces:
    """Fill the caps from the lowest value up. The last one needed, and all that equal it, tie."""
    order = sorted(range(len(values)), key=lambda position: values[position].value.mid())
    filled: Constant = fmpq(0)
    for last in order:
        if not (filled := filled + step.numbers[last]) < 1:
            break
    tied = [
        position
        for position, value in enumerate(values)
        if not abs(value.value - values[last].value) > threshold * (_scale(value) + _scale(values[last]))
    ]
    return Pieces(tuple(sorted(set(order[: order.index(last)]) - set(tied))), tuple(tied))
