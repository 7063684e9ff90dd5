"""A start for the multipliers μ and for the weights at kinks, which no candidate holds.

Where an agent buys a good for its utility alone, μ is marginal utility over price. The rest are fitted by least squares
to the first-order conditions, which are linear in μ, and in the weights too unless one kink lies inside another:

    ∂u/∂c + Σ_n μ_n · (value at node n of one more unit) = 0
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from geicheck._proof.arithmetic.balls import Dual, constant
from geicheck._proof.markets.assets import Flows, storage
from geicheck._proof.system import Multiplier, Point, System, Unknown
from geicheck._proof.utility import Amount, Bundle, Weight

# Rounds of the Gauss–Newton method. Weights multiply only where kinks nest, and Newton's method does the rest.
_ROUNDS_WITH_KINKS = 3


class _Condition(NamedTuple):
    marginal: Dual
    values: Mapping[int, Dual]
    """By node."""


def fit_multipliers(
    system: System, start: Mapping[Unknown, arb], looks_positive: Callable[[Amount], bool]
) -> dict[Unknown, arb]:
    """The `start`, with better values for the multipliers and the weights."""
    values = dict(start)
    weights: dict[tuple[bool, int, int], dict[int, Weight]] = defaultdict(dict)
    for index, unknown in enumerate(system.unknowns):
        if isinstance(unknown, Weight):
            weights[_problem(unknown.kink.bundle)][index] = unknown
    for _ in range(_ROUNDS_WITH_KINKS if weights else 1):
        point = Point(system, list(values.values()))
        conditions, estimates = defaultdict(list), defaultdict[tuple[bool, int, int], dict[int, arb]](dict)
        for amount in sorted(filter(looks_positive, point.tangent_of)):
            marginal, problem = point.tangent_of[amount].marginal(amount), _problem(amount.bundle)
            conditions[problem].append(_Condition(marginal, point.spot_values(_flows(system, amount))))
            if not amount.bundle.is_stored(system.economy) and amount.market in point.prices and marginal.value > 0:
                estimates[problem].setdefault(amount.bundle.node, marginal.value / point.prices[amount.market].value)
        for agent in range(len(system.economy.agents)):
            problem = _problem(Bundle(agent, 0, "consumption"))
            scales = _scales(system, agent, estimates[problem])
            moving = [node for node in scales if weights.get(problem) or node not in estimates[problem]]
            if moving:
                conditions[problem] += _break_evens(point, agent)
                scales |= _fit(conditions[problem], scales, moving, weights.get(problem, {}), values)
            values |= {Multiplier(agent, node): scale.log().mid() for node, scale in scales.items()}
        for (is_firm, firm, node), own in weights.items():
            if is_firm and (log_multiplier := point.log_multiplier(Bundle(firm, node, "inputs"))) is not None:
                _fit(conditions[is_firm, firm, node], {node: log_multiplier.value.exp()}, [], own, values)
    return values


def _problem(bundle: Bundle) -> tuple[bool, int, int]:
    """An agent solves one problem, and a firm one at each node."""
    return (True, bundle.owner, bundle.node) if bundle.kind == "inputs" else (False, bundle.owner, 0)


def _flows(system: System, amount: Amount) -> Flows:
    if amount.bundle.is_stored(system.economy):
        return storage(system.economy, amount.bundle.owner, *amount.market).flows
    return {amount.market: Fraction(-1)}


def _break_evens(point: Point, agent: int) -> Iterator[_Condition]:
    for node in point.system.economy.tree.inner.tolist():
        for asset in point.system.break_evens.of(agent, node):
            yield _Condition(constant(0), point.spot_values(asset.flows))


def _scales(system: System, agent: int, estimates: Mapping[int, arb]) -> dict[int, arb]:
    """A rough μ for each node that has one. Without an estimate of its own, a node takes its parent's."""
    worthless = {bundle.node for bundle, _ in system.active.remainders if bundle.owner == agent}
    scales = {-1: next(iter(estimates.values()), arb(1))}
    for node in system.nodes:
        scales[node] = estimates.get(node, scales[system.economy.parents[node]])
    return {node: scales[node] for node in system.nodes if node not in worthless}


def _fit(
    conditions: Sequence[_Condition],
    scales: Mapping[int, arb],
    moving: Sequence[int],
    weights: Mapping[int, Weight],
    values: dict[Unknown, arb],
) -> dict[int, arb]:
    """μ at the `moving` nodes, where it comes out positive. The weights, by their index, are moved in `values`."""
    table = np.zeros((len(conditions), len(moving) + len(weights) + 1))
    for row, (marginal, own) in zip(table, conditions, strict=True):
        terms = {node: scales[node] * value.value for node, value in own.items() if node in scales}
        slopes = [*(terms.get(node, 0) for node in moving), *(marginal.slopes.get(index, 0) for index in weights)]
        size = sum(map(abs, terms.values()), abs(marginal.value))
        row[:] = [float(entry / size) for entry in (*slopes, -sum(terms.values(), marginal.value))]
    # LAPACK raises or prints on what a wild candidate overflows to.
    table = np.nan_to_num(table, posinf=0, neginf=0)
    moves = np.linalg.lstsq(table[:, :-1], table[:, -1])[0].tolist()
    for weight, move in zip(weights.values(), moves[len(moving) :], strict=True):
        values[weight] = (values[weight] + move).mid()
    return {node: scales[node] * (1 + move) for node, move in zip(moving, moves, strict=False) if move > -1}
