"""A formula as a tree. It is data: each party evaluates and differentiates it by its own means.

A tree is evaluated at a node, which says whose consumption, retention and parameters are meant. A felicity is evaluated
at its own node. A lifetime utility starts at node 0, and reaches goods only through At, Mean, Variance, Worst and CVaR,
which choose the nodes for their argument. Each of those five is one number, wherever it stands.

The domain is where retention is non-negative, consumption is too unless it may be negative, and so is the argument of
every Log, and the base of every Power whose exponent is not a positive integer. On its edge a tree takes its limit,
which may be −∞. A subtree without goods is a finite constant, and restricts nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True)
class Number:
    value: Fraction


@dataclass(frozen=True)
class Parameter:
    name: str


@dataclass(frozen=True)
class Consumption:
    good: int


@dataclass(frozen=True)
class Retention:
    good: int


@dataclass(frozen=True)
class Continuation:
    """In a recursive utility: the mean, by the agent's beliefs, of the values of the trees at the node's children."""


@dataclass(frozen=True)
class Sum:
    terms: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Product:
    factors: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Power:
    base: "Expression"
    exponent: "Expression"
    """A constant: it holds numbers and parameters, and no goods."""


@dataclass(frozen=True)
class Log:
    argument: "Expression"


@dataclass(frozen=True)
class Exp:
    argument: "Expression"


@dataclass(frozen=True)
class Min:
    arguments: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Max:
    arguments: "tuple[Expression, ...]"


@dataclass(frozen=True)
class At:
    """The argument at one node. Today is node 0."""

    argument: "Expression"
    node: int


@dataclass(frozen=True)
class Mean:
    """Σ π_s x_s. This and the next three run over the states s in which the agent's belief π_s is positive."""

    argument: "Expression"


@dataclass(frozen=True)
class Variance:
    """Σ π_s (x_s − Σ π x)²."""

    argument: "Expression"


@dataclass(frozen=True)
class Worst:
    """min_s x_s."""

    argument: "Expression"


@dataclass(frozen=True)
class CVaR:
    """The mean of the worst share α of outcomes: min Σ m_s x_s over 0 ≤ m_s ≤ π_s / α with Σ m_s = 1."""

    argument: "Expression"
    level: "Expression"
    """α: a constant in (0, 1], the same at every node."""


Amount: TypeAlias = Consumption | Retention
OverStates: TypeAlias = Mean | Variance | Worst | CVaR
Expression: TypeAlias = (
    Number | Parameter | Amount | Continuation | Sum | Product | Power | Log | Exp | Min | Max | At | OverStates
)


def children(tree: Expression) -> tuple[Expression, ...]:
    match tree:
        case Number() | Parameter() | Consumption() | Retention() | Continuation():
            return ()
        case Sum(parts) | Product(parts) | Min(parts) | Max(parts):
            return parts
        case Power(first, second) | CVaR(first, second):
            return first, second
        case _:
            return (tree.argument,)


def subtrees(tree: Expression) -> Iterator[Expression]:
    """The tree and everything in it, each parent before its children."""
    waiting = [tree]
    while waiting:
        yield (part := waiting.pop())
        waiting += reversed(children(part))


def amounts_in(tree: Expression) -> tuple[Amount, ...]:
    """Each consumption and retention that appears, once."""
    return tuple(dict.fromkeys(part for part in subtrees(tree) if isinstance(part, Amount)))


def is_constant(tree: Expression) -> bool:
    return not any(isinstance(part, Amount | Continuation) for part in subtrees(tree))


def is_kink(tree: Expression) -> bool:
    """Whether the root is a Min, Max, Worst or CVaR that depends on goods."""
    return isinstance(tree, Min | Max | Worst | CVaR) and not is_constant(tree)


def has_kinks(tree: Expression) -> bool:
    return any(map(is_kink, subtrees(tree)))
