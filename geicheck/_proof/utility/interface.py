"""What the proof asks of a utility function. Amounts, prices and marginal utilities are passed as logarithms."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Literal, NamedTuple, Protocol, TypeAlias

from geicheck._proof.arithmetic.balls import Dual


class Bundle(NamedTuple):
    """The wanted goods that one agent consumes, or retains, at one node."""

    agent: int
    node: int
    kind: Literal["consumption", "retention"]

    @property
    def stored(self) -> bool:
        """Whether storage returns part of it tomorrow, so that it costs less than its spot prices."""
        return self.node == 0 and self.kind == "retention"


class Amount(NamedTuple):
    """One good in a bundle. As an unknown it is a logarithm, and its equation is the first-order condition."""

    bundle: Bundle
    good: int


LogAmounts: TypeAlias = Mapping[Bundle, Mapping[int, Dual]]
"""The logarithm of each good in each positive bundle of a term. Its other bundles are zero.

Only `zero_is_optimal` is ever given an empty one.
"""


class Term(Protocol):
    """One additive term of one agent's utility, which depends on its bundles at one node."""

    agent: int
    node: int
    goods: Collection[int]
    """The goods that it depends on."""
    bundles: Collection[Bundle]

    def guess_positive_bundles(self, looks_positive: Callable[[Bundle, int], bool]) -> list[Bundle]:
        """The bundles to treat as positive, given which amounts look so in a candidate. This may be wrong."""

    def unknown_goods(self, bundle: Bundle) -> Collection[int]:
        """The goods of a positive bundle whose amounts are unknowns: all of `goods`, if the bundle is stored."""

    def log_amounts(self, unknowns: dict[int, Dual], log_prices: Mapping[int, Dual]) -> dict[int, Dual]:
        """A whole bundle from its `unknown_goods`. Their first-order conditions must imply the other goods'."""

    def log_marginal_utilities(self, amounts: LogAmounts) -> dict[Amount, Dual]:
        """log ∂u/∂c for each amount. It must be NaN unless u is smooth and increasing on the whole box."""

    def check_first_order_conditions_suffice(self, amounts: LogAmounts) -> None:
        """Raise `Refusal` unless the tangent plane at these amounts lies above the term everywhere."""

    def zero_is_optimal(self, bundle: Bundle, amounts: LogAmounts, log_costs: Mapping[int, Dual]) -> bool:
        """Whether no amount of a zero bundle repays its cost, μ p a unit. Goods without an entry cost nothing."""

    def substitution_class(self) -> Hashable | None:
        """None, unless scaling today's consumption and retention leaves their rates of substitution unchanged.

        Then a key, which is equal only for terms that have the same rates.
        """
