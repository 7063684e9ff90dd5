"""The two kinds of utility: the closed form of `shares`, and any concave formula."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geicheck._support.arrays import Array

if TYPE_CHECKING:
    from geicheck._primitives.expressions import Expression


class Goods(NamedTuple):
    """A set of an agent's choices, as two masks of node × good."""

    consumed: NDArray[np.bool_]
    kept: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Utility:
    """The parameters of v(f(c) + ρ f(w)), or of v(f(c)) + ρ v(f(w)) when retention is separate."""

    shares: Array
    """a, as written: node × good. Some share is positive at every node."""
    elasticity: float
    """η."""
    risk_aversion: float | None
    """γ > 0, or None under the bliss form."""
    bliss: float | None
    """K, or None under constant relative risk aversion."""
    retention_weight: float
    """ρ."""
    retention: Literal["joint", "separate"]

    @property
    def may_increase_in(self) -> Goods:
        """See `Agent.may_increase_in`, which also leaves out the nodes of weight 0."""
        return Goods(self.shares > 0, (self.shares > 0) & (self.retention_weight > 0))

    @property
    def strictly_increases_in(self) -> Goods:
        """See `Agent.strictly_increases_in`. The bliss form falls beyond K."""
        return Goods(*(mask & (self.bliss is None) for mask in self.may_increase_in))


@dataclass(frozen=True, eq=False)
class FormulaUtility:
    """U = Σ_n λ_n felicity[n] over the nodes with λ_n > 0, or else U = lifetime.

    U is concave on its domain, which `expressions` defines. It ranks plans as the user's text does, but may be an
    increasing transform of it. U does not fall as a Min, Worst or CVaR in it rises, nor rise as a Max does.

    If it is `recursive`, U = W_0 instead, where W_n = felicity[n] with `Continuation` = Σ belief_m W_m over the
    children m of n. Each W_n is concave in the plan, and rises with its continuation.
    """

    felicity: "tuple[Expression, ...]"
    """One tree per node, which is 0 where λ is. Empty if there is a `lifetime`."""
    lifetime: "Expression | None"
    """It holds all discounting, so λ plays no part."""
    parameters: Mapping[str, Array]
    """The value of each parameter, by node."""
    may_be_negative: NDArray[np.bool_]
    """By good: consumption has no lower bound but that of the domain."""
    concavity: Literal["shown", "assumed"]
    bliss_gaps: "tuple[tuple[Expression, ...], ...]"
    """By node, each K − f for which −(K − f)² was replaced by the concave −max(K − f, 0)².

    A plan at which one is negative is beyond satiation. U is not the user's utility there, so it must be rejected.
    """

    form: str
    """How it was written: "formula", "lifetime", or the name of a file in `_parsing/forms`."""
    text: tuple[str, ...]
    """The user's formula, or one per node. A named form has none."""
    transformed: bool
    """Whether the tree is an increasing transform of what was written."""

    depends_on: Goods
    may_increase_in: Goods
    strictly_increases_in: Goods
    min_consumption: Array
    """Node × good. The domain lies above these bounds, and may be smaller still."""
    recursive: bool = False

    @property
    def trees(self) -> "tuple[Expression, ...]":
        """The distinct trees."""
        return tuple(self.nodes_by_felicity) if self.lifetime is None else (self.lifetime,)

    @cached_property
    def nodes_by_felicity(self) -> "dict[Expression, list[int]]":
        """Each distinct felicity with its nodes, so that it can be evaluated at all of them at once."""
        nodes: dict[Expression, list[int]] = {}
        # Hashing a tree walks it, so each object is hashed once.
        by_identity: dict[int, list[int]] = {}
        for node, tree in enumerate(self.felicity):
            if id(tree) not in by_identity:
                by_identity[id(tree)] = nodes.setdefault(tree, [])
            by_identity[id(tree)].append(node)
        return nodes
