"""Market clearing, for goods and for contracts."""

import numpy as np
import pyomo.core as pyo

from geicheck._mcp.model.algebra import Term, define, dot, log_amount, require
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.prices import Prices
from geicheck._mcp.model.variables import Point, Table
from geicheck._support.arrays import Array


def clear_goods(
    model: pyo.ConcreteModel, calibration: Calibration, x: Point, prices: Prices, spending: list[dict[int, Term]]
) -> None:
    """Supply meets demand. Contract deliveries cancel when contracts clear, so they are left out.

    Dropping one market for Walras' law would let it absorb the errors of all the others. So all stay, up to a
    common slack that the law makes zero, and that slack is paired with the normalisation of the node's prices.
    """
    endowed = np.tensordot(calibration.units.weights, calibration.endowments, 1).tolist()
    for n, slack in enumerate(x.walras_slack):
        wanted = calibration.structure.wanted[n]
        require(model, "normalisation", pyo.log(prices.value(n, wanted.astype(float))), slack)
        for good in np.flatnonzero(wanted).tolist():
            price = x.log_price[n, good]
            supply = endowed[n][good]
            demand = define(model, "spending_on", price.index(), _enjoyed(calibration, x, spending, n, good))
            demand = demand / prices.spot[n, good]
            if n == 0 and (invested := _invested(calibration, x, good)) is not None:
                demand = demand + define(model, "invested", price.index(), invested)
            if n > 0 and (returned := _returned(calibration, x, n - 1, good)) is not None:
                supply = supply + define(model, "returned", price.index(), returned)
            require(model, "goods_market", log_amount(supply) - log_amount(demand) - slack, price)
    for good in np.flatnonzero(calibration.structure.inputs).tolist():
        require(model, "input_market", endowed[0][good] - _invested(calibration, x, good), x.input_price[good])


def clear_contracts(model: pyo.ConcreteModel, calibration: Calibration, x: Point, prices: Prices) -> None:
    """As much is sold as bought, of each direction and each costly contract."""
    weights = calibration.units.weights
    for tilt, positions, log_price in zip(x.tilt, x.position.T, prices.pivots, strict=True):
        require(model, "direction_market", dot(-weights, positions) * (1 + pyo.exp(log_price)), tilt)
    for j in np.flatnonzero(calibration.structure.costly_contracts):
        require(model, "contract_market", dot(weights, x.short[:, j]) - dot(weights, x.long[:, j]), x.spread[j])


def _enjoyed(calibration: Calibration, x: Point, spending: list[dict[int, Term]], n: int, good: int) -> Term:
    """Total spending on a good: Σ X α (p / Π)^(1−η)."""
    scale = calibration.units.weights / calibration.units.value_shares[n, good]
    terms = []
    for i, tastes in enumerate(calibration.tastes):
        if n in spending[i] and tastes.budget_shares[n, good] > 0:
            term = float(scale[i] * tastes.budget_shares[n, good]) * spending[i][n]
            if exponent := 1 - tastes.utility.elasticity:
                term = term * pyo.exp(exponent * (x.log_price[n, good] - x.log_price_index[i, n]))
            terms.append(term)
    return sum(terms)


def _invested(calibration: Calibration, x: Point, good: int) -> Term:
    """What goes into retention, activities and issuing today."""
    inputs, costs = calibration.technology.inputs[:, :, good], calibration.issuing_costs[:, good]
    return _total(
        calibration, (np.eye(x.retention.shape[1])[good], x.retention), (inputs, x.activity), (costs, x.short)
    )


def _returned(calibration: Calibration, x: Point, state: int, good: int) -> Term:
    """What comes out of storage and activities in a state."""
    stored, made = calibration.technology.storage[:, state, good], calibration.technology.outputs[:, :, state, good]
    return _total(calibration, (stored, x.retention), (made, x.activity))


def _total(calibration: Calibration, *uses: tuple[Array, Table]) -> Term:
    """Σ amount per unit · level over all agents, or None if there is no such term."""
    terms = []
    for per_unit, levels in uses:
        amounts = calibration.units.weights[:, None] * per_unit
        pairs = zip(amounts[amounts > 0].tolist(), levels[amounts > 0], strict=True)
        terms += [amount * level for amount, level in pairs if level is not None]
    return sum(terms) if terms else None
