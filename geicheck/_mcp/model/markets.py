"""Market clearing, for goods and for contracts.

goods_market        log supply − log demand = the node's slack    ⊥  log p
normalisation       the node's supply is worth 1                  ⊥  the slack
input_market        supply ≥ use                                  ⊥  p ≥ 0
direction_market    Σ θ = 0                                       ⊥  κ
contract_market     Σ z⁻ = Σ z⁺                                   ⊥  the spread
"""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, dot, log_amount, require
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._mcp.model.variables import Point, Table
from geicheck._support.arrays import Array


def clear_goods(
    model: pyo.ConcreteModel, scaled: ScaledEconomy, x: Point, prices: Prices, spending: list[dict[int, Term]]
) -> None:
    """Supply meets demand. Contract deliveries cancel when contracts clear, so they are left out.

    Dropping one market for Walras' law would let it absorb the errors of all the others. So all stay, up to a
    common slack that the law makes zero, and that slack is paired with the normalisation of the node's prices.
    """
    endowed = np.tensordot(scaled.units.weights, scaled.endowments, 1).tolist()
    for n, slack in enumerate(x.walras_slack):
        wanted = scaled.structure.wanted[n]
        require(model, "normalisation", pyo.log(prices.value(n, wanted.astype(float))), slack)
        for good in np.flatnonzero(wanted).tolist():
            price = x.log_price[n, good]
            supply = endowed[n][good]
            demand = define(model, "spending_on", price.index(), _spending_on(scaled, x, spending, n, good))
            demand = demand / prices.spot[n, good]
            if n == 0 and (invested := _invested(scaled, x, good)) is not None:
                demand = demand + define(model, "invested", price.index(), invested)
            if n > 0 and (returned := _returned(scaled, x, n - 1, good)) is not None:
                supply = supply + define(model, "returned", price.index(), returned)
            require(model, "goods_market", log_amount(supply) - log_amount(demand) - slack, price)
    for good in np.flatnonzero(scaled.structure.inputs).tolist():
        require(model, "input_market", endowed[0][good] - _invested(scaled, x, good), x.input_price[good])


def clear_contracts(model: pyo.ConcreteModel, scaled: ScaledEconomy, x: Point, prices: Prices) -> None:
    """As much is sold as bought, of each direction and each costly contract."""
    weights = scaled.units.weights
    for kappa, positions, log_price in zip(x.kappa, x.position.T, prices.pivots, strict=True):
        # The factor makes a direction clear in value too, where its state price is large.
        require(model, "direction_market", dot(-weights, positions) * (1 + pyo.exp(log_price)), kappa)
    for j in np.flatnonzero(scaled.structure.costly_contracts):
        require(model, "contract_market", dot(weights, x.short[:, j]) - dot(weights, x.long[:, j]), x.spread[j])


def _spending_on(scaled: ScaledEconomy, x: Point, spending: list[dict[int, Term]], n: int, good: int) -> Term:
    """Total spending on a good: Σ X α (p / Π)^(1−η)."""
    scale = scaled.units.weights / scaled.units.value_shares[n, good]
    terms = []
    for i, utility in enumerate(scaled.utilities):
        if n in spending[i] and utility.budget_shares[n, good] > 0:
            term = float(scale[i] * utility.budget_shares[n, good]) * spending[i][n]
            if exponent := 1 - utility.parameters.elasticity:
                term = term * pyo.exp(exponent * (x.log_price[n, good] - x.log_price_index[i, n]))
            terms.append(term)
    return sum(terms)


def _invested(scaled: ScaledEconomy, x: Point, good: int) -> Term:
    """What goes into retention, activities and issuing today."""
    inputs, costs = scaled.technology.inputs[:, :, good], scaled.issuing_costs[:, good]
    return _total(scaled, (np.eye(x.retention.shape[1])[good], x.retention), (inputs, x.activity), (costs, x.short))


def _returned(scaled: ScaledEconomy, x: Point, state: int, good: int) -> Term:
    """What comes out of storage and activities in a state."""
    stored, made = scaled.technology.storage[:, state, good], scaled.technology.outputs[:, :, state, good]
    return _total(scaled, (stored, x.retention), (made, x.activity))


def _total(scaled: ScaledEconomy, *uses: tuple[Array, Table]) -> Term:
    """Σ amount per unit · level over all agents, or None if there is no such term."""
    terms = []
    for per_unit, levels in uses:
        amounts = scaled.units.weights[:, None] * per_unit
        pairs = zip(amounts[amounts > 0].tolist(), levels[amounts > 0], strict=True)
        terms += [amount * level for amount, level in pairs if level is not None]
    return sum(terms) if terms else None
