"""The grammar of a formula, parsed by recursive descent.

    sum     = product { (+ | -) product }
    product = signed { (* | /) signed }
    signed  = (+ | -) signed | atom [ ^ signed ]
    atom    = number | name | function ( arguments ) | ( sum )

So -x^2 is -(x^2), x^-1 is allowed, and a^b^c is a^(b^c). A word is a function only if a bracket follows it.
"""

from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas import algebra
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.tokens import Token, mistake, tokens
from geicheck._parsing.limits import MAX_EXPONENT, MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from geicheck._parsing.numbers import as_written, to_fraction
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression
from geicheck._support.messages import describe, suggest

_OF_ONE_ARGUMENT: dict[str, Callable[[Expression], Expression]] = {
    "log": ex.Log,
    "ln": ex.Log,
    "exp": ex.Exp,
    "sqrt": lambda argument: algebra.power(argument, ex.Number(Fraction(1, 2))),
}
_OF_A_NODE = (*_OF_ONE_ARGUMENT, "min", "max", "kept")
_ACROSS_NODES = ("today", "at", "E", "var", "worst", "cvar")
_NEEDS_A_NODE = "so in `lifetime` it goes inside today(), at(), E(), var(), worst() or cvar()"


def parse(formula: str, scope: Scope, lifetime: bool = False) -> Expression:
    """The tree of a felicity, or of a lifetime utility. Raises `Unreadable`, with the place of the first mistake."""
    if len(formula) > MAX_FORMULA_LENGTH:
        raise Unreadable(f"found {len(formula):,} characters, above the limit of {MAX_FORMULA_LENGTH:,}")
    return _Parser(formula, scope, lifetime).whole()


class _Parser:
    def __init__(self, formula: str, scope: Scope, lifetime: bool) -> None:
        self.formula, self.scope, self.lifetime = formula, scope, lifetime
        self.waiting = list(tokens(formula))[::-1]
        self.depth = 0
        self.has_node = not lifetime
        """Whether it is settled at which nodes a name is meant."""

    def whole(self) -> Expression:
        tree = self._sum()
        if self.waiting[-1].kind != "end":
            raise self._unexpected("an operator")
        return tree

    def _sum(self) -> Expression:
        first, terms = self.waiting[-1], [self._product()]
        while sign := self._take("+", "-"):
            terms.append(self._product() if sign.text == "+" else algebra.negate(self._product()))
        return self._build(first, algebra.add, *terms)

    def _product(self) -> Expression:
        first, factors = self.waiting[-1], [self._signed()]
        while sign := self._take("*", "/"):
            factor = self._signed()
            factors.append(factor if sign.text == "*" else self._build(sign, algebra.divide, algebra.ONE, factor))
        return self._build(first, algebra.multiply, *factors)

    def _signed(self) -> Expression:
        if self.depth > MAX_FORMULA_DEPTH:
            raise self._mistake(self.waiting[-1], f"nested too deeply: the limit is {MAX_FORMULA_DEPTH} levels")
        self.depth += 1
        if sign := self._take("+", "-"):
            tree = self._signed() if sign.text == "+" else algebra.negate(self._signed())
        else:
            tree = self._atom()
            if sign := self._take("^"):
                exponent = self._signed()
                if isinstance(exponent, ex.Number) and abs(exponent.value) > MAX_EXPONENT:
                    raise self._mistake(sign, f"the exponent is above the limit of {MAX_EXPONENT:,} in size")
                tree = self._build(sign, algebra.power, tree, exponent)
        self.depth -= 1
        return tree

    def _atom(self) -> Expression:
        if self._take("("):
            tree = self._sum()
            self._expect(")")
            return tree
        if self.waiting[-1].kind not in ("number", "word", "backticked"):
            raise self._unexpected("a number, a name or '('")
        token = self.waiting.pop()
        if token.kind == "number":
            return self._build(token, lambda: algebra.number(to_fraction(as_written(token.text))))
        if token.kind == "word" and self._take("("):
            tree = self._call(token)
            self._expect(")")
            return tree
        return self._name(token)

    def _name(self, token: Token) -> Expression:
        name, scope = token.text, self.scope
        if name in scope.values:
            if name in scope.varying and not self.has_node:
                raise self._mistake(token, f"{describe(name)} differs between nodes, {_NEEDS_A_NODE}")
            return ex.Parameter(name)
        if name in scope.goods:
            return ex.Consumption(self._good(token))
        if name in (*_OF_A_NODE, *_ACROSS_NODES):
            raise self._mistake(token, f"{name} is a function, so its argument goes in brackets")
        for longer in (*scope.goods, *scope.values):
            if token.kind == "word" and not longer.isidentifier() and self.formula.startswith(longer, token.start):
                raise self._mistake(token, f"the name {describe(longer)} is no plain word, so it goes in backticks")
        if name == "e":
            raise self._mistake(token, "unknown name 'e'. Write e^x as exp(x)")
        raise self._unknown(token, "name", (*scope.goods, *scope.values))

    def _call(self, function: Token) -> Expression:
        name = function.text
        if name in _OF_ONE_ARGUMENT:
            return _OF_ONE_ARGUMENT[name](self._sum())
        if name in ("min", "max"):
            arguments = [self._sum()]
            while self._take(","):
                arguments.append(self._sum())
            if len(arguments) == 1:
                raise self._mistake(function, f"{name} needs at least two arguments")
            return (ex.Min if name == "min" else ex.Max)(tuple(arguments))
        if self.scope.is_production and name in ("kept", *_ACROSS_NODES):
            raise self._mistake(function, f"{name}() has no meaning for a firm, which acts within one node")
        if name == "kept":
            return ex.Retention(self._good(self._one_of("good", self.scope.goods)))
        if name in _ACROSS_NODES and self.lifetime:
            return self._across_nodes(function)
        if name in self.scope.goods or name in self.scope.values:
            raise self._mistake(function, f"{describe(name)} is no function. Put * before the bracket")
        if name in _ACROSS_NODES:
            raise self._mistake(function, f"{name}() belongs in `lifetime`. A `formula` is felicity at one node")
        raise self._unknown(function, "function", _OF_A_NODE + _ACROSS_NODES * self.lifetime)

    def _across_nodes(self, function: Token) -> Expression:
        name = function.text
        if name in ("today", "at"):
            node = 0 if name == "today" else self.scope.nodes.index(self._one_of("state", self.scope.nodes).text)
            if not node and not self.scope.has_today:
                raise self._mistake(function, "there are no goods today, because `consumption_today` is false")
            if name == "at":
                self._expect(",")
            return ex.At(self._argument(has_node=True), node)
        if not self.scope.beliefs:
            raise self._mistake(function, f"{name}() runs over the states, but the economy has no `states`")
        argument = self._argument(has_node=True)
        if name != "cvar":
            return ex.Mean(argument) if name == "E" else ex.Variance(argument) if name == "var" else ex.Worst(argument)
        self._expect(",", "',' and a level, as in cvar(c, 0.1)")
        start, level = self.waiting[-1], self._argument(has_node=False)
        if not ex.is_constant(level):
            raise self._mistake(start, "the level of cvar cannot depend on goods")
        return ex.CVaR(argument, level)

    def _argument(self, has_node: bool) -> Expression:
        outside, self.has_node = self.has_node, has_node
        tree = self._sum()
        self.has_node = outside
        return tree

    def _good(self, token: Token) -> int:
        if not self.has_node:
            raise self._mistake(token, f"{describe(token.text)} is a good, {_NEEDS_A_NODE}")
        return self.scope.goods.index(token.text)

    def _one_of(self, noun: str, names: Collection[str]) -> Token:
        if self.waiting[-1].kind in ("sign", "end"):
            raise self._unexpected(f"the name of a {noun}")
        if (token := self.waiting.pop()).text not in names:
            raise self._unknown(token, noun, names)
        return token

    def _take(self, *signs: str) -> Token | None:
        return self.waiting.pop() if self.waiting[-1].kind == "sign" and self.waiting[-1].text in signs else None

    def _expect(self, sign: str, wanted: str = "") -> None:
        if not self._take(sign):
            raise self._unexpected(wanted or repr(sign))

    def _build(self, token: Token, build: Callable[..., Expression], *parts: Any) -> Expression:
        try:
            return build(*parts)
        except Unreadable as error:
            raise self._mistake(token, str(error)) from None

    def _unexpected(self, wanted: str) -> Unreadable:
        token, hint = self.waiting[-1], ""
        if token.kind == "quoted":
            hint = ". A name goes in backticks, not quotes"
        elif token.kind in ("number", "word", "backticked") or token.text == "(":
            hint = ". To multiply, write *"
        elif token.text == "," and self.formula[token.start + 1 : token.start + 2].isdigit():
            hint = ". Write decimals with a point"
        return self._mistake(token, f"expected {wanted}{hint}")

    def _unknown(self, token: Token, noun: str, names: Collection[str]) -> Unreadable:
        return self._mistake(token, f"unknown {noun} {describe(token.text)}. {suggest(token.text, names)}")

    def _mistake(self, token: Token, problem: str) -> Unreadable:
        return mistake(self.formula, token.start, problem)
