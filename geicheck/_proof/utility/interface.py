"""What the proof asks of a utility function. A firm's production function is treated as one, of its inputs."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias

from geicheck._parsing import ParsedEconomy
from geicheck._primitives import FormulaUtility
from geicheck._proof.arithmetic.balls import Dual
from geicheck._proof.markets.assets import Market
from geicheck._proof.refusal import when

# Where an amount starts that must be positive, if the candidate has none. Its condition is nearly linear in its
# logarithm, so Newton's method finds it from here, while even an enormous step leaves the budgets undisturbed.
NEGLIGIBLE = 1e-60


class Bundle(NamedTuple):
    """The goods that one agent consumes or retains at one node, or that one firm uses there."""

    owner: int
    """The firm for `inputs`, and else the agent."""
    node: int
    kind: Literal["consumption", "retention", "inputs"]

    def is_stored(self, economy: ParsedEconomy) -> bool:
        """Whether storage returns part of it at the next date, so that it costs less than its spot prices."""
        return self.kind == "retention" and bool(economy.tree.has_children[self.node])


class Amount(NamedTuple):
    """One good in a bundle. As an unknown it is a logarithm, unless it may be negative."""

    bundle: Bundle
    good: int

    @property
    def market(self) -> Market:
        return self.bundle.node, self.good


@dataclass(frozen=True)
class Kink:
    """One min, max, worst or cvar: the `bundle` of its term, and its place in that term's graph."""

    bundle: Bundle
    step: int


class Pieces(NamedTuple):
    """The active arguments of a kink, by position. The rest lie above these, and have no weight."""

    below: tuple[int, ...]
    """In a cvar, the outcomes below the quantile. Each has the greatest weight that it may have."""
    tied: tuple[int, ...]
    """The arguments that are equal, and share the remaining weight."""


@dataclass(frozen=True)
class Weight:
    """The weight of a tied argument. Its equation is the tie with the first one, which has the weight left over."""

    kink: Kink
    position: int


Variables: TypeAlias = Mapping[Amount | Weight, Dual]
"""The unknowns of the terms, or the constants that stand in for some of them."""


class Reading(Protocol):
    """What a candidate suggests, in doubles."""

    threshold: float
    """A relative difference that is taken for zero."""

    def amount(self, amount: Amount) -> float: ...

    def looks_positive(self, amount: Amount) -> bool: ...

    def looks_free(self, market: Market) -> bool: ...


class TermGuess(NamedTuple):
    """A term's part of the active set. It may be wrong."""

    positive: Set[Amount]
    """The amounts that are not held at zero."""
    pieces: Mapping[Kink, Pieces]
    unvalued: Mapping[Amount, float]
    """Those of them that make no difference to the term near this point, each with its level."""


class Tangent(Protocol):
    """A term's slopes over a box."""

    amounts: Mapping[Amount, Dual]
    """The amounts that are not held at zero."""
    ties: Mapping[Weight, Dual]
    """The difference that must vanish, for each weight among the unknowns."""

    def marginal(self, amount: Amount) -> Dual:
        """∂u/∂c for one of `amounts`. It must be NaN unless it is smooth on the whole box."""

    def log_marginal(self, amount: Amount) -> Dual:
        """Its logarithm."""

    def check(self, costs: Mapping[Amount, Dual]) -> None:
        """Raise `Refusal` unless, wherever the ties hold, the term lies below a plane through the point.

        Its slopes must be the marginal utilities of `amounts`, and at most `costs` for the amounts at zero.
        """


class Term(Protocol):
    """One additive term of one agent's utility, or one firm's output at one node."""

    bundle: Bundle
    """Its first bundle, which names it."""
    amounts: Collection[Amount]
    """All that it depends on."""

    def guess(self, reading: Reading) -> TermGuess: ...

    def priced_markets(self, positive: Set[Amount]) -> Collection[Market]:
        """The goods that cannot be free."""

    def amounts_chosen(self, positive: Set[Amount]) -> Collection[Amount]:
        """The amounts that the term accounts for. Any other may still be stored, for its returns alone."""

    def unknowns(self, positive: Set[Amount], pieces: Mapping[Kink, Pieces]) -> Collection[Amount | Weight]:
        """The first-order conditions of these amounts must imply those of all the positive ones."""

    def tangent(
        self, variables: Variables, pieces: Mapping[Kink, Pieces], log_prices: Mapping[Market, Dual]
    ) -> Tangent: ...

    def substitution_class(self) -> Hashable | None:
        """None, unless scaling the node's consumption and retention leaves their rates of substitution unchanged.

        Then a key, which is equal only for terms that have the same rates.
        """


def signed_amounts(economy: ParsedEconomy) -> Iterator[Amount]:
    """The consumption that has no bound at zero."""
    for position, agent in enumerate(economy.agents):
        if isinstance(agent.utility, FormulaUtility):
            for node in range(0 if economy.consumption_today else 1, len(economy.states) + 1):
                bundle = Bundle(position, node, "consumption")
                yield from (Amount(bundle, good) for good, signed in enumerate(agent.utility.may_be_negative) if signed)


def describe_bundle(economy: ParsedEconomy, bundle: Bundle, good: int | None = None) -> str:
    """A bundle, or one good in it, in the user's own names."""
    owner, what = (economy.firms, "input") if bundle.kind == "inputs" else (economy.agents, bundle.kind)
    of = "" if good is None else f" of {economy.goods[good]}"
    return f"{owner[bundle.owner].name}'s {what}{of} {when(economy, bundle.node)}"
