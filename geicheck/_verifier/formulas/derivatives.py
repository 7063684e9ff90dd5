"""A utility or production function at a plan: its value, and a supergradient for any weights of its kinks.

The chain rule runs from the result to the amounts (reverse mode). The derivative of the result in an operation is that
operation's adjoint. Under recursive utility, the adjoint of a node's continuation value weighs its children.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import Agent, FormulaUtility
from geicheck._primitives.event_tree import EventTree
from geicheck._primitives.expressions import Expression
from geicheck._primitives.firms import Firm
from geicheck._support.arrays import Array, Indices, Mask
from geicheck._verifier.formulas.operations import Evaluator, Operation, summed_to
from geicheck._verifier.numerics.signed_logs import LOG_ZERO, SignedLog

# Stands for the log of zero in a limit, where even its thousandth power must vanish.
LOG_LIMIT = -1e6


@dataclass(frozen=True, eq=False)
class Function:
    """Σ_n weights_n felicity_n, or a lifetime or recursive utility."""

    formula: FormulaUtility
    tree: EventTree
    weights: Array
    beliefs: Array

    @classmethod
    def utility(cls, economy: Economy, agent: Agent) -> "Function":
        assert isinstance(agent.utility, FormulaUtility)
        return cls(agent.utility, economy.tree, agent.weights, agent.beliefs)

    @classmethod
    def production(cls, economy: Economy, firm: Firm) -> "Function":
        """Total output over the nodes, with inputs in the place of consumption."""
        assert firm.production is not None
        return cls(firm.production, economy.tree, np.ones(len(economy.tree.parents)), economy.probabilities)

    @property
    def is_additive(self) -> bool:
        return self.formula.lifetime is None and not self.formula.recursive

    @cached_property
    def depends_on(self) -> Mask:
        """node × bundle × good."""
        return np.stack(self.formula.depends_on, axis=1)

    @cached_property
    def felicities(self) -> list[tuple[Expression, Indices]]:
        """Each distinct tree, with its nodes."""
        return [(tree, np.array(nodes)) for tree, nodes in self.formula.nodes_by_felicity.items()]

    def just_inside(self, amounts: Array, log_zero: float = LOG_ZERO) -> SignedLog:
        """The amounts, with a trace in place of each zero that is a bound, so that slopes there are their limits."""
        unbounded = np.outer([True, False], self.formula.may_be_negative)
        return SignedLog.of(amounts).where((amounts != 0) | unbounded, SignedLog.exp(np.array(log_zero)))

    def at(self, amounts: SignedLog, weights: Sequence[Array] = ()) -> "Evaluation":
        return Evaluation(self, amounts, weights)


def output_of(economy: Economy, firm: Firm, inputs: Array) -> Array:
    """By node, from inputs of node × good. NaN outside the domain."""
    function = Function.production(economy, firm)
    found = function.at(function.just_inside(np.stack([inputs, 0 * inputs], axis=1), LOG_LIMIT))
    return np.where(found.outside_domain, np.nan, found.by_node.value())


class Evaluation:
    def __init__(self, function: Function, amounts: SignedLog, weights: Sequence[Array]) -> None:
        self.function, self.amounts, formula = function, amounts, function.formula
        self.evaluator = evaluate = Evaluator(amounts, formula.parameters, function.beliefs, weights)
        self.by_node = SignedLog.zeros(amounts.shape[:-2])
        """Each node's felicity. A lifetime utility is that of node 0."""
        self.roots: list[tuple[Operation, Indices]] = []
        """With their nodes, and parents before children."""
        if formula.lifetime is not None:
            self._record(evaluate.whole_plan(formula.lifetime), np.zeros(1, int))
        elif formula.recursive:
            self._recursively()
        else:
            for tree, nodes in function.felicities:
                self._record(evaluate(tree, nodes), nodes)
        self.kinks, self.outside_domain = evaluate.kinks, evaluate.outside_domain
        self.weights = weights or [each.kink.weights for each in self.kinks]

    def _record(self, root: Operation, nodes: Indices) -> None:
        self.by_node[..., nodes] = root.value
        self.roots.append((root, nodes))

    def _recursively(self) -> None:
        tree, beliefs = self.function.tree, SignedLog.of(self.function.beliefs)
        trees = np.empty(len(tree.parents), int)
        for number, (_, nodes) in enumerate(self.function.felicities):
            trees[nodes] = number
        siblings = list(tree.siblings)
        for date, nodes in reversed(list(enumerate(tree.by_date))):
            while siblings and tree.dates[tree.inner[siblings[-1][0][0]]] == date:
                rows, states = siblings.pop()
                expected = (self.by_node[..., states + 1] * beliefs[states]).sum(axis=-1)
                self.evaluator.continuation[..., tree.inner[rows]] = expected
            for number in np.unique(trees[nodes]):
                alike = nodes[trees[nodes] == number]
                self._record(self.evaluator(self.function.felicities[number][0], alike), alike)
        self.roots.reverse()

    @property
    def value(self) -> SignedLog:
        if not self.function.is_additive:
            return self.by_node[..., :1]
        return (self.by_node * SignedLog.of(self.function.weights)).sum(axis=-1, keepdims=True)

    def beyond_bliss(self) -> Mask:
        """The nodes at which a gap to a bliss point is not positive."""
        function, beyond = self.function, np.zeros(self.by_node.shape, bool)
        nodes_by_gap: dict[int, tuple[Expression, list[int]]] = {}
        for node, gaps in enumerate(function.formula.bliss_gaps if any(function.formula.bliss_gaps) else ()):
            for gap in gaps:
                nodes_by_gap.setdefault(id(gap), (gap, []))[1].append(node)
        evaluate = Evaluator(self.amounts, function.formula.parameters, function.beliefs, ())
        for gap, nodes in nodes_by_gap.values():
            beyond[nodes] |= evaluate(gap, np.array(nodes)).value.sign <= 0
        return beyond

    def adjoints(self, weights: Sequence[Array]) -> Iterator[tuple[Operation, SignedLog]]:
        """Those of each amount and each kink."""
        function, continuation = self.function, SignedLog.zeros(self.by_node.shape)
        for root, nodes in self.roots:
            if function.is_additive:
                seed = SignedLog.of(function.weights[nodes])
            elif nodes[0] == 0:
                seed = SignedLog.of(np.ones(1))
            else:
                seed = continuation[..., function.tree.parents[nodes]] * SignedLog.of(function.beliefs[nodes - 1])
            for operation, adjoint in backward(root, seed, weights):
                if operation.kink is None and not isinstance(operation.leaf, tuple):
                    continuation[..., nodes] += adjoint
                else:
                    yield operation, adjoint

    def gradient(self, weights: Sequence[Array] | None = None) -> tuple[SignedLog, dict[int, SignedLog]]:
        """The supergradient, in the shape of the amounts, and the adjoint of each kink."""
        slopes, kinks = SignedLog.zeros(self.amounts.shape), {}
        for operation, adjoint in self.adjoints(self.weights if weights is None else weights):
            if isinstance(operation.leaf, tuple):
                slopes[..., *operation.leaf] += adjoint
            elif operation.kink is not None:
                kinks[operation.kink] = adjoint
        return slopes, kinks


def backward(
    operation: Operation, adjoint: SignedLog, weights: Sequence[Array]
) -> Iterator[tuple[Operation, SignedLog]]:
    """Pass `adjoint` down to the leaves and the kinks below `operation`."""
    adjoint = summed_to(adjoint, operation)
    if operation.leaf is not None or operation.kink is not None:
        yield operation, adjoint
    for operand, partial in operation.edges(weights):
        yield from backward(operand, adjoint * partial, weights)
