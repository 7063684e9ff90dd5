"""The index f that aggregates the goods of a bundle c, with shares a, s = a / Σa and elasticity η.

η = 1 (Cobb–Douglas):  f(c) = Π c_l^a_l
otherwise (CES):       f(c) = Π s_l^s_l · (Σ s_l^(1/η) c_l^(1 − 1/η))^(η / (η − 1))
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from geicheck._proof.arithmetic.balls import Dual, constant, log_sum_exp, total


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

    def cheapest_mix(self, first: int, log_first: Dual, log_prices: Mapping[int, Dual]) -> dict[int, Dual]:
        """log c with ∇f(c) proportional to prices, from one good k: c_l = c_k (a_l / a_k) (p_l / p_k)^(−η)."""
        return {
            good: log_first
            + constant(share / self.shares[first]).log()
            - (log_prices[good] - log_prices[first]) * self.elasticity
            for good, share in self.shares.items()
        } | {first: log_first}

    def log_value_and_slopes(self, logs: Mapping[int, Dual]) -> tuple[Dual, dict[int, Dual]]:
        """log f and log ∂f/∂c_l, from log c."""
        if self.elasticity == 1:
            value = total(logs[good] * share for good, share in self.shares.items())
            log_elasticities = {good: constant(share).log() for good, share in self.shares.items()}
        else:
            exponent = 1 - 1 / self.elasticity
            parts = {
                good: constant(share).log() * (1 - exponent) + logs[good] * exponent
                for good, share in self._fractions.items()
            }
            whole = log_sum_exp(parts.values())
            value = self._log_scale() + whole * (1 / exponent)
            log_elasticities = {good: part - whole for good, part in parts.items()}
        # ∂f/∂c_l is f / c_l times the elasticity ∂ log f / ∂ log c_l.
        return value, {good: value + log - logs[good] for good, log in log_elasticities.items()}

    def log_unit_cost(self, log_prices: Mapping[int, Dual]) -> Dual | None:
        """log min {π·c : f(c) ≥ 1}, where the goods left out cost nothing. None if that infimum is 0."""
        if not log_prices or (self.elasticity >= 1 and log_prices.keys() != self.shares.keys()):
            return None
        shares = self._fractions
        if self.elasticity == 1:
            return total(price * shares[good] for good, price in log_prices.items()) - self._log_scale()
        exponent = 1 - self.elasticity
        whole = log_sum_exp(constant(shares[good]).log() + price * exponent for good, price in log_prices.items())
        return whole * (1 / exponent) - self._log_scale()

    def _log_scale(self) -> Dual:
        """log Π s^s."""
        return total(constant(share).log() * share for share in self._fractions.values())
