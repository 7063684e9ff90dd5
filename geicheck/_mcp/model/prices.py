"""Prices, what contracts are worth at them, and the conditions that make them free of arbitrage.

no_arbitrage    log σ = prior + B κ     Of the many σ with the same Bᵀσ, the nearest to the prior.
span            B R = M(p) G            B is a basis of the payoffs of k contracts, chosen by G.
chart           Qᵀ B = I                B is the identity in k pivot states, chosen by Q.
"""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, dot, inner, require
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.variables import Point
from geicheck._support.arrays import Array


class Prices:
    """The expressions that all agents face. A table holds None where the value is zero."""

    def __init__(self, model: pyo.ConcreteModel, scaled: ScaledEconomy, x: Point) -> None:
        self._model, self._scaled, self._x = model, scaled, x
        economy = scaled.economy
        self.spot = np.full(x.log_price.shape, None)
        """node × good, relative to the reference price."""
        for (n, good), log_price in np.ndenumerate(x.log_price):
            if log_price is not None:
                self.spot[n, good] = define(model, "price", log_price.index(), pyo.exp(log_price))
            elif n == 0:
                self.spot[n, good] = x.input_price[good]
        self.state = [define(model, "state_price", log.index(), pyo.exp(log)) for log in x.log_state_price]
        """σ by state: the price today of one unit of wealth there."""
        self.payoffs = np.full(scaled.deliveries.shape[:2], None)
        """M: contract × state."""
        for j, s in np.argwhere((scaled.deliveries * scaled.structure.wanted[1:]).any(axis=2)):
            key = economy.contracts[j].name, economy.states[s]
            self.payoffs[j, s] = define(model, "payoff", key, self.value(s + 1, scaled.deliveries[j, s]))
        self.directions = [
            define(model, "direction_price", k, inner(self.state, column)) for k, column in enumerate(x.basis.T)
        ]
        """Bᵀσ by direction."""
        self.contracts = [self._contract_price(j) for j in range(len(economy.contracts))]
        """q by costly contract."""
        self.pivots = [
            define(model, "log_pivot_price", k, inner(column, x.log_state_price)) for k, column in enumerate(x.pivots.T)
        ]
        """By direction: log σ in its pivot state."""
        self.present_values = [self._present_values(k) for k in range(scaled.rank)]
        """direction × state: the present value of B, relative to that in the direction's pivot state."""

    def value(self, node: int, bundle: Array) -> Term:
        """What a bundle is worth at a node's spot prices."""
        return dot(bundle * self._scaled.units.value_shares[node], self.spot[node])

    def state_conditions(self) -> None:
        """σ ranges over one vector for each arbitrage-free price of the directions, and B spans the payoffs."""
        model, x = self._model, self._x
        for log_price, prior, row in zip(x.log_state_price, x.prior, x.basis, strict=True):
            require(model, "no_arbitrage", log_price - prior - inner(row, x.kappa), log_price)
        for (s, k), entry in np.ndenumerate(x.basis):
            if entry is not None:
                payoff = inner(self.payoffs[:, s], x.combinations[:, k])
                require(model, "span", inner(x.basis[s], x.coordinates[:, k]) - payoff, entry)
        for (m, k), entry in np.ndenumerate(x.coordinates):
            require(model, "chart", float(m == k) - inner(x.pivots[:, m], x.basis[:, k]), entry)

    def _contract_price(self, j: int) -> Term:
        spread = self._x.spread[j]
        if spread is None:
            return None
        value = define(self._model, "contract_value", spread.index(), inner(self.state, self.payoffs[j]))
        return pyo.exp(spread) * value

    def _present_values(self, k: int) -> list[Term]:
        x, pivot = self._x, self.pivots[k]
        return [
            None if entry is None else define(self._model, "stake", entry.index(), entry * pyo.exp(log - pivot))
            for entry, log in zip(x.basis[:, k], x.log_state_price, strict=True)
        ]
