"""Utility given by `shares`: a sum of terms λ v(T), with T = Σ ρ_b f(b) over one or two bundles b.

f is the Cobb–Douglas or CES index, homogeneous of degree d. v′(T) is T^−γ with risk aversion γ, or 2 (K − T) with
a bliss point K. Under joint retention, consumption and retention share a term; otherwise each has its own.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Set
from fractions import Fraction
from typing import TypeAlias

from geicheck._parsing import ParsedEconomy
from geicheck._primitives import Utility
from geicheck._proof.arithmetic.balls import Dual, ball, constant, exact, log_sum_exp
from geicheck._proof.markets.assets import Market
from geicheck._proof.refusal import CORNER, Refusal, when
from geicheck._proof.utility.index import Index
from geicheck._proof.utility.interface import (
    Amount,
    Bundle,
    Kink,
    Pieces,
    Reading,
    Tangent,
    Term,
    TermGuess,
    Variables,
    describe_bundle,
)

LogAmounts: TypeAlias = Mapping[Bundle, Mapping[int, Dual]]
"""The logarithm of each good in each positive bundle of a term. Its other bundles are zero."""


def shares_terms(economy: ParsedEconomy, agent: int, utility: Utility) -> Iterator[Term]:
    """The terms of one agent, at the nodes that have a weight."""
    one, retained = Fraction(1), exact(utility.retention_weight)
    for node, weight in enumerate(economy.agents[agent].weights):
        if not weight:
            continue
        consumption, retention = Bundle(agent, node, "consumption"), Bundle(agent, node, "retention")
        if retained and utility.retention == "joint":
            yield SharesTerm(economy, utility, exact(weight), {consumption: one, retention: retained})
            continue
        yield SharesTerm(economy, utility, exact(weight), {consumption: one})
        if retained:
            yield SharesTerm(economy, utility, exact(weight) * retained, {retention: one})


class SharesTerm(Term):
    """λ v(Σ ρ_b f(b)), where λ is `weight`, and ρ is `bundle_weights` and positive."""

    def __init__(
        self, economy: ParsedEconomy, utility: Utility, weight: Fraction, bundle_weights: Mapping[Bundle, Fraction]
    ) -> None:
        self.bundle = next(iter(bundle_weights))
        shares = {good: share for good, share in enumerate(utility.shares[self.bundle.node]) if share}
        self.amounts = [Amount(bundle, good) for bundle in bundle_weights for good in shares]
        self._economy, self._goods = economy, list(shares)
        self._weight, self._bundle_weights = weight, bundle_weights
        self._index = Index(shares, exact(utility.elasticity))
        self._risk_aversion = None if utility.risk_aversion is None else exact(utility.risk_aversion)
        self._bliss = None if utility.bliss is None else exact(utility.bliss)
        self._owner, self._when = economy.agents[self.bundle.owner].name, when(economy, self.bundle.node)

    def guess(self, reading: Reading) -> TermGuess:
        # Complements that are stored for their returns alone leave the index at zero.
        test = all if self._index.elasticity < 1 else any
        positive = [
            bundle
            for bundle in self._bundle_weights
            # Below degree 1, the first unit of any bundle has infinite marginal utility.
            if self._index.degree < 1
            or (test if bundle.is_stored(self._economy) else any)(
                reading.looks_positive(Amount(bundle, good)) for good in self._goods
            )
        ]
        # Without a bliss point v′(0) is infinite, so one bundle is positive, however small.
        if not positive and self._bliss is None:
            positive = [self.bundle]
        return TermGuess({amount for amount in self.amounts if amount.bundle in positive}, {}, {})

    def priced_markets(self, positive: Set[Amount]) -> Collection[Market]:
        return [(self.bundle.node, good) for good in self._goods] if self._positive_bundles(positive) else []

    def amounts_chosen(self, positive: Set[Amount]) -> Collection[Amount]:
        return [Amount(bundle, good) for bundle in self._positive_bundles(positive) for good in self._goods]

    def unknowns(self, positive: Set[Amount], pieces: Mapping[Kink, Pieces]) -> Collection[Amount]:
        """f is homothetic, so where a bundle costs its spot prices, its first good determines the rest."""
        return [
            amount
            for amount in self.amounts_chosen(positive)
            if amount.good == self._goods[0] or amount.bundle.is_stored(self._economy)
        ]

    def tangent(
        self, variables: Variables, pieces: Mapping[Kink, Pieces], log_prices: Mapping[Market, Dual]
    ) -> Tangent:
        logs = {}
        node, first = self.bundle.node, self._goods[0]
        for bundle in self._bundle_weights:
            if Amount(bundle, first) not in variables:
                continue
            if bundle.is_stored(self._economy):
                logs[bundle] = {good: variables[Amount(bundle, good)] for good in self._goods}
            else:
                prices = {good: log_prices[node, good] for good in self._goods}
                logs[bundle] = self._index.cheapest_mix(first, variables[Amount(bundle, first)], prices)
        return SharesTangent(self, logs)

    def substitution_class(self) -> Hashable | None:
        """Under joint retention the rates are ρ ∇f(w) / ∂₀f(c). v has cancelled, and with d = 1 so has scale."""
        if len(self._bundle_weights) == 1 or self._index.degree != 1:
            return None
        return tuple(self._index.shares.items()), self._index.elasticity, tuple(self._bundle_weights.values())

    def log_marginal_utilities(self, amounts: LogAmounts) -> dict[Amount, Dual]:
        """λ v′(T) ρ_b ∂f/∂c_l."""
        log_level, log_slopes = self._log_level_and_slopes(amounts)
        outer = self._log_outer_slope(log_level)
        return {amount: outer + slope for amount, slope in log_slopes.items()}

    def check(self, amounts: LogAmounts, costs: Mapping[Amount, Dual]) -> None:
        if amounts:
            self._check_first_order_conditions_suffice(amounts)
        for bundle in dict.fromkeys(amount.bundle for amount in costs):
            own = {good: costs[Amount(bundle, good)] for good in self._goods}
            log_costs = {good: cost.log() for good, cost in own.items() if not cost.value.is_zero()}
            if not self._zero_is_optimal(bundle, amounts, log_costs):
                raise Refusal(f"It may pay to raise {describe_bundle(self._economy, bundle)} from zero. {CORNER}")

    def _positive_bundles(self, positive: Set[Amount]) -> list[Bundle]:
        """A bundle is zero as a whole, or positive in every good."""
        return [bundle for bundle in self._bundle_weights if Amount(bundle, self._goods[0]) in positive]

    def _check_first_order_conditions_suffice(self, amounts: LogAmounts) -> None:
        """Below the bliss point a term of degree d ≤ 1 is concave. Rounded shares can put d a little above 1."""
        degree, level = self._index.degree, self._log_level_and_slopes(amounts)[0].exp()
        if self._bliss is None:
            supported = self._risk_aversion is not None and degree * (1 - self._risk_aversion) <= 1
        elif level.value < ball(self._bliss):
            # −(K − t^d)² is convex and then concave in t, so its tangent need only pass above it at t = 0.
            supported = (level * (2 * degree - 1)).value > ball(2 * (degree - 1) * self._bliss)
        else:
            raise Refusal(f"{self._owner} may be at the bliss point {self._when}.")
        if not (degree <= 1 or (supported and len(amounts) == 1)):
            raise Refusal(
                f"As written, {self._owner}'s shares {self._when} sum to "
                f"1 + {float(degree - 1):.2g}, so utility is not concave and first-order conditions prove nothing. "
                'Write them so that they sum to exactly 1, for example as fractions such as "1/3".'
            )

    def _zero_is_optimal(self, bundle: Bundle, amounts: LogAmounts, log_costs: Mapping[int, Dual]) -> bool:
        """f has no gradient at zero, so compare the cheapest unit of f^(1/d) with the most that it can bring."""
        benefit, cost = self._log_marginal_benefit(amounts), self._index.log_unit_cost(log_costs)
        if benefit is None or cost is None:
            return False
        benefit += constant(self._bundle_weights[bundle]).log() * (1 / self._index.degree)
        return bool(benefit.value < cost.value)

    def _log_level_and_slopes(self, amounts: LogAmounts) -> tuple[Dual, dict[Amount, Dual]]:
        """log T and log ∂T/∂c."""
        parts = []
        slopes: dict[Amount, Dual] = {}
        for bundle, logs in amounts.items():
            log_index, log_slopes = self._index.log_value_and_slopes(logs)
            log_weight = constant(self._bundle_weights[bundle]).log()
            parts.append(log_weight + log_index)
            slopes |= {Amount(bundle, good): log_weight + slope for good, slope in log_slopes.items()}
        return log_sum_exp(parts), slopes

    def _log_outer_slope(self, log_level: Dual) -> Dual:
        """log λ v′(T), from log T. It is NaN unless T is below the bliss point."""
        if self._bliss is not None:
            return ((constant(self._bliss) - log_level.exp()) * (2 * self._weight)).log()
        assert self._risk_aversion is not None
        return constant(self._weight).log() - log_level * self._risk_aversion

    def _log_marginal_benefit(self, amounts: LogAmounts) -> Dual | None:
        """The logarithm of the slope of a line that supports λ v(t^d) at t = T^(1/d), if there is one."""
        degree = self._index.degree
        if degree >= 1 and amounts:
            log_level, _ = self._log_level_and_slopes(amounts)
            return self._log_outer_slope(log_level) + constant(degree).log() + log_level * (1 - 1 / degree)
        if degree < 1 or self._bliss is None:
            return None
        # v(t^d) − v(0) = t · t^(d−1) (2K − t^d) ≤ t · (2K)^(2 − 1/d).
        return constant(self._weight).log() + constant(2 * self._bliss).log() * (2 - 1 / degree)


class SharesTangent(Tangent):
    """It works in logarithms, in which the conditions are nearly linear and balls stay narrow."""

    def __init__(self, term: SharesTerm, logs: LogAmounts) -> None:
        self._term, self._logs = term, logs
        self._log_marginals = term.log_marginal_utilities(logs) if logs else {}
        self.amounts = {Amount(bundle, good): log.exp() for bundle in logs for good, log in logs[bundle].items()}
        self.ties = {}

    def marginal(self, amount: Amount) -> Dual:
        return self._log_marginals[amount].exp()

    def log_marginal(self, amount: Amount) -> Dual:
        return self._log_marginals[amount]

    def check(self, costs: Mapping[Amount, Dual]) -> None:
        self._term.check(self._logs, costs)
