"""What the contracts pay and earn at given prices, and which limits on positions bind.

At a node n with children m, a contract with payoffs R_m (resale included) and the price q_n has

    expected return  = Σ_m probability_m R_m / q_n − 1,        premium = expected return − interest rate.

The interest rate is 1/b − 1, where b is the price of one unit of numeraire at every child. An agent with state prices
π values the contract at v = Σ_m π_m R_m. At a limit, |v − q_n| is what one more unit of room would be worth to it: the
shadow price.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._verifier import judge

REPLICATION_ERROR = 1e-9
"""A portfolio is riskless if it pays one unit in every state to within this."""
NEGLIGIBLE = 1e-6
"""A price, a shadow price or a distance from a limit that is below this part of its natural size is taken for zero."""


@dataclass(frozen=True)
class BindingLimit:
    agent: int
    node: int
    contract: int
    limit: Literal["min_holding", "max_holding"]
    position: float
    shadow_price: float

    def to_dict(self, economy: Economy) -> dict[str, Any]:
        return vars(self) | {
            "agent": economy.agents[self.agent].name,
            "node": economy.nodes[self.node],
            "contract": economy.contracts[self.contract].name,
        }


class AssetMarkets:
    """The contracts at one candidate's prices. "Inner" nodes are those with children, at which contracts are traded."""

    def __init__(self, economy: Economy, candidate: Candidate) -> None:
        self.economy, self.candidate, self.tree = economy, candidate, economy.tree
        q_by_node = candidate.q_by_node
        self.q: Array = q_by_node[self.tree.inner]
        """Inner node × contract."""
        self.payoffs: Array = self.deliveries_at(candidate.p) + economy.long_lived * q_by_node[1:]
        """R: state × contract."""

    def deliveries_at(self, p: Array) -> Array:
        """State × contract."""
        return np.einsum("jsl,sl->sj", self.economy.deliveries, p[1:])

    @cached_property
    def positions(self) -> Array:
        """Agent × inner node × contract."""
        return np.array([plan.portfolio_by_node[self.tree.inner] for plan in self.candidate.plans])

    @cached_property
    def issuing_costs(self) -> Array:
        """Inner node × contract."""
        return self.candidate.p[self.tree.inner] @ self.economy.issuing_costs.T

    @cached_property
    def expected_payoffs(self) -> Array:
        """Inner node × contract."""
        return self.value(self.economy.probabilities)

    @cached_property
    def sizes(self) -> Array:
        """The expected absolute payoff: inner node × contract."""
        return self.value(self.economy.probabilities, np.abs(self.payoffs))

    @cached_property
    def gross_values(self) -> Array:
        """What a change in a price is read against: the price, or the payoff's size if it has both signs."""
        return np.maximum(np.abs(self.q), self.signed_sizes)

    @property
    def signed_sizes(self) -> Array:
        """`sizes` where a payoff has both signs, and so may be worth zero. Elsewhere 0."""
        return np.where(np.abs(self.expected_payoffs) < self.sizes, self.sizes, 0.0)

    @cached_property
    def position_sizes(self) -> Array:
        """The position that pays about as much as an agent owns: inner node × contract. 0 where it pays nothing."""
        economy, p = self.economy, self.candidate.p
        wealth = ((economy.endowments.mean(axis=0) + np.abs(economy.dividends) / economy.counts.sum()) * p).sum(axis=1)
        return np.divide(wealth.mean(), self.sizes, out=np.zeros_like(self.sizes), where=self.sizes > 0)

    def incomes(self, portfolios: Array) -> Array:
        """What positions, agent × node × contract, pay less what they cost: agent × node."""
        flows = -(portfolios * self.candidate.q_by_node).sum(axis=2)
        flows[:, 1:] += (portfolios[:, self.tree.parents[1:]] * self.payoffs).sum(axis=2)
        return flows

    def value(self, state_prices: Array, payoffs: Array | None = None) -> Array:
        """Σ_m π_m R_m, for π by state or by agent and state: (agent ×) inner node × contract."""
        terms = state_prices[..., None] * (self.payoffs if payoffs is None else payoffs)
        return self.tree.sum_over_children(terms, axis=terms.ndim - 2)

    @cached_property
    @np.errstate(all="ignore")
    def safe_prices(self) -> Array:
        """b, by inner node: from a cost-free bond, else a portfolio that replicates one, else a costly bond in use.

        NaN where the contracts set none.
        """
        prices = np.full(len(self.q), np.nan)
        costly = np.array([contract.costly for contract in self.economy.contracts], bool)
        is_held: Any = (self.positions > 0).any(axis=0) if self.candidate.plans else np.zeros(self.q.shape, bool)
        for rows, states in self.tree.siblings if len(costly) else ():
            payoffs, q = self.payoffs[states], self.q[rows]
            is_bond = (payoffs == payoffs[:, :1]).all(axis=1) & (payoffs[:, 0] > 0)
            unit_prices = q / payoffs[:, 0]
            found = _first(unit_prices, is_bond & ~costly)
            if (missing := np.isnan(found)).any():
                found[missing] = _replication_prices(payoffs[missing] * ~costly, q[missing])
            prices[rows] = np.where(np.isnan(found), _first(unit_prices, is_bond & is_held[rows]), found)
        return np.where(prices > np.finfo(float).tiny, prices, np.nan)

    @cached_property
    def interest_rates(self) -> Array:
        """By inner node, or NaN. Without consumption today, today's prices are in no good, and so give no rate."""
        return self._in_goods(1 / self.safe_prices - 1)

    @cached_property
    @np.errstate(all="ignore")
    def _gross_returns(self) -> Array:
        is_priced = self.q > NEGLIGIBLE * self.signed_sizes
        returns = self.expected_payoffs / self.q
        return np.where(is_priced & np.isfinite(returns), returns, np.nan)

    @property
    def expected_returns(self) -> Array:
        """Inner node × contract. NaN where the price is not positive, as a swap's need not be."""
        return self._in_goods(self._gross_returns - 1)

    @property
    def premia(self) -> Array:
        """The same less the interest rate. Without consumption today, in the units that make today's rate 0."""
        premia = self._gross_returns - 1 / self.safe_prices[:, None]
        if not self.economy.consumption_today:
            premia[0] *= self.safe_prices[0]
        return premia

    def _in_goods(self, rates: Array) -> Array:
        if not self.economy.consumption_today:
            rates[0] = np.nan
        return rates

    @cached_property
    def at_limits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Who is at `min_holding`, and who at `max_holding`: each agent × inner node × contract."""
        lower, upper = self.economy.min_holdings[:, None], self.economy.max_holdings[:, None]
        near = NEGLIGIBLE * np.maximum(self.position_sizes, np.abs(self.positions))
        return self.positions <= lower + near, self.positions >= upper - near

    def reservation_prices(self, state_prices: Array) -> tuple[Array, Array]:
        """The price below which each agent would buy more, and that above which it would sell more, limits aside.

        Each is agent × inner node × contract. An issuing cost counts where the unit in question is a short one.
        """
        values, near = self.value(state_prices), NEGLIGIBLE * self.position_sizes
        return (
            values + self.issuing_costs * (self.positions < -near),
            values + self.issuing_costs * (self.positions <= near),
        )


def binding_limits(economy: Economy, answer: Candidate, tol: float = NEGLIGIBLE) -> list[BindingLimit]:
    """The limits that have a positive shadow price at an `answer` that was verified at `tol`, by node."""
    if not has_limits(economy):
        return []
    shadow_prices = judge(economy, answer, max(tol, NEGLIGIBLE)).shadow_prices
    positions = [plan.portfolio_by_node for plan in answer.plans]
    return [
        BindingLimit(
            i,
            n,
            j,
            "max_holding" if shadow_prices[i, n, j] > 0 else "min_holding",
            float(positions[i][n, j]),
            abs(float(shadow_prices[i, n, j])),
        )
        for n, i, j in np.argwhere(shadow_prices.swapaxes(0, 1)).tolist()
    ]


def has_limits(economy: Economy) -> bool:
    return bool(np.isfinite(economy.min_holdings).any() or np.isfinite(economy.max_holdings).any())


def interest_rate(economy: Economy, candidate: Candidate) -> float | None:
    """Today's riskless rate in the numeraire, or None if the contracts set none."""
    return or_none(AssetMarkets(economy, candidate).interest_rates[0]) if economy.states else None


def or_none(value: float) -> float | None:
    """As JSON has it."""
    return float(value) if np.isfinite(value) else None


def _first(values: Array, where: NDArray[np.bool_]) -> Array:
    """In each row, the first value at which `where` holds, or NaN."""
    return np.where(where.any(axis=1), values[np.arange(len(values)), where.argmax(axis=1)], np.nan)


def _replication_prices(payoffs: Array, q: Array) -> Array:
    """For each of a stack of payoff matrices, the cost of a portfolio that pays 1 in every state, or NaN."""
    sizes = np.abs(payoffs).max(axis=1)
    usable = (sizes > 0) & np.isfinite(sizes)
    scaled = np.where(usable[:, None], payoffs / sizes[:, None], 0.0)
    portfolios = np.linalg.pinv(scaled, REPLICATION_ERROR).sum(axis=2)
    errors = np.abs(np.einsum("nsj,nj->ns", scaled, portfolios) - 1).max(axis=1)
    return np.where(errors <= REPLICATION_ERROR, np.where(usable, q / sizes * portfolios, 0.0).sum(axis=1), np.nan)
