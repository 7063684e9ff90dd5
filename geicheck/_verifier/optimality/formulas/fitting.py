"""Multipliers and weights of kinks, where the plan leaves them open.

Let θ_k be the adjoint that a kink passes to its tied argument k, and A the adjoint that it receives. The supergradient
and every A are linear in the θ. So the first-order conditions, together with Σ θ_k = A and the caps of a cvar, are
linear conditions on θ, A and μ ≥ 0, and one fit finds them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.formulas.derivatives import backward
from geicheck._verifier.formulas.kinks import StandardDeviation
from geicheck._verifier.formulas.operations import KinkAt, Operation
from geicheck._verifier.formulas.uncertainty import Uncertainty
from geicheck._verifier.numerics.linear_conditions import LinearConditions
from geicheck._verifier.numerics.signed_logs import SignedLog, finite_or_zero
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT
from geicheck._verifier.optimality.formulas.first_order import Problem, Trial
from geicheck._verifier.optimality.trades import add_costs, add_payoffs, first_guess

# The weights of a standard deviation are drawn towards zero this gently, which biases the fit by its square.
RIDGE = 1e-6


def fit(problem: Problem, point: SignedLog, change: float, corner_weight: float) -> tuple[list[Array], Array] | None:
    """The weights and log μ that suit `point`, or None if nothing is open.

    Whatever is within `change` of a bound or of a tie counts as on it. The conditions for amounts at their bounds have
    the weight `corner_weight`.
    """
    evaluation = problem.function.at(point)
    logs = Uncertainty(evaluation, change * problem.usual_amounts).log_moves if evaluation.kinks else {}
    tied = [each.kink.tied(logs[number]) for number, each in enumerate(evaluation.kinks)]
    if not (problem.at_corner.any() or any(mask.any() for mask in tied)):
        return None
    even = [each.kink.admissible(mask.astype(float), mask) for each, mask in zip(evaluation.kinks, tied, strict=True)]
    reference = Trial.at(problem, point, even)

    read, is_open = reference.log_multipliers, problem.at_corner
    guess = first_guess(read, problem.has_choice)
    conditions = LinearConditions(np.where(is_open, -np.inf, read), np.where(is_open, np.inf, read), guess)
    amount_rows = _add_amounts(conditions, problem, change, corner_weight)
    if problem.choices is not None:
        problem.choices.trades.add_conditions(conditions, change)
    kinks = [_Unknowns.add(conditions, reference, number, mask) for number, mask in enumerate(tied)]

    settled = [np.where(mask, 0.0, weights) for mask, weights in zip(tied, evaluation.weights, strict=True)]
    for operation, adjoint in evaluation.adjoints(settled):
        _add_adjoint(conditions, amount_rows, kinks, operation, adjoint, conditions.one)
    for kink in kinks:
        for argument, seed, unknowns in kink.seeds():
            for operation, adjoint in backward(argument, seed, settled):
                _add_adjoint(conditions, amount_rows, kinks, operation, adjoint, unknowns)
                _set_bounds(conditions, problem, operation, adjoint, unknowns)

    solution = conditions.solve()
    return [kink.weights(solution) for kink in kinks], solution[: len(read)]


def _add_amounts(conditions: LinearConditions, problem: Problem, change: float, corner_weight: float) -> Indices:
    """The rows  slope + Σ μ_m returns_m − μ_n p ≤ 0,  as yet without their slopes: node × bundle × good."""
    bundles = problem.bundles
    held = np.fmin(bundles.sizes, bundles.value_sizes) > change
    if problem.choices is not None:
        held |= problem.choices.is_stored & (bundles.sizes > change)
    # The slope at a small amount is known only roughly, so its row counts for less.
    weights = np.where(held, np.minimum(bundles.sizes / SMALL_AMOUNT, 1.0), corner_weight * problem.function.depends_on)
    rows = conditions.rows(weights * problem.has_choice[:, None, None], held)
    add_costs(conditions, rows, np.arange(len(rows))[:, None, None], bundles.prices, bundles.price_scale)
    if problem.choices is not None:
        trades = problem.choices.trades
        add_payoffs(conditions, trades.tree, rows[trades.tree.inner, RETAINED], trades.payoff[:, trades.stored])
    return rows


def _add_adjoint(
    conditions: LinearConditions,
    amount_rows: Indices,
    kinks: "list[_Unknowns]",
    operation: Operation,
    adjoint: SignedLog,
    unknowns: Any,
) -> None:
    if isinstance(operation.leaf, tuple):
        conditions.add(amount_rows[operation.leaf], unknowns, adjoint)
    elif operation.kink is not None:
        conditions.add(kinks[operation.kink].received, unknowns, adjoint)


def _set_bounds(
    conditions: LinearConditions, problem: Problem, operation: Operation, adjoint: SignedLog, unknowns: Any
) -> None:
    """μ is open where a tied argument has a slope. An argument that a free good would raise can have no weight."""
    if isinstance(operation.leaf, tuple):
        nodes, signs, unknowns = np.broadcast_arrays(operation.leaf[0], adjoint.sign, unknowns)
        conditions.high[unknowns[(signs > 0) & problem.free[operation.leaf]]] = -np.inf
        if problem.given_multipliers is None:
            conditions.low[nodes[signs != 0]], conditions.high[nodes[signs != 0]] = -np.inf, np.inf


@dataclass(frozen=True, eq=False)
class _Unknowns:
    """Those of one kink."""

    at: KinkAt
    tied: Mask
    signs: tuple[float, ...]
    """A standard deviation has weights of either sign, so each of its arguments has two θ."""
    passed: Indices
    """θ: sign × argument × instance. It means nothing where the argument is not tied."""
    total: Indices
    received: Indices
    """By instance: A, and the row that sets it."""

    @classmethod
    def add(cls, conditions: LinearConditions, reference: Trial, number: int, tied: Mask) -> "_Unknowns":
        at = reference.evaluation.kinks[number]
        kink, log_size = at.kink, np.broadcast_to(reference.kink_adjoints[number].log, tied.shape[1:])
        tied = tied & (log_size > -np.inf)
        counted, ones = 1.0 * tied.any(axis=0), SignedLog.of(np.ones(1))
        total, received = conditions.unknowns(log_size), conditions.rows(counted, True)
        conditions.add(received, total, SignedLog.of(-kink.direction * counted))

        signs: tuple[float, ...]
        if isinstance(kink, StandardDeviation):
            signs, usual = (1.0, -1.0), kink.probabilities
        else:
            signs, usual = (1.0,), reference.weights[number]
        passed = np.zeros((len(signs), *tied.shape), int)
        passed[:, tied] = conditions.unknowns(np.tile((log_size + np.log(usual))[tied], (len(signs), 1)))
        shared = conditions.rows(counted, True)
        conditions.add(shared, passed, SignedLog.of(np.multiply.outer(signs, tied)))
        if isinstance(kink, StandardDeviation):
            ridge = conditions.rows(RIDGE * np.broadcast_to(tied, passed.shape), True)
            conditions.add(ridge, passed, ones)
            conditions.add(ridge, total, SignedLog(0 * usual, np.log(usual) / 2))
        else:
            conditions.add(shared, total, SignedLog.of(-(kink.weights * tied).sum(axis=0)))
            capped = conditions.rows(1.0 * (tied & (kink.caps < 1)), False)
            conditions.add(capped, passed[0], ones)
            conditions.add(capped, total, SignedLog.of(-kink.caps))
        return cls(at, tied, signs, passed, total, received)

    def seeds(self) -> Iterator[tuple[Operation, SignedLog, Any]]:
        """Each argument with its adjoint for θ = 1, and the θ. One pass serves all nodes, unless it mixes them."""
        operation = self.at.operation
        for sign, passed in zip(self.signs, self.passed, strict=True):
            tables = (self.tied.T, passed.T) if operation.mixes_nodes else (self.tied, passed)
            for argument, tied, unknowns in zip(operation.operands, *tables, strict=True):
                if argument.is_constant or not tied.any():
                    continue
                if argument.is_local:
                    yield argument, SignedLog.of(sign * self.at.kink.direction * tied), unknowns
                    continue
                for place in np.flatnonzero(tied):
                    seed = sign * self.at.kink.direction * (np.arange(len(tied)) == place)
                    yield argument, SignedLog.of(seed), unknowns[place]

    def weights(self, solution: Array) -> Array:
        logs = np.where(self.tied, solution[self.passed], -np.inf)
        weights = np.tensordot(self.signs, np.exp(logs - finite_or_zero(solution[self.total])), 1)
        return self.at.kink.admissible(weights, self.tied)
