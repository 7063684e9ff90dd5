"""The directions d in which a formula is linear, among the amounts that break even.

They solve  H d = 0,  where H is the Hessian at fixed weights of the kinks. The arguments of a kink that have weight
must also stay tied, and the others must stay on their side. H comes from finite differences, one node at a time where
utility adds up over nodes. Each amount that can move is a tie of its own, and these conditions link them.
"""

from collections.abc import Iterator

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.formulas.derivatives import Evaluation
from geicheck._verifier.formulas.kinks import LowestArguments
from geicheck._verifier.numerics.signed_logs import LOG_ZERO, SignedLog, finite_or_zero
from geicheck._verifier.optimality.certificate import CONSUMED, SMALL_AMOUNT
from geicheck._verifier.optimality.formulas.first_order import Trial
from geicheck._verifier.ties.changes import Collection

# The relative step of central differences, which leaves errors of about 1e-9.
DIFFERENCE = 2e-5
# Slopes that change by less than this part, over a move of the agent's whole part of supply, are constant.
FLAT = 1e-7
# Where utility does not add up over nodes, H is dense. Beyond this many amounts, ties are not sought.
MOST_AMOUNTS = 400


def add_flat_directions(
    found: Collection, places: Indices, trial: Trial, tol: float, sign: float = 1.0
) -> tuple[Indices, tuple[Indices, ...]]:
    """Add the ties of one agent, or with `sign` −1 of a firm's inputs. Gives them, with their amounts' indices."""
    problem, bundles = trial.problem, trial.problem.bundles
    gains = bundles.gains(trial.worth, trial.net_prices)
    relevant = problem.function.depends_on.copy()
    if problem.choices is not None:
        relevant |= problem.choices.is_stored
        relevant[:, CONSUMED] |= (trial.log_multipliers == -np.inf)[:, None] & ~problem.free[:, CONSUMED]
    even = relevant & (np.abs(gains) <= tol) & ~problem.absent[:, None] & problem.has_choice[:, None, None]
    # A block is a set of amounts that interact: block × variable, as indices into node × bundle × good.
    indices = np.arange(even.size).reshape(even.shape)
    blocks = indices[:, even.any(axis=0)] if problem.function.is_additive else indices[even][None]
    if not 0 < blocks.shape[1] <= MOST_AMOUNTS:
        return np.zeros(0, int), np.nonzero(even & False)

    equations, inequalities, slacks = _conditions(trial, even, blocks, tol)
    # An amount that does not break even stays as it is.
    fixed = np.eye(blocks.shape[1]) * ~even.ravel()[blocks][:, None]
    _, values, vectors = np.linalg.svd(np.nan_to_num(np.hstack([equations, fixed]), nan=1.0), full_matrices=False)
    is_flat = values <= FLAT * np.maximum(values[:, :1], 1.0)
    movable = (vectors**2 * is_flat[..., None]).sum(axis=1) > FLAT**2

    chosen = np.unravel_index(blocks[movable], even.shape)
    ties = np.zeros(blocks.shape, int)
    ties[movable] = found.add(-bundles.sizes[chosen])
    found.changes.append((places[chosen], ties[movable], sign * bundles.scale[chosen]))
    for rows, room in ((vectors * ~is_flat[..., None], None), (inequalities, slacks)):
        rows = np.where(movable[:, None] & (np.abs(rows) > FLAT**2), rows, 0.0)
        block, row = np.nonzero(np.abs(rows).max(axis=2, initial=0.0) > FLAT)
        numbers = found.add_equations(len(block))
        found.equations.append((numbers[:, None], ties[block], rows[block, row]))
        if room is not None:
            found.equations.append((numbers, found.add(-room[block, row]), -1.0))
    return ties[movable], chosen


def _conditions(trial: Trial, even: Mask, blocks: Indices, tol: float) -> tuple[Array, Array, Array]:
    """Rows E and G, block × row × variable, and slacks s, for E d = 0 and G d + s ≥ 0, with d in parts of supply."""
    problem, count = trial.problem, blocks.shape[1]
    point, sizes = _lifted(trial, even)
    steps = np.zeros((1 + 2 * count, even.size))
    for variable, amounts in enumerate(blocks.T):
        steps[1 + variable, amounts], steps[1 + count + variable, amounts] = DIFFERENCE, -DIFFERENCE
    shifts = SignedLog.of(steps.reshape(-1, *even.shape) * even * sizes * problem.bundles.scale)
    evaluation = problem.function.at(point + shifts, trial.weights)
    lengths = 2 * DIFFERENCE * sizes.ravel()[blocks]

    slopes = evaluation.gradient()[0] * SignedLog.of(problem.bundles.scale)
    change = slopes[1 : 1 + count] - slopes[1 + count :]
    change = SignedLog(*(np.moveaxis(each.reshape(count, -1)[:, blocks], 0, 1) for each in (change.sign, change.log)))
    log_means = trial.log_multipliers + np.log(problem.means)
    log_means = np.where(log_means > -np.inf, log_means, finite_or_zero(log_means.max()))
    # Below a small amount, rounding would pass for curvature.
    hessian = change.value(log_means[blocks // even[0].size, None])
    equations = [hessian / np.maximum(lengths, 2 * DIFFERENCE * SMALL_AMOUNT)[..., None]]

    inequalities, slacks = [np.zeros((len(blocks), 0, count))], [np.zeros((len(blocks), 0))]
    for rows, room, side in _kink_rows(trial, evaluation, lengths, tol):
        equations.append(rows * (side == 0)[..., None])
        inequalities.append(rows * side[..., None])
        slacks.append(np.abs(room))
    return np.hstack(equations), np.hstack(inequalities), np.hstack(slacks)


def _lifted(trial: Trial, even: Mask) -> tuple[SignedLog, Array]:
    """The point, with the small amounts of each bundle raised in proportion until they show their curvature."""
    bundles = trial.problem.bundles
    small = even & (bundles.sizes < SMALL_AMOUNT)
    lower = SignedLog.of(np.where(small, bundles.lower, 0.0))
    logs = np.where(small, np.maximum((trial.point - lower).log, LOG_ZERO) - np.log(bundles.scale), -np.inf)
    raised = SMALL_AMOUNT * np.exp(logs - finite_or_zero(logs.max(axis=2, keepdims=True)))
    raised = np.maximum(raised, FLAT * SMALL_AMOUNT)
    sizes = np.where(small, raised, np.where(bundles.sizes < np.inf, np.maximum(bundles.sizes, FLAT), 1.0))
    return (lower + SignedLog.of(raised * bundles.scale)).where(small, trial.point), sizes


def _kink_rows(
    trial: Trial, evaluation: Evaluation, lengths: Array, tol: float
) -> Iterator[tuple[Array, Array, Array]]:
    """How each argument moves against one that has weight, how far it is from that one, and on which side it stays."""
    blocks, count = lengths.shape
    for number, (moved, at) in enumerate(zip(evaluation.kinks, trial.evaluation.kinks, strict=True)):
        kink, weights = at.kink, trial.weights[number]
        instances = np.arange(weights.shape[1])
        if isinstance(kink, LowestArguments):
            full, empty = (
                (weights >= (1 - tol) * kink.caps) & (kink.caps < 1),
                weights <= tol * np.minimum(kink.caps, 1),
            )
            partial = ~full & ~empty
            anchor = np.where(partial.any(axis=0), (weights * partial).argmax(axis=0), kink.marginal[0])
            side = kink.direction * (1.0 * empty - full)
        else:
            anchor, side = 0 * instances, np.zeros(weights.shape)
        gaps = moved.arguments - moved.arguments[:, None, anchor, instances]
        change = gaps[1 : 1 + count] - gaps[1 + count :]
        change = change * SignedLog.of(1 / lengths[at.nodes if blocks > 1 else [0]].T[:, None])
        # What an argument's own size loses to rounding is no change.
        noise = moved.arguments.log[0] + np.log(FLAT)
        units = change.log.max(axis=0)
        counted = (units > noise) & (trial.kink_adjoints[number].sign != 0)
        rows = np.where(counted, change.value(units), 0.0)
        room = np.where(counted, (kink.arguments - kink.arguments[anchor, instances]).value(units), 0.0)
        if blocks == 1:
            yield rows.reshape(count, -1).T[None], room.reshape(1, -1), side.reshape(1, -1)
        else:
            tables = [np.zeros((blocks, *table.T.shape[1:])) for table in (rows, room, side)]
            for table, values in zip(tables, (rows, room, side), strict=True):
                table[at.nodes] = values.T
            yield tables[0], tables[1], tables[2]
