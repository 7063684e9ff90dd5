"""Applies the `rules` to a tree, from its leaves up."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas import intervals, quadratics, rules
from geicheck._parsing.formulas.algebra import MINUS_ONE
from geicheck._parsing.formulas.printing import to_text
from geicheck._parsing.formulas.quadratics import Variable
from geicheck._parsing.formulas.rules import Facts
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.limits import MAX_CONSTANT, MAX_EXPONENT
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression
from geicheck._support.messages import describe

_MOST_FACTORS = 10
"""Above the line of a harmonic sum, whose cost is their number times that of the terms below it."""


class Analysis:
    """The facts about trees under one agent's parameters."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        # By identity, because hashing a tree takes as long as walking it. Holding the tree keeps its id unique.
        self._known: dict[tuple[int, int], tuple[Expression, Facts]] = {}

    def facts(self, tree: Expression, node: int) -> Facts:
        """Raises `Unreadable` if the tree is nowhere defined, or is beyond a limit."""
        node = 0 if isinstance(tree, ex.At | ex.OverStates) else self.scope.first_alike[node]
        if (id(tree), node) not in self._known:
            parts = self._parts(tree, node)
            try:
                facts = self._apply_rule(tree, parts, node)
                if not facts.slopes and not isinstance(tree, ex.Variance):
                    _check_size(facts)
            except Unreadable as error:
                place = f" at node {describe(self.scope.nodes[node])}" if self.scope.varying else ""
                raise Unreadable(f"{self.quote(tree)}{place} {error}") from None
            self._known[id(tree), node] = tree, facts
        return self._known[id(tree), node][1]

    def value(self, tree: Expression, node: int) -> Fraction | None:
        """That of a constant, if it is known exactly."""
        return self.facts(tree, node).range.value if ex.is_constant(tree) else None

    def quote(self, tree: Expression) -> str:
        return describe(to_text(tree, self.scope.goods, self.scope.nodes))

    def _parts(self, tree: Expression, node: int) -> list[Facts]:
        if isinstance(tree, ex.At):
            return [at_nodes(self.facts(tree.argument, tree.node), [tree.node])]
        if not isinstance(tree, ex.OverStates):
            return [self.facts(part, node) for part in ex.children(tree)]
        if isinstance(tree, ex.CVaR):
            low, high = self.facts(tree.level, 0).range
            if not 0 < low <= high <= 1:
                raise Unreadable(f"the level of {self.quote(tree)} must be above 0 and at most 1, found {float(low):g}")
        alike: dict[int, list[int]] = {}
        for state in self.scope.possible_states:
            alike.setdefault(self.scope.first_alike[state], []).append(state)
        return [at_nodes(self.facts(tree.argument, first), states) for first, states in alike.items()]

    def _apply_rule(self, tree: Expression, parts: list[Facts], node: int) -> Facts:
        match tree:
            case ex.Number(value):
                return rules.constant(intervals.point(value))
            case ex.Parameter(name):
                values = self.scope.values_alike(name, node)
                return rules.constant(intervals.hull(intervals.point(min(values)), intervals.point(max(values))))
            case ex.Consumption(good):
                return rules.amount(Variable(False, good), good in self.scope.may_be_negative)
            case ex.Retention(good):
                return rules.amount(Variable(True, good), may_be_negative=False)
            case ex.Sum():
                return rules.add(parts)
            case ex.Product(factors):
                ratio = self._ratio_of_lines(factors, node) or self._harmonic_sum(factors, node)
                return ratio or rules.multiply(parts)
            case ex.Power():
                if parts[1].range.size > MAX_EXPONENT:
                    raise Unreadable(f"has an exponent above the limit of {MAX_EXPONENT:,} in size")
                return rules.power(*parts)
            case ex.Log():
                return rules.log(*parts)
            case ex.Exp():
                return rules.exp(*parts)
            case ex.Min():
                return rules.minimum(parts)
            case ex.Max():
                return rules.maximum(parts)
            case ex.At():
                return parts[0]
            case ex.Mean():
                return rules.mean(parts)
            case ex.Variance():
                return rules.variance(parts)
            case ex.Worst() | ex.CVaR():
                return rules.lower_tail(parts)
            case ex.Continuation():
                raise TypeError("a recursion is shown to be concave by its form, and not by these rules")

    def _ratio_of_lines(self, factors: Sequence[Expression], node: int) -> Facts | None:
        """(k·d + m) / d is k + m / d. This shows that c / (1 + c) is concave."""
        match [factor for factor in factors if self.facts(factor, node).slopes]:
            case [numerator, ex.Power(denominator, exponent) as inverse] if exponent == MINUS_ONE:
                above, below = (self.facts(part, node).quadratic for part in (numerator, denominator))
            case _:
                return None
        if not above or not below or quadratics.degree(below) != 1:
            return None
        k = above.get(max(below), Fraction(0)) / below[max(below)]
        remainder = quadratics.add([above, {monomial: -k * coefficient for monomial, coefficient in below.items()}])
        if set(remainder) != {()}:
            return None
        whole, m = (rules.constant(intervals.point(value)) for value in (k, remainder[()]))
        ratio = rules.add([whole, rules.multiply([m, self.facts(inverse, node)])])
        return rules.multiply([ratio, *(facts for f in factors if not (facts := self.facts(f, node)).slopes)])

    def _harmonic_sum(self, factors: Sequence[Expression], node: int) -> Facts | None:
        """x·y / (a·x + b·y) is 1 / (a/y + b/x). Each term below the line must be made of factors above it."""
        match [factor for factor in factors if self.facts(factor, node).slopes]:
            case [*above, ex.Power(ex.Sum(terms), exponent)] if above and exponent == MINUS_ONE:
                known = [self.facts(factor, node) for factor in above]
            case _:
                return None
        # A factor may cancel, so its domain must be known to be convex.
        if len(above) > _MOST_FACTORS or any(part.signs != rules.POSITIVE or part.p_concave < 0 for part in known):
            return None
        minus_one, quotients = self.facts(MINUS_ONE, node), []
        for term in terms:
            left, coefficients = list(above), []
            for factor in term.factors if isinstance(term, ex.Product) else (term,):
                if not (facts := self.facts(factor, node)).slopes:
                    coefficients.append(facts)
                elif factor in left:
                    left.remove(factor)
                else:
                    return None
            if any(part.signs != rules.POSITIVE for part in coefficients):
                return None
            inverses = [rules.power(self.facts(factor, node), minus_one) for factor in left]
            quotients.append(rules.multiply([*coefficients, *inverses]))
        ratio = rules.power(rules.add(quotients), minus_one)
        if not ratio.slopes:
            return None
        return rules.multiply([ratio, *(facts for f in factors if not (facts := self.facts(f, node)).slopes)])


def at_nodes(facts: Facts, nodes: Sequence[int]) -> Facts:
    """The facts about a tree that is evaluated at each of `nodes`, with the variables of those nodes spelt out."""

    def each(variable: Variable) -> list[Variable]:
        return [Variable(variable.kept, variable.good, node) for node in nodes] if variable.node < 0 else [variable]

    # A variable can come twice: in E(c − at("up", c)), c is also consumption in that state.
    slopes = rules.add_slopes(dict.fromkeys(each(variable), signs) for variable, signs in facts.slopes.items())
    bounds = sorted((spelt, bound) for variable, bound in facts.lower_bounds.items() for spelt in each(variable))
    return replace(facts, slopes=slopes, lower_bounds=dict(bounds), quadratic=None if slopes else facts.quadratic)


def _check_size(constant: Facts) -> None:
    if constant.range.size > MAX_CONSTANT:
        raise Unreadable("is above the limit of 1e300 in size")
