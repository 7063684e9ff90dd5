"""The model's variables: each table's name, the condition that it is paired with, its axes, and where it exists."""

from typing import Any

import numpy as np

from geicheck._mcp.algebra import Table, Variables, any_of
from geicheck._mcp.model.scaled_economy import ScaledEconomy
from geicheck._support.arrays import Mask

_Row = tuple[str, str, str, Mask]
_NON_NEGATIVE = {
    *("input_price", "spending", "consumption", "retention", "activity", "long", "short"),
    *("min_holding_multiplier", "max_holding_multiplier", "firm_activity", "firm_input"),
}


def variables_of(scaled: ScaledEconomy) -> Variables:
    tables = []
    for name, condition, axes, exists in (*_prices(scaled), *_subspace(scaled), *_agents(scaled), *_firms(scaled)):
        kind: Any = "non-negative" if name in _NON_NEGATIVE else "free" if condition else "fixed"
        tables.append(Table(name, condition, exists, scaled.axes(axes), kind))
    economy = scaled.economy
    for formulas, owners in ((scaled.utilities, economy.agents), (scaled.production, economy.firms)):
        if formulas is not None:
            names = [owner.name for owner in owners]
            tables += [auxiliary.table(names, economy.tree.names) for auxiliary in formulas.auxiliaries]
    return Variables(tables)


def _prices(scaled: ScaledEconomy) -> list[_Row]:
    structure, contracts = scaled.structure, scaled.contracts
    nodes = np.ones(len(scaled.economy.nodes), bool)
    return [
        ("log_price", "goods_market", "good node", structure.scarce),
        # The price of a good that may turn out free, such as one that is only an input.
        ("input_price", "input_market", "good storing", structure.has_market & ~structure.scarce),
        # The excess supply common to all goods, which Walras' law makes zero.
        ("walras_slack", "normalisation", "node", nodes),
        ("log_state_price", "no_arbitrage", "node", np.arange(len(nodes)) > 0),
        # How far the price of a contract with an issuing cost or a limit is from its value at σ.
        ("spread", "contract_market", "contract inner", structure.plain_contracts),
        # The price of a long-lived contract at a later node: its logarithm, if it is surely positive.
        ("resale_price", "resale", "contract node", contracts.resold),
    ]


def _subspace(scaled: ScaledEconomy) -> list[_Row]:
    structure, parent, ranks = scaled.structure, scaled.nodes.parent, scaled.contracts.ranks
    directions = np.arange(ranks.max(initial=0))[:, None] < ranks
    in_span = parent.take(directions) & (structure.pays & parent.take(structure.free_contracts)).any(axis=0)
    trades = structure.can_spend[:, None, scaled.economy.tree.inner]
    return [
        # κ, B and R.
        ("tilt", "direction_market", "direction inner", directions),
        ("basis", "span", "direction state", in_span),
        ("coordinates", "chart", "direction direction inner", directions[:, None] & directions),
        # The log σ from the parent at which κ is zero, the states Q in which B is the identity, and G.
        ("prior", "", "state", np.ones(len(scaled.economy.states), bool)),
        ("pivots", "", "direction state", in_span),
        ("combinations", "", "contract direction inner", structure.free_contracts[:, None] & directions),
        # θ.
        ("position", "optimal_position", "agent direction inner", trades & directions),
    ]


def _agents(scaled: ScaledEconomy) -> list[_Row]:
    shares, contracts, in_logs, signed = scaled.shares, scaled.contracts, scaled.buys_in_logs, scaled.may_be_negative
    plain, position = contracts.costly | contracts.limited, "agent contract inner"
    continues = np.zeros_like(shares.active) if scaled.utilities is None else scaled.utilities.continues
    return [
        # μ, of the budget in present values. Where it may be zero it is multiplier · exp(log_multiplier_unit).
        ("log_multiplier", "budget", "agent node", scaled.values_wealth),
        ("multiplier", "budget", "agent node", scaled.may_be_sated),
        ("log_multiplier_unit", "", "agent node", scaled.may_be_sated),
        # With `shares`: Π, X, and v′ where retention is both enjoyed and stored.
        ("log_price_index", "price_index", "agent node", shares.active),
        ("log_spending", "optimal_spending", "agent use node", shares.in_logs),
        ("spending", "optimal_spending", "agent use node", shares.spends & ~shares.in_logs),
        ("log_marginal_felicity", "marginal_felicity", "agent investing", shares.retains_by_good),
        # With a formula: c, and for recursive utility C and Λ.
        ("log_consumption", "optimal_consumption", "agent good node", in_logs),
        ("consumption", "optimal_consumption", "agent good node", scaled.buys & ~in_logs & ~signed),
        ("signed_consumption", "optimal_consumption", "agent good node", signed),
        ("continuation", "continuation_value", "agent node", continues),
        ("log_continuation_weight", "continuation_slope", "agent node", continues),
        # w and y.
        ("retention", "optimal_storage", "agent good storing", scaled.invests["retention"]),
        ("activity", "optimal_activity", "agent activity investing", scaled.invests["activity"]),
        # z⁺ and z⁻, or z, and the shadow prices of the limits on z.
        ("long", "optimal_long", position, contracts.costly),
        ("short", "optimal_short", position, contracts.costly),
        ("holding", "optimal_holding", position, contracts.limited),
        ("min_holding_multiplier", "min_holding", position, plain & np.isfinite(contracts.lowest)),
        ("max_holding_multiplier", "max_holding", position, plain & np.isfinite(contracts.highest)),
    ]


def _firms(scaled: ScaledEconomy) -> list[_Row]:
    return [
        ("firm_activity", "no_profit", "firm node", any_of(scaled.physical.net > 0, 1)),
        ("firm_input", "optimal_input", "firm good node", scaled.physical.inputs),
    ]
