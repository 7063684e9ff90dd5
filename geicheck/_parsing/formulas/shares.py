"""The closed form of `shares` as a tree, for the named forms that build on it and for writing it as a formula.

f(c) = Π c^a                                     at η = 1
f(c) = Π s^s · (Σ s (c/s)^ρ)^(1/ρ)               otherwise, with s = a / Σa and ρ = 1 − 1/η
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from geicheck._parsing.assumptions import SHARE_ROUNDING
from geicheck._parsing.economy import Savable, exact_economy
from geicheck._parsing.formulas.algebra import ONE, ZERO, add, divide, multiply, negate, number, power
from geicheck._parsing.formulas.printing import to_text
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.numbers import to_fraction
from geicheck._parsing.section import FORMAT, Section
from geicheck._parsing.shapes import Axis
from geicheck._parsing.utility import read_closed_form
from geicheck._primitives import Utility
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression


class Indices(NamedTuple):
    """What a named form needs of `shares`, `elasticity` and the keys beside them."""

    closed_form: Any
    """A `Utility` whose numbers are Fractions."""
    consumed: Expression
    """f(c)."""
    kept: Expression
    """f(w)."""
    scope: Scope
    """With the shares as parameters."""


def read_indices(section: Section, scope: Scope, node: Axis) -> Indices | None:
    """None once a problem is reported."""
    before = len(section.findings.problems)
    utility = read_closed_form(section, node, Axis("good", scope.goods))
    if "shares" not in section or len(section.findings.problems) > before:
        return None
    rows = utility.shares
    normalised = [_normalised(row, utility) for row in (rows[:1] if (rows == rows[0]).all() else rows)]
    columns = (column * (len(rows) // len(column)) for column in zip(*normalised, strict=True))
    parameters = {f"share of {good}": column for good, column in zip(scope.goods, columns, strict=True)}
    shares = [ex.Parameter(name) if any(column) else ZERO for name, column in parameters.items()]
    return Indices(utility, *_indices(shares, utility), replace(scope, parameters=tuple(parameters.items())))


def isoelastic(level: Expression, exponent: Fraction) -> Expression:
    """x^r / r, or log x at r = 0."""
    return divide(power(level, number(exponent)), number(exponent)) if exponent else ex.Log(level)


def with_formulas(economy: Savable) -> dict[str, Any]:
    """The economy's data, with each closed form written as a `formula` that has the same values."""
    data, exact = economy.to_dict(), exact_economy(economy)
    for written, agent in zip(data["agents"], exact.agents, strict=True):
        if isinstance(agent.utility, Utility):
            shares = np.array([*map(to_fraction, np.ravel(np.array(written["utility"]["shares"], object)))])
            rows = list(map(tuple, shares.reshape(-1, len(exact.goods))))
            text = {row: to_text(_felicity(row, agent.utility), exact.goods, ()) for row in set(rows)}
            written["utility"] = {"formula": text[rows[0]] if len(text) == 1 else [text[row] for row in rows]}
    return data | {"format": FORMAT}


def _felicity(shares: Sequence[Fraction], utility: Utility) -> Expression:
    def v(level: Expression) -> Expression:
        if utility.bliss is None:
            return isoelastic(level, 1 - Fraction(utility.risk_aversion or 0))
        return negate(power(add(number(Fraction(utility.bliss)), negate(level)), number(2)))

    consumed, kept = _indices([number(share) for share in _normalised(shares, utility)], utility)
    weight = number(Fraction(utility.retention_weight))
    if utility.retention == "joint":
        return v(add(consumed, multiply(weight, kept)))
    return add(v(consumed), multiply(weight, v(kept)))


def _normalised(row: Sequence[Fraction], utility: Utility) -> list[Fraction]:
    """Divided by their sum under CES, or if it is above 1 only by rounding."""
    shares = list(map(Fraction, row))
    total = sum(shares)
    return [a / total for a in shares] if utility.elasticity != 1 or 0 < total - 1 <= SHARE_ROUNDING else shares


def _indices(shares: Sequence[Expression], utility: Utility) -> tuple[Expression, Expression]:
    def index(amount: type[ex.Amount]) -> Expression:
        wanted = [(share, amount(good)) for good, share in enumerate(shares) if share != ZERO]
        if utility.elasticity == 1:
            return multiply(*(power(x, share) for share, x in wanted))
        if len(wanted) == 1:
            return wanted[0][1]
        rho = number(1 - 1 / Fraction(utility.elasticity))
        total = add(*(multiply(share, power(divide(x, share), rho)) for share, x in wanted))
        return multiply(*(power(share, share) for share, _ in wanted), power(total, divide(ONE, rho)))

    return index(ex.Consumption), index(ex.Retention)
