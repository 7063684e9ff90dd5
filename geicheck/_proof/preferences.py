"""Utility as a sum of terms λ v(T), with T = Σ ρ_b f(b) over one or two bundles b. Mostly in logarithms."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from geicheck._parsing import ParsedEconomy
from geicheck._proof.balls import Dual, constant, exact, log_of_sum, total


class Bundle(NamedTuple):
    """The goods with a positive share that one agent consumes, or retains, at one node."""

    agent: int
    node: int
    kind: Literal["consumption", "retention"]

    @property
    def stored(self) -> bool:
        """Whether storage returns part of it tomorrow, so that it costs less than its spot prices."""
        return self.node == 0 and self.kind == "retention"


@dataclass(frozen=True)
class Index:
    """f, a Cobb–Douglas or CES index of the goods with a positive share."""

    shares: Mapping[int, Fraction]
    elasticity: Fraction

    @cached_property
    def degree(self) -> Fraction:
        """d: f is homogeneous of this degree, and f^(1/d) is concave."""
        return sum(self.shares.values(), Fraction(0)) if self.elasticity == 1 else Fraction(1)

    @cached_property
    def _fractions(self) -> dict[int, Fraction]:
        """s = a / Σa."""
        whole = sum(self.shares.values())
        return {good: share / whole for good, share in self.shares.items()}

    def cheapest_mix(self, log_numeraire: Dual, log_prices: Mapping[int, Dual]) -> dict[int, Dual]:
        """log c with ∇f(c) proportional to prices: c_l = c_0 (a_l / a_0) p_l^(−η), as p_0 = 1."""
        return {
            good: log_numeraire + constant(share / self.shares[0]).log() - log_prices[good] * self.elasticity
            for good, share in self.shares.items()
        }

    def log_value_and_slopes(self, logs: Mapping[int, Dual]) -> tuple[Dual, dict[int, Dual]]:
        """log f and log ∂f/∂c_l, from log c."""
        if self.elasticity == 1:
            value = total(logs[good] * share for good, share in self.shares.items())
            powers = {good: constant(share).log() for good, share in self.shares.items()}
        else:
            exponent = 1 - 1 / self.elasticity
            parts = {
                good: constant(share).log() * (1 - exponent) + logs[good] * exponent
                for good, share in self._fractions.items()
            }
            whole = log_of_sum(parts.values())
            value = self._log_scale() + whole * (1 / exponent)
            powers = {good: part - whole for good, part in parts.items()}
        # `powers` holds the logarithms of ∂ log f / ∂ log c_l.
        return value, {good: value + power - logs[good] for good, power in powers.items()}

    def log_unit_cost(self, log_prices: Mapping[int, Dual]) -> Dual | None:
        """log min {π·c : f(c) ≥ 1}, where the goods left out cost nothing. None if that infimum is 0."""
        if not log_prices or (self.elasticity >= 1 and log_prices.keys() != self.shares.keys()):
            return None
        shares = self._fractions
        if self.elasticity == 1:
            return total(price * shares[good] for good, price in log_prices.items()) - self._log_scale()
        exponent = 1 - self.elasticity
        whole = log_of_sum(constant(shares[good]).log() + price * exponent for good, price in log_prices.items())
        return whole * (1 / exponent) - self._log_scale()

    def _log_scale(self) -> Dual:
        """log Π s^s."""
        return total(constant(share).log() * share for share in self._fractions.values())


@dataclass(frozen=True, eq=False)
class Term:
    """λ v(Σ ρ_b f(b))."""

    agent: int
    node: int
    weight: Fraction
    """λ."""
    bundles: Mapping[Bundle, Fraction]
    """ρ_b, which is positive."""
    index: Index
    risk_aversion: Fraction | None
    bliss: Fraction | None

    def log_slope(self, log_level: Dual) -> Dual:
        """log λ v′(T), from log T. It is NaN unless T is below the bliss point."""
        if self.bliss is not None:
            return ((constant(self.bliss) - log_level.exp()) * (2 * self.weight)).log()
        assert self.risk_aversion is not None
        return constant(self.weight).log() - log_level * self.risk_aversion


def wanted_markets(terms: Iterable[Term], positive: Set[Bundle]) -> set[tuple[int, int]]:
    """The nodes and goods that are part of a positive bundle."""
    return {(term.node, good) for term in terms if term.bundles.keys() & positive for good in term.index.shares}


def terms_of(economy: ParsedEconomy) -> Iterator[Term]:
    """Every term of every agent's utility."""
    one = Fraction(1)
    for position, agent in enumerate(economy.agents):
        utility = agent.utility
        retained, elasticity = exact(utility.retention_weight), exact(utility.elasticity)
        risk_aversion = None if utility.risk_aversion is None else exact(utility.risk_aversion)
        bliss = None if utility.bliss is None else exact(utility.bliss)
        for node, weight in enumerate([one, *(exact(agent.discount * belief) for belief in agent.beliefs)]):
            shares = {good: share for good, share in enumerate(utility.shares[node]) if share}
            form = Index(shares, elasticity), risk_aversion, bliss
            consumption, retention = Bundle(position, node, "consumption"), Bundle(position, node, "retention")
            if retained and utility.retention == "joint":
                yield Term(position, node, weight, {consumption: one, retention: retained}, *form)
                continue
            yield Term(position, node, weight, {consumption: one}, *form)
            if retained:
                yield Term(position, node, weight * retained, {retention: one}, *form)
