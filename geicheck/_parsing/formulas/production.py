"""A firm's `formula`: a concave function f of its inputs with f(0) = 0, and whether f(t x) = t f(x)."""

from fractions import Fraction

import numpy as np

from geicheck._parsing.assumptions import at_nodes
from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas.analysis import Analysis
from geicheck._parsing.formulas.counterexamples import Values
from geicheck._parsing.formulas.definition import formula_utility
from geicheck._parsing.formulas.keys import read_definition, read_text
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._parsing.timeline import Timeline
from geicheck._primitives import FormulaUtility
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression
from geicheck._support.arrays import Array, Indices
from geicheck._support.messages import describe

_NEARLY_NOTHING = 1e-150
"""Stands for inputs of 0 where they give 0 / 0. Its square is still a double."""
_ROUNDING = 1e-14
"""Output without inputs, as a share of that with one of each, that is only rounding, as in sqrt(0.01 + x) − 0.1."""


def read_production(
    section: Section, output: int, timeline: Timeline, good: Axis
) -> tuple[FormulaUtility, bool] | None:
    """The function and whether it has constant returns, or None once a problem is reported."""
    every_state = (1,) * len(timeline.state.names)
    scope = Scope(
        tuple(good.names), timeline.tree.names, every_state, has_today=timeline.consumption_today, is_production=True
    )
    try:
        text = read_text(section, "formula", timeline.node)
        if (definition := read_definition(section.exactly(), "formula", text, scope, timeline.node)) is None:
            return None
        production = formula_utility(definition, "formula", text, section.exact)
        if production.depends_on.consumed[:, output].any():
            raise Unreadable(
                f"{describe(good.names[output])} is the output, so it cannot be an input. Give the output net of its "
                "own use, or let a second firm turn it into an intermediate good"
            )
        if not section.exact:
            _check_nothing_from_nothing(production, timeline.node, len(good.names))
        return production, _has_constant_returns(production, definition.scope)
    except Unreadable as error:
        section.complain("formula", str(error))
        return None


def output_of(production: FormulaUtility, inputs: Array, nodes: Indices) -> Array:
    """Bundle × node, for `inputs` of good × bundle × node. NaN outside the domain. It serves only to refuse a firm."""
    made = np.zeros(inputs.shape[1:])
    for tree, own_nodes in production.nodes_by_felicity.items():
        if (is_own := np.isin(nodes, own_nodes)).any():
            amounts = {ex.Consumption(good): amount[:, is_own] for good, amount in enumerate(inputs)}
            parameters = {name: values[nodes[is_own]] for name, values in production.parameters.items()}
            made[:, is_own] = Values(amounts, parameters).of(tree, range(is_own.sum()))
    return made


def _check_nothing_from_nothing(production: FormulaUtility, node: Axis, goods: int) -> None:
    nodes = np.arange(len(node.names))
    inputs = np.broadcast_to(np.array([[0.0], [_NEARLY_NOTHING], [1.0]]), (goods, 3, len(nodes)))
    at_zero, near_zero, at_one = output_of(production, inputs, nodes)
    made = np.where(np.isnan(at_zero), near_zero, at_zero)
    rounding = _ROUNDING * np.abs(np.nan_to_num(at_one, posinf=0, neginf=0))
    if (is_free := made > rounding).any():
        raise Unreadable(
            f"the firm makes something from nothing {at_nodes(is_free, node)}: without inputs its output is "
            f"{made[is_free][0]:g}. Put that amount in its owners' endowments, and subtract it here"
        )
    if (is_costly := ~(made >= -rounding)).any():
        found = "not defined" if np.isnan(made[is_costly][0]) else f"{made[is_costly][0]:g}"
        raise Unreadable(
            f"without inputs the output must be 0, so that the firm can stand still, but it is {found} "
            f"{at_nodes(is_costly, node)}. In place of log(x), for instance, write log(1 + x)"
        )


def _has_constant_returns(production: FormulaUtility, scope: Scope) -> bool:
    analysis = Analysis(scope)
    for tree, nodes in production.nodes_by_felicity.items():
        if ex.is_constant(tree):
            continue
        exponents = (part.exponent if isinstance(part, ex.Power) else part for part in ex.subtrees(tree))
        in_exponents = {
            inner.name
            for part, exponent in zip(ex.subtrees(tree), exponents, strict=True)
            if isinstance(part, ex.Power | ex.Exp)
            for inner in ex.subtrees(exponent)
            if isinstance(inner, ex.Parameter)
        }
        columns = [scope.values[name] for name in in_exponents & scope.varying]
        distinct = {tuple(column[node] for column in columns): node for node in (nodes if columns else nodes[:1])}
        if any(_degree(tree, node, analysis) != 1 for node in distinct.values()):
            return False
    return True


def _degree(tree: Expression, node: int, analysis: Analysis) -> Fraction | None:
    """The d with f(t x) = t^d f(x), if the rules show one."""
    if ex.is_constant(tree):
        return Fraction(0)
    if isinstance(tree, ex.Exp):
        return _logarithmic_degree(tree.argument, node, analysis)
    degrees = [degree for part in ex.children(tree) if (degree := _degree(part, node, analysis)) is not None]
    if isinstance(tree, ex.Log) or len(degrees) < len(ex.children(tree)):
        return None
    match tree:
        case ex.Consumption():
            return Fraction(1)
        case ex.Product():
            return sum(degrees, Fraction(0))
        case ex.Power(_, exponent):
            power = analysis.value(exponent, node)
            return None if power is None else degrees[0] * power
    return degrees[0] if len(set(degrees)) == 1 else None


def _logarithmic_degree(tree: Expression, node: int, analysis: Analysis) -> Fraction | None:
    """The d with f(t x) = d log t + f(x), as in exp(0.3 log x + 0.7 log y)."""
    if ex.is_constant(tree):
        return Fraction(0)
    if isinstance(tree, ex.Log):
        return _degree(tree.argument, node, analysis)
    if not isinstance(tree, ex.Sum | ex.Product):
        return None
    parts = ex.children(tree)
    if isinstance(tree, ex.Product) and sum(not ex.is_constant(part) for part in parts) > 1:
        return None
    total = Fraction(isinstance(tree, ex.Product))
    for part in parts:
        is_factor = isinstance(tree, ex.Product) and ex.is_constant(part)
        if (value := analysis.value(part, node) if is_factor else _logarithmic_degree(part, node, analysis)) is None:
            return None
        total = total * value if isinstance(tree, ex.Product) else total + value
    return total
