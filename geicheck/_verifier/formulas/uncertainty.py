"""How far each operation's value could move: with the amounts, and through rounding.

Both bounds pass from the amounts to the result as  Σ |partial derivative| · (the operand's bound),  and each operation
adds its own rounding. The first says which arguments of a kink are nearly tied. The second says whether doubles can
tell at all: in min(log(10¹⁵ + x), log(10¹⁵ + y)) they cannot.
"""

from functools import reduce
from operator import add

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.formulas.derivatives import Evaluation
from geicheck._verifier.formulas.operations import ZERO, Operation, summed_to
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero

EPSILON = float(np.finfo(float).eps)


class Uncertainty:
    def __init__(self, evaluation: Evaluation, scale: Array) -> None:
        """`scale` is the move in each amount: node × bundle × good."""
        self._weights, self._scale = evaluation.weights, scale
        self.log_moves: dict[int, Array] = {}
        self.log_rounding: dict[int, Array] = {}
        """For each kink, those of its arguments: argument × instance."""
        self.cancellation = 0.0
        """The largest rounding in the operand of a curved operation, over its size or its move if that is larger."""
        for root, _ in evaluation.roots:
            self._below(root)

    def _below(self, operation: Operation) -> None:
        """Linear operations at the top cannot change a slope, so their own bounds are not needed."""
        if not operation.is_linear:
            self._operands(operation)
        for operand in operation.operands if operation.is_linear else ():
            self._below(operand)

    def _bounds(self, operation: Operation) -> tuple[SignedLog, SignedLog]:
        """The move, and the rounding in all but its constant term."""
        own = _rounding(operation.split[1])
        if isinstance(operation.leaf, tuple):
            return SignedLog.of(self._scale[operation.leaf]), own
        bounds, edges = self._operands(operation), list(operation.edges(self._weights))
        move, rounding = (
            reduce(add, (summed_to(abs(partial) * bounds[each][kind], operation) for each, partial in edges), start)
            for kind, start in enumerate((ZERO, own))
        )
        return move, rounding

    def _operands(self, operation: Operation) -> dict[Operation, tuple[SignedLog, SignedLog]]:
        bounds = {each: self._bounds(each) for each in operation.operands if not each.is_constant}
        if operation.kink is not None:
            shape = self._weights[operation.kink].shape

            def logs(parts: list[SignedLog]) -> Array:
                stacked = SignedLog.stack(parts, axis=0).log
                return np.broadcast_to(stacked.T if operation.mixes_nodes else stacked, shape)

            pairs = [bounds.get(each, (ZERO, ZERO)) for each in operation.operands]
            self.log_moves[operation.kink] = logs([move for move, _ in pairs])
            # Equal constant terms cancel exactly.
            constants = logs([_rounding(each.split[0]) for each in operation.operands])
            unequal = np.where(constants == constants.min(axis=0), -np.inf, constants)
            self.log_rounding[operation.kink] = np.logaddexp(logs([rounding for _, rounding in pairs]), unequal)
        elif not operation.is_linear:
            for operand, (move, rounding) in bounds.items():
                # A variance is the one curved operation over states, and leaves out its operand's constant term.
                used = operand.split[1] if operation.mixes_nodes else operand.value
                bounds[operand] = move, rounding + _rounding(used if operation.mixes_nodes else _gross(operand))
                ratios = bounds[operand][1].value(np.maximum(move.log, used.log))
                self.cancellation = max(self.cancellation, float(np.fmin(ratios, 1.0).max()))
        return bounds


def _gross(operation: Operation) -> SignedLog:
    """Its size if no terms cancelled."""
    if not operation.is_linear:
        return abs(operation.value)
    pairs = zip(operation.operands, operation.partials, strict=True)
    return reduce(add, (summed_to(abs(partial) * _gross(each), operation) for each, partial in pairs))


def _rounding(value: SignedLog) -> SignedLog:
    """Its logarithm is what is rounded."""
    return abs(value) * SignedLog.of(EPSILON * (1 + np.abs(finite_or_zero(value.log))))
