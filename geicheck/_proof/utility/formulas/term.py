"""The terms of a utility or a production function that is given by formulas.

A sum of felicities has one term for each node. A lifetime or a recursive utility is a single term. Each amount is
zero or an unknown on its own, and each kink whose pieces tie has their weights as further unknowns.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence, Set

import numpy as np

from geicheck._parsing import ParsedEconomy
from geicheck._primitives import FormulaUtility
from geicheck._proof.arithmetic.balls import Dual, constant, exact, rational
from geicheck._proof.markets.assets import Market, children_of
from geicheck._proof.refusal import CORNER, Refusal, when
from geicheck._proof.utility.formulas.active_pieces import OutsideDomain, guess_term
from geicheck._proof.utility.formulas.derivatives import Evaluation
from geicheck._proof.utility.formulas.graph import Graph
from geicheck._proof.utility.formulas.substitution import substitution_class
from geicheck._proof.utility.formulas.supergradient import Plane, kink_weights, proportional_weights
from geicheck._proof.utility.interface import (
    Amount,
    Bundle,
    Kink,
    Pieces,
    Reading,
    Tangent,
    Term,
    TermGuess,
    Variables,
    Weight,
    describe_bundle,
)


def utility_terms(economy: ParsedEconomy, agent: int, utility: FormulaUtility) -> Iterator[Term]:
    beliefs, weights = economy.agents[agent].beliefs, economy.agents[agent].weights
    counted = np.flatnonzero(weights).tolist()
    today = Bundle(agent, 0, "consumption")
    if utility.lifetime is not None:
        graph = Graph(utility, today, beliefs)
        yield FormulaTerm(economy, graph, graph.add(utility.lifetime, 0), range(len(weights)))
    elif utility.recursive:
        graph, values = Graph(utility, today), dict[int, int]()
        for node in sorted({0, *counted}, reverse=True):
            children = [child for child in children_of(economy, node) if child in values]
            probabilities = [rational(exact(beliefs[child - 1])) for child in children]
            graph.continuations[node] = graph.weighted_sum([values[child] for child in children], probabilities)
            values[node] = graph.add(utility.felicity[node], node)
        yield FormulaTerm(economy, graph, values[0], range(len(weights)))
    else:
        for node in counted:
            graph = Graph(utility, today._replace(node=node))
            root = graph.weighted_sum([graph.add(utility.felicity[node], node)], [rational(exact(weights[node]))])
            yield FormulaTerm(economy, graph, root, [node])


def production_terms(economy: ParsedEconomy, firm: int, production: FormulaUtility) -> Iterator[Term]:
    for node, tree in enumerate(production.felicity):
        graph = Graph(production, Bundle(firm, node, "inputs"))
        if graph.steps[root := graph.add(tree, node)].amounts:
            yield FormulaTerm(economy, graph, root, [node])


class FormulaTerm(Term):
    """The step `root` of a graph, which spans these nodes."""

    def __init__(self, economy: ParsedEconomy, graph: Graph, root: int, nodes: Sequence[int]) -> None:
        utility = graph.utility
        self.economy, self.steps, self.root, self.bundle = economy, graph.steps, root, graph.bundle
        self.amounts = sorted(graph.steps[root].amounts)
        self.signed = {
            amount
            for amount in self.amounts
            if amount.bundle.kind == "consumption" and utility.may_be_negative[amount.good]
        }
        self.bliss_gaps = {
            graph.add(gap, node): node for node in nodes if utility.bliss_gaps for gap in utility.bliss_gaps[node]
        }
        self._graph, self._increasing = graph, utility.strictly_increases_in

    def guess(self, reading: Reading) -> TermGuess:
        try:
            positive, pieces, unvalued = guess_term(self.steps, self.root, self.signed, reading)
        except OutsideDomain as outside:
            raise Refusal(
                f"The point is outside the domain of {self.name(outside.step)}, or on its edge, where it has no "
                "derivative: the argument of a logarithm, a root or a divisor is not positive."
            ) from None
        return TermGuess(positive, {Kink(self.bundle, step): own for step, own in pieces.items()}, unvalued)

    def priced_markets(self, positive: Set[Amount]) -> Collection[Market]:
        if self.bundle.kind == "inputs":
            return []
        masks = {"consumption": self._increasing.consumed, "retention": self._increasing.kept}
        return [
            amount.market for amount in self.amounts if amount in positive and masks[amount.bundle.kind][amount.market]
        ]

    def amounts_chosen(self, positive: Set[Amount]) -> Collection[Amount]:
        return self.amounts

    def unknowns(self, positive: Set[Amount], pieces: Mapping[Kink, Pieces]) -> Collection[Amount | Weight]:
        """Pieces that depend only on zero amounts tie whatever the unknowns are, so their weights are none."""
        unknowns: list[Amount | Weight] = [amount for amount in self.amounts if amount in positive]
        for index, own in self.own_pieces(pieces).items():
            tied = (self.steps[self.steps[index].inputs[position]] for position in own.tied)
            if any(not step.amounts.isdisjoint(positive) for step in tied):
                unknowns += (Weight(Kink(self.bundle, index), position) for position in own.tied[1:])
        return unknowns

    def tangent(
        self, variables: Variables, pieces: Mapping[Kink, Pieces], log_prices: Mapping[Market, Dual]
    ) -> Tangent:
        return FormulaTangent(self, variables, self.own_pieces(pieces))

    def substitution_class(self) -> Hashable | None:
        return substitution_class(self._graph, self.root)

    def own_pieces(self, pieces: Mapping[Kink, Pieces]) -> dict[int, Pieces]:
        kinks = (Kink(self.bundle, index) for index, step in enumerate(self.steps) if step.operation == "least")
        return {kink.step: pieces[kink] for kink in kinks if kink in pieces}

    def name(self, step: int) -> str:
        """The function, and the node of one of its steps if that has just one, for a message."""
        owner, nodes = self.bundle.owner, {amount.bundle.node for amount in self.steps[step].amounts}
        place = f" {when(self.economy, nodes.pop())}" if len(nodes) == 1 else ""
        if self.bundle.kind == "inputs":
            return f"{self.economy.firms[owner].name}'s production function{place}"
        return f"{self.economy.agents[owner].name}'s utility{place}"


class FormulaTangent(Tangent):
    def __init__(self, term: FormulaTerm, variables: Variables, pieces: Mapping[int, Pieces]) -> None:
        self._term, self._pieces = term, pieces
        self.amounts = {
            amount: variables[amount] if amount in term.signed else variables[amount].exp()
            for amount in term.amounts
            if amount in variables
        }
        unknown: list[Weight] = []
        self._weights, provisional = {}, {}
        for index, own in pieces.items():
            step, later = term.steps[index], [Weight(Kink(term.bundle, index), position) for position in own.tied[1:]]
            if all(weight in variables for weight in later):
                unknown += later
                self._weights[index] = kink_weights(step, own, {weight.position: variables[weight] for weight in later})
            else:
                provisional[index] = kink_weights(step, own, proportional_weights(step, own, [0] * len(own.tied)))
        roots = [term.root, *term.bliss_gaps]
        self._evaluation = Evaluation(term.steps, roots, self.amounts, self._weights | provisional)
        self._gradient = self._evaluation.gradient(self._evaluation.adjoints(term.root))
        self.value = self._evaluation.values[term.root]
        self.ties = {weight: self._difference(weight) for weight in unknown}

    def marginal(self, amount: Amount) -> Dual:
        return self._gradient.get(amount) or constant(0)

    def log_marginal(self, amount: Amount) -> Dual:
        return self.marginal(amount).log()

    def check_domain(self) -> None:
        """Raise `Refusal` unless the box lies inside the domain, and short of every bliss point."""
        term, values = self._term, self._evaluation.values
        for index, value in values.items():
            if not value.value.is_finite():
                raise Refusal(f"The point may be outside the domain of {term.name(index)}.")
        for gap, node in term.bliss_gaps.items():
            if not values[gap].value > 0:
                owner = term.economy.agents[term.bundle.owner].name
                raise Refusal(f"{owner} may be at or beyond the bliss point {when(term.economy, node)}.")

    def check(self, costs: Mapping[Amount, Dual]) -> None:
        self.check_domain()
        if not costs and not self._pieces:
            return
        # Only ranges matter from here on, and they are far quicker without their slopes.
        amounts = {amount: Dual(value.value) for amount, value in self.amounts.items()}
        weights = {index: {at: Dual(m.value) for at, m in own.items()} for index, own in self._weights.items()}
        term = self._term
        fault = Plane(term.steps, term.root, amounts, self._pieces, weights).fault(costs)
        if isinstance(fault, Amount):
            raise Refusal(f"It may pay to raise {describe_bundle(term.economy, *fault)} from zero. {CORNER}")
        if fault is not None:
            raise Refusal(
                f"At a kink of {term.name(fault)}, the active pieces could not be shown to have positive weights "
                "and the others a gap. The point is either not an equilibrium, or one that is about to leave the kink."
            )

    def _difference(self, weight: Weight) -> Dual:
        inputs, values = self._term.steps[weight.kink.step].inputs, self._evaluation.values
        return values[inputs[weight.position]] - values[inputs[self._pieces[weight.kink.step].tied[0]]]
