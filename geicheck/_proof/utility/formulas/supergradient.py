"""Proves that a plane with given slopes lies above a concave formula U. docs/proofs.md gives the argument.

Where U is smooth, its gradient gives that plane. Two cases need more:

- At a kink, the chain rule with weights m gives a supergradient if m attains the minimum and U rises with the kink.
- At a cone h, the limit of the gradients along a ray ε d gives one. For degree 1 that is the chain rule with ∇h(d),
  which is the same all along the ray. Above degree 1 the gradient vanishes.

The ray d, and the weights of pieces that tie at zero amounts, affect only the slopes of zero amounts. So they are no
unknowns of the system. They are found here, by a search on which nothing rigorous rests, and then tested.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from geicheck._proof.arithmetic.balls import Constant, Dual, ball, constant, total
from geicheck._proof.utility.formulas.derivatives import Evaluation, Weights
from geicheck._proof.utility.formulas.graph import Step
from geicheck._proof.utility.interface import Amount, Pieces
from geicheck._support.arrays import Array

# The search moves logarithms of ratios of amounts and of weights, and stays where doubles can tell them apart.
_LARGEST_LOGARITHM = 40.0


def remaining_weight(step: Step, pieces: Pieces) -> Constant:
    """What the tied pieces share."""
    return fmpq(1) - sum((step.numbers[position] for position in pieces.below), fmpq(0))


def kink_weights(step: Step, pieces: Pieces, later: Mapping[int, Dual]) -> dict[int, Dual]:
    """All weights, from those of the tied pieces after the first. They sum to 1."""
    first = constant(remaining_weight(step, pieces)) - total(later.values())
    return {position: constant(step.numbers[position]) for position in pieces.below} | {pieces.tied[0]: first, **later}


def proportional_weights(step: Step, pieces: Pieces, logs: Iterable[float]) -> dict[int, Dual]:
    """Weights of the tied pieces after the first, in proportion to their caps times exp(logs)."""
    sizes = [step.numbers[position] * arb(log).exp() for position, log in zip(pieces.tied, logs, strict=True)]
    share = remaining_weight(step, pieces) / sum(sizes)
    return {position: Dual((size * share).mid()) for position, size in zip(pieces.tied[1:], sizes[1:], strict=True)}


@dataclass(frozen=True)
class Plane:
    """A formula over a box, with the active pieces of its kinks."""

    steps: Sequence[Step]
    root: int
    amounts: Mapping[Amount, Dual]
    pieces: Mapping[int, Pieces]
    weights: Weights
    """For the kinks whose weights are unknowns of the system, or need no choice."""

    def fault(self, costs: Mapping[Amount, Dual]) -> Amount | int | None:
        """None if the plane is proved. Or else the zero amount that may be worth its cost, or the kink that fails."""
        cones = Evaluation(self.steps, [self.root], self.amounts, {}).cones
        on_rays = sorted({amount for cone in cones for amount in self.steps[cone].amounts})
        open_kinks = [index for index in self.pieces if index not in self.weights]
        sizes = [len(on_rays), *(len(self.pieces[index].tied) for index in open_kinks)]

        def slopes(choice: Array) -> tuple[Evaluation, Weights, dict[int, Dual], dict[Amount, arb]]:
            log_ray, *logs = np.split(choice, np.cumsum(sizes)[:-1])
            weights = dict(self.weights)
            for index, own in zip(open_kinks, logs, strict=True):
                step, pieces = self.steps[index], self.pieces[index]
                weights[index] = kink_weights(step, pieces, proportional_weights(step, pieces, own))
            evaluation = Evaluation(self.steps, [self.root], self.amounts, weights)
            adjoints = evaluation.adjoints(self.root)
            ray = {amount: Dual(arb(log).exp().mid()) for amount, log in zip(on_rays, log_ray, strict=True)}
            return evaluation, weights, adjoints, self._slopes(evaluation, adjoints, ray)

        def fault_at(choice: Array) -> Amount | int | None:
            evaluation, weights, adjoints, found = slopes(choice)
            for index in self.pieces:
                if not self._attains_minimum(index, evaluation, weights[index]):
                    return index
                # Along a ray, a tie that depends on it need not last.
                lasts = self.steps[index].amounts.isdisjoint(on_rays)
                if len(self.pieces[index].tied) > 1 and not (lasts and adjoints[index].value >= 0):
                    return index
            return next((amount for amount, cost in costs.items() if not found[amount] <= cost.value), None)

        start = np.zeros(sum(sizes))
        if (fault := fault_at(start)) is None or not start.size:
            return fault
        return fault_at(_search(lambda choice: slopes(choice)[-1], costs, start))

    def _slopes(
        self, evaluation: Evaluation, adjoints: Mapping[int, Dual], ray: Mapping[Amount, Dual]
    ) -> dict[Amount, arb]:
        """The slope of each amount. It is NaN if the ray leaves the domain."""
        slopes = defaultdict(arb, {amount: slope.value for amount, slope in evaluation.gradient(adjoints).items()})
        for cone in evaluation.cones:
            inside = Evaluation(self.steps, [cone], ray, {})
            factor = adjoints[cone].value if cone in adjoints and self.steps[cone].degree == 1 else arb(0)
            if not all(value.value.is_finite() for value in inside.values.values()):
                factor = arb("nan")
            for amount, slope in inside.gradient(inside.adjoints(cone)).items():
                slopes[amount] += factor * slope.value
        return slopes

    def _attains_minimum(self, index: int, evaluation: Evaluation, weights: Mapping[int, Dual]) -> bool:
        """Whether the weights are allowed, and the other pieces lie strictly on their own side of the tie."""
        step, pieces = self.steps[index], self.pieces[index]
        values = [evaluation.values[below].value for below in step.inputs]
        first, *later = pieces.tied
        if later:
            allowed = all(0 <= weights[position].value <= ball(step.numbers[position]) for position in pieces.tied)
        else:
            # A lone weight may equal its cap exactly, which only rational arithmetic can show.
            allowed = 0 <= remaining_weight(step, pieces) <= step.numbers[first]
        # A tie is an equation of the system if its weights are unknowns. Else it must be exact.
        tied = index in self.weights or all(values[position] == values[first] for position in later)
        return (
            allowed
            and tied
            and all(
                value < values[first] if position in pieces.below else value > values[first]
                for position, value in enumerate(values)
                if position not in pieces.tied
            )
        )


def _search(slopes: Callable[[Array], Mapping[Amount, arb]], costs: Mapping[Amount, Dual], start: Array) -> Array:
    """The choice that minimises t, subject to slope / cost − 1 ≤ sinh t for each zero amount that has a cost."""
    from scipy.optimize import minimize

    def excesses(choice: Array) -> Array:
        found = slopes(choice)
        ratios = (found[amount] / cost.value for amount, cost in costs.items() if cost.value > 0)
        return np.nan_to_num([float((ratio - 1).asinh()) for ratio in ratios], nan=_LARGEST_LOGARITHM)

    if not (first := excesses(start)).size:
        return start
    found = minimize(
        lambda point: point[-1],
        np.append(start, first.max()),
        method="SLSQP",
        bounds=[(-_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)] * start.size + [(None, None)],
        constraints={"type": "ineq", "fun": lambda point: point[-1] - excesses(point[:-1])},
        tol=np.finfo(float).eps ** 0.75,
    )
    return np.nan_to_num(found.x[:-1])
