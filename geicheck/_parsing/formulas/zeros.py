"""Removes what a parameter of 0 switches off, so that no party meets 0 · log 0 or 0^0.

With a = 0 at some node, a · log(wine) and wine^a ask nothing of wine there, not even that it is positive.
"""

from fractions import Fraction

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas import algebra
from geicheck._parsing.formulas.analysis import Analysis
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression


def without_zero_terms(tree: Expression, node: int, analysis: Analysis) -> Expression:
    """The tree at `node`, with no factor of 0 beside a Log or a Power, and no exponent of 0 or 1."""
    scope = analysis.scope
    done: dict[tuple[int, int], Expression] = {}

    def visit(part: Expression, node: int) -> Expression:
        node = 0 if isinstance(part, ex.At | ex.OverStates) else scope.first_alike[node]
        if (id(part), node) not in done:
            done[id(part), node] = simplify(part, node)
        return done[id(part), node]

    def simplify(part: Expression, node: int) -> Expression:
        match part:
            case ex.Product(factors):
                constants = [visit(factor, node) for factor in factors if ex.is_constant(factor)]
                # A list, so that 0 / 0 is an error.
                if 0 in [analysis.value(constant, node) for constant in constants]:
                    return algebra.ZERO
                if scope.pooled and not all(analysis.facts(constant, node).nonzero for constant in constants):
                    raise Unreadable("a factor may be 0 at some of the nodes")
            case ex.Power(base, exponent) if (value := analysis.value(visit(exponent, node), node)) in (0, 1):
                return visit(base, node) if value else algebra.ONE
            case ex.At(argument, other):
                return algebra.with_children(part, [visit(argument, other)])
            case ex.Mean() | ex.Variance() | ex.Worst() | ex.CVaR():
                return over_states(part)
        return algebra.with_children(part, [visit(child, node) for child in ex.children(part)])

    def over_states(part: ex.OverStates) -> Expression:
        distinct = dict.fromkeys(scope.first_alike[state] for state in scope.possible_states)
        first, *others = (visit(part.argument, node) for node in distinct)
        if all(other == first for other in others):
            return algebra.with_children(part, [first, *ex.children(part)[1:]])
        inside = list(ex.subtrees(part.argument))
        if not any(isinstance(inner, ex.Log | ex.Power) for inner in inside):
            return part
        # Writing out the states of nested functions would multiply their number.
        if not any(isinstance(inner, ex.OverStates) for inner in inside):
            outcomes = [ex.At(visit(part.argument, state), state) for state in scope.possible_states]
            if isinstance(part, ex.Worst):
                return ex.Min(tuple(outcomes))
            if isinstance(part, ex.Mean):
                return algebra.add(
                    *(algebra.multiply(ex.Number(Fraction(scope.beliefs[x.node - 1])), x) for x in outcomes)
                )
        raise Unreadable(
            f"in {analysis.quote(part)}, a factor is 0, or an exponent is 0 or 1, in some states only. "
            "Beside a logarithm or a power, that is possible only in an E() or a worst() with no other inside it"
        )

    return visit(tree, node)
