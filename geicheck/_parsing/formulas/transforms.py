"""Concave functions with the same best plans as one that is not concave as it is written."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from geicheck._parsing.formulas.algebra import ZERO, add, multiply, negate, number, power, with_children
from geicheck._parsing.formulas.analysis import Analysis
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression

BlissGap = tuple[Expression, Sequence[int]]
"""K − f, and the nodes at which it is evaluated."""


def flat_beyond_bliss(tree: Expression, nodes: Sequence[int], analysis: Analysis, gaps: list[BlissGap]) -> Expression:
    """Each term −(K − f)², with f concave, becomes −max(K − f, 0)², and K − f is added to `gaps`.

    The first is not concave where f > K. The second is concave, nowhere smaller, and equal where f ≤ K. So a plan with
    f ≤ K that is best for the second is best for the first.
    """
    match tree:
        case ex.Power(base, ex.Number(exponent)) if exponent > 0 and exponent % 2 == 0:
            facts = [analysis.facts(base, node) for node in nodes]
            if any(one.range.low < 0 < one.range.high and not one.affine for one in facts):
                convex, concave = all(one.convex for one in facts), all(one.concave for one in facts)
                if convex or concave:
                    gaps.append((base if convex else negate(base), nodes))
                    return ex.Power(ex.Max((gaps[-1][0], ZERO)), tree.exponent)
            return tree
        case ex.At(_, node):
            nodes = [node]
        case ex.Mean() | ex.Worst() | ex.CVaR():
            nodes = analysis.scope.possible_states
        case ex.Product(factors) if sum(not ex.is_constant(factor) for factor in factors) == 1:
            pass
        case ex.Sum() | ex.Min():
            pass
        case _:
            return tree
    return with_children(tree, [flat_beyond_bliss(part, nodes, analysis, gaps) for part in ex.children(tree)])


def increasing_transforms(tree: Expression, analysis: Analysis, sign: int = 1) -> Iterator[Expression]:
    """Strictly increasing transforms of sign × tree, each with the same domain. Some may be concave.

    They come from removing the outermost function, and from taking a logarithm or a power. The logarithm of a product
    is −∞ where the product is 0, which is its least value, so the ranking holds on the edge of the domain too.
    """
    facts = analysis.facts(tree, 0)
    yield multiply(number(sign), tree)
    if inner := _inside_monotone_function(tree, analysis):
        yield from increasing_transforms(inner[0], analysis, sign * inner[1])
    if facts.range.low >= 0:
        yield multiply(number(sign), _logarithm(tree, analysis))
        p = facts.p_concave if sign > 0 else facts.p_convex
        if isinstance(p, Fraction) and p:
            yield multiply(number(sign if p > 0 else -sign), power(tree, number(p)))
    if factored := _factored(tree, analysis):
        yield multiply(number(sign), _logarithm(factored, analysis))


def _inside_monotone_function(tree: Expression, analysis: Analysis) -> tuple[Expression, int] | None:
    """The g for which the tree is a strictly monotone function of g, and that function's direction."""
    match tree:
        case ex.Exp(argument):
            return argument, 1
        case ex.Log(argument) if analysis.facts(argument, 0).range.low >= 0:
            return argument, 1
        case ex.Power(base, exponent) if r := analysis.value(exponent, 0):
            if analysis.facts(base, 0).range.low >= 0 or (r > 0 and r % 2 == 1):
                return base, 1 if r > 0 else -1
        case ex.Sum(terms) if any(map(ex.is_constant, terms)):
            return add(*(term for term in terms if not ex.is_constant(term))), 1
        case ex.Product(factors) if any(map(ex.is_constant, factors)):
            low, high = analysis.facts(multiply(*filter(ex.is_constant, factors)), 0).signs
            if low == high != 0:
                return multiply(*(factor for factor in factors if not ex.is_constant(factor))), low
    return None


def _logarithm(tree: Expression, analysis: Analysis) -> Expression:
    """Of a non-negative tree, as a sum where it is a product."""
    match tree:
        case ex.Exp(argument):
            return argument
        case ex.Product(factors) if all(analysis.facts(factor, 0).range.low >= 0 for factor in factors):
            return add(*(_logarithm(factor, analysis) for factor in factors))
        case ex.Power(base, exponent) if r := analysis.value(exponent, 0):
            if analysis.facts(base, 0).range.low >= 0:
                return multiply(exponent, _logarithm(base, analysis))
            if not ex.is_constant(base) and (r < 0 or r.denominator > 1):
                return multiply(exponent, ex.Log(base))
    return ex.Log(tree)


def _factored(tree: Expression, analysis: Analysis) -> Expression | None:
    """a·x·y + b·x + c·y + d, with a > 0, rises with (x + c/a)(y + b/a). Neither factor may be negative."""
    quadratic = analysis.facts(tree, 0).quadratic or {}
    match [monomial for monomial in quadratic if len(monomial) == 2]:
        case [(x, y)] if x != y and quadratic[x, y] > 0 and set(quadratic) <= {(x, y), (x,), (y,), ()}:
            factors = [
                add(
                    (ex.Retention if one.kept else ex.Consumption)(one.good),
                    number(quadratic.get((other,), 0) / quadratic[x, y]),
                )
                for one, other in ((x, y), (y, x))
            ]
            if all(analysis.facts(factor, 0).range.low >= 0 for factor in factors):
                return multiply(*factors)
    return None
