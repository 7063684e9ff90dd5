"""A tree as text that parses to the same function."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from geicheck._parsing.formulas.algebra import MINUS_ONE
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression

_FUNCTIONS = {
    ex.Log: "log",
    ex.Exp: "exp",
    ex.Min: "min",
    ex.Max: "max",
    ex.Mean: "E",
    ex.Variance: "var",
    ex.Worst: "worst",
    ex.CVaR: "cvar",
}


def to_text(tree: Expression, goods: Sequence[str], nodes: Sequence[str]) -> str:
    def text(part: Expression) -> str:
        return to_text(part, goods, nodes)

    def operand(part: Expression) -> str:
        written = text(part)
        is_compound = isinstance(part, ex.Number) and ("/" in written or part.value < 0)
        return f"({written})" if is_compound or isinstance(part, ex.Sum | ex.Product | ex.Power) else written

    def factor(part: Expression) -> str:
        if isinstance(part, ex.Power) and part.exponent == MINUS_ONE:
            return f"/ {operand(part.base)}"
        return f"* ({text(part)})" if isinstance(part, ex.Sum) else f"* {text(part)}"

    match tree:
        case ex.Number(value):
            return _digits(value)
        case ex.Parameter(name):
            return _name(name)
        case ex.Consumption(good):
            return _name(goods[good])
        case ex.Retention(good):
            return f"kept({_name(goods[good])})"
        case ex.Continuation():
            return "continuation"
        case ex.Sum(terms):
            first, *others = map(text, terms)
            return " ".join([first, *(f"- {term[1:]}" if term[0] == "-" else f"+ {term}" for term in others)])
        case ex.Product(factors):
            sign = "-" * (factors[0] == MINUS_ONE)
            product = " ".join(map(factor, factors[len(sign) :]))
            return sign + (product[2:] if product[0] == "*" else f"1 {product}")
        case ex.Power(base, exponent):
            return f"1 / {operand(base)}" if exponent == MINUS_ONE else f"{operand(base)}^{operand(exponent)}"
        case ex.At(argument, node):
            return f"at({_name(nodes[node])}, {text(argument)})" if node else f"today({text(argument)})"
    return f"{_FUNCTIONS[type(tree)]}({', '.join(map(text, ex.children(tree)))})"


def _name(name: str) -> str:
    return name if name.isidentifier() and "·" not in name else f"`{name.replace('`', '``')}`"


def _digits(value: Fraction) -> str:
    decimal = repr(float(value)).removesuffix(".0")
    return decimal if Decimal(decimal) == value else str(value)
