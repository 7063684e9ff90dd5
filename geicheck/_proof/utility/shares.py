"""Utility given by `shares`: a sum of terms λ v(T), with T = Σ ρ_b f(b) over one or two bundles b.

f is the Cobb–Douglas or CES index, homogeneous of degree d. v′(T) is T^−γ with risk aversion γ, or 2 (K − T) with
a bliss point K. Under joint retention, consumption and retention share a term; otherwise each has its own.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from fractions import Fraction

from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.balls import Dual, ball, constant, exact, log_sum_exp
from geicheck._proof.refusal import Refusal, when
from geicheck._proof.utility.index import Index
from geicheck._proof.utility.interface import Amount, Bundle, LogAmounts, Term


def terms_of(economy: ParsedEconomy) -> Iterator[Term]:
    """Every term of every agent's utility."""
    one = Fraction(1)
    for position, agent in enumerate(economy.agents):
        retained = exact(agent.utility.retention_weight)
        for node, weight in enumerate([one, *(exact(agent.discount * belief) for belief in agent.beliefs)]):
            consumption, retention = Bundle(position, node, "consumption"), Bundle(position, node, "retention")
            if retained and agent.utility.retention == "joint":
                yield SharesTerm(economy, position, node, weight, {consumption: one, retention: retained})
                continue
            yield SharesTerm(economy, position, node, weight, {consumption: one})
            if retained:
                yield SharesTerm(economy, position, node, weight * retained, {retention: one})


class SharesTerm(Term):
    """λ v(Σ ρ_b f(b)), where λ is `weight`, and ρ is `bundle_weights` and positive."""

    def __init__(
        self, economy: ParsedEconomy, agent: int, node: int, weight: Fraction, bundle_weights: Mapping[Bundle, Fraction]
    ) -> None:
        utility = economy.agents[agent].utility
        shares = {good: share for good, share in enumerate(utility.shares[node]) if share}
        self.agent, self.node = agent, node
        self.goods, self.bundles = shares.keys(), bundle_weights.keys()
        self._weight, self._bundle_weights = weight, bundle_weights
        self._index = Index(shares, exact(utility.elasticity))
        self._risk_aversion = None if utility.risk_aversion is None else exact(utility.risk_aversion)
        self._bliss = None if utility.bliss is None else exact(utility.bliss)
        self._owner, self._when = economy.agents[agent].name, when(economy, node)

    def guess_positive_bundles(self, looks_positive: Callable[[Bundle, int], bool]) -> list[Bundle]:
        # Below degree 1, the first unit of any bundle has infinite marginal utility.
        if self._index.degree < 1:
            return list(self.bundles)
        # Complements that are stored for their returns alone leave the index at zero.
        test = all if self._index.elasticity < 1 else any
        positive = [
            bundle
            for bundle in self.bundles
            if (test if bundle.stored else any)(looks_positive(bundle, good) for good in self.goods)
        ]
        # Without a bliss point v′(0) is infinite, so one bundle is positive, however small.
        return positive if positive or self._bliss is not None else [next(iter(self.bundles))]

    def unknown_goods(self, bundle: Bundle) -> Collection[int]:
        """f is homothetic, so where a bundle costs its spot prices, its numeraire determines the rest."""
        return self.goods if bundle.stored else [0]

    def log_amounts(self, unknowns: dict[int, Dual], log_prices: Mapping[int, Dual]) -> dict[int, Dual]:
        return unknowns if len(unknowns) == len(self.goods) else self._index.cheapest_mix(unknowns[0], log_prices)

    def log_marginal_utilities(self, amounts: LogAmounts) -> dict[Amount, Dual]:
        """λ v′(T) ρ_b ∂f/∂c_l."""
        log_level, log_slopes = self._log_level_and_slopes(amounts)
        outer = self._log_outer_slope(log_level)
        return {amount: outer + slope for amount, slope in log_slopes.items()}

    def check_first_order_conditions_suffice(self, amounts: LogAmounts) -> None:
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

    def zero_is_optimal(self, bundle: Bundle, amounts: LogAmounts, log_costs: Mapping[int, Dual]) -> bool:
        """f has no gradient at zero, so compare the cheapest unit of f^(1/d) with the most that it can bring."""
        benefit, cost = self._log_marginal_benefit(amounts), self._index.log_unit_cost(log_costs)
        if benefit is None or cost is None:
            return False
        benefit += constant(self._bundle_weights[bundle]).log() * (1 / self._index.degree)
        return bool(benefit.value < cost.value)

    def substitution_class(self) -> Hashable | None:
        """Under joint retention the rates are ρ ∇f(w) / ∂₀f(c). v has cancelled, and with d = 1 so has scale."""
        if self.node or len(self.bundles) == 1 or self._index.degree != 1:
            return None
        return tuple(self._index.shares.items()), self._index.elasticity, tuple(self._bundle_weights.values())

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
