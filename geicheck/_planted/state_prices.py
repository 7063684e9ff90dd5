"""Each agent's own state prices π = σ(1 + g), with σg orthogonal to the payoffs M(p) of the frictionless contracts.

So all agents agree on the value of a frictionless contract, and differ on whatever those do not span. A choice that
is bounded (buying or issuing a costly contract, a limited position, storage, an activity) is off its bound only for
the agents with the highest valuation of it, or the lowest. A long-lived contract pays its own later price, so the nodes
are taken from the last to the first.
"""

import numpy as np
from scipy.linalg import null_space

from geicheck._planted.contracts import RANK_TOL, is_independent
from geicheck._planted.markets import Markets
from geicheck._planted.random_choices import Source
from geicheck._support.arrays import Array

EQUALITY_TOL = 1e-13
"""Valuations within this relative distance are equal but for rounding."""
LEAST_DEVIATION = 0.01
"""A smaller relative deviation from σ is not magnified, since its rounding error would be too."""
SLACK_CHANCE = 0.3
"""How often a limit that binds today does not at a later node."""
DIVIDEND_DECIMALS = 6
"""Enough for the smallest distance to a rank drop."""


def draw_state_prices(source: Source, markets: Markets, forms: list[str], shared_payoffs: Array) -> Array:
    """π, agent × state, in the numeraire of the state's parent. This also fills in `markets.q`.

    `shared_payoffs` (state × item) are those of technologies open to several agents.
    """
    state_prices = np.zeros((len(forms), markets.tree.states))
    for node, states in reversed(markets.tree.states_after.items()):
        if markets.distance_to_drop and (node == 0 or source.chance(0.4)):
            _make_nearly_riskless(source, markets, node, markets.distance_to_drop)
        binding = {
            contract: kind for contract, kind in markets.limits.items() if not (node and source.chance(SLACK_CHANCE))
        }
        constrained = markets.costly.copy()
        constrained[list(binding)] = True
        sigma, payoffs = markets.sigma[states], markets.payoffs(node)
        bounded = np.hstack([payoffs[:, constrained], shared_payoffs[states]])
        deviations = _deviations(
            source, sigma[:, None] * payoffs[:, ~constrained], sigma[:, None] * bounded, len(forms)
        )
        _fit_forms(source, markets, forms, deviations)
        costs = markets.issuing_costs @ markets.p[node]
        if markets.tree.dates > 2:
            # Deviations compound over dates. And one issuing cost serves all nodes, so no spread may exceed it.
            spreads = np.ptp(deviations * sigma @ payoffs, axis=0)
            deviations /= (spreads[markets.costly] / costs[markets.costly]).max(initial=1.5)
        state_prices[:, states] = sigma * (1 + deviations)

        markets.q[node] = sigma @ payoffs
        for contract in np.flatnonzero(constrained).tolist():
            values = markets.valuations(node, state_prices, contract)
            if contract in binding:
                markets.q[node, contract] = {"cap": values.min(), "by-agent": values[-1]}.get(
                    binding[contract], values.max()
                )
            else:
                # Buyers value it at q at most, and issuers at q less the cost at least.
                markets.q[node, contract] = (values.max() + values.min() + costs[contract]) / 2
    return state_prices


def sigma_consistent_with_q(markets: Markets) -> Array | None:
    """The state prices nearest to the drawn ones that give q, in today's numeraire, if they are positive."""
    sigma = markets.sigma.copy()
    if not markets.frictionless.all():
        for node, states in markets.tree.states_after.items():
            values, q = markets.payoffs(node).T * sigma[states], markets.q[node]
            factors = 1 + np.linalg.lstsq(values, q - values.sum(axis=1), rcond=RANK_TOL)[0]
            if (factors <= 0).any() or not np.allclose(values @ factors, q, rtol=EQUALITY_TOL, atol=0):
                return None
            sigma[states] *= factors
    return markets.tree.cumulative(sigma)[1:]


def _make_nearly_riskless(source: Source, markets: Markets, node: int, distance: float) -> None:
    """Let a long-lived contract's dividends offset its price at the children, so that it pays almost like a bond."""
    children, contract = markets.tree.children[node], np.argmax(markets.long_lived)
    prices = markets.q[children, contract]
    payoffs = (1.25 * prices.max() + 1) * (1 + distance * source.contrasts(1, len(children))[0])
    markets.deliveries[contract, children - 1, 0] = (payoffs - prices).round(DIVIDEND_DECIMALS)


def _deviations(source: Source, frictionless: Array, bounded: Array, agents: int) -> Array:
    """g: agent × child. The arguments are payoffs times σ, child × item."""
    children = len(frictionless)
    orthogonal_basis = null_space(frictionless.T, rcond=RANK_TOL) if frictionless.size else np.eye(children)
    projection = orthogonal_basis @ orthogonal_basis.T
    deviations = source.contrasts(agents, children) @ projection
    columns = list(frictionless.T)
    for column in bounded.T:
        if is_independent(column, columns):
            columns.append(column)
    if added := columns[frictionless.shape[1] :]:
        deviations = _equalise_extreme_valuations(deviations, projection @ np.transpose(added))
    return source.number(0.15, 0.25, 0.4) * deviations / max(1.0, np.abs(deviations).max())


def _fit_forms(source: Source, markets: Markets, forms: list[str], deviations: Array) -> None:
    for row, form in zip(deviations, forms, strict=True):
        if form == "quasi-linear":
            row[:] = 0
        elif form == "worst" and markets.p.shape[1] == 1 and row.min() < -LEAST_DEVIATION and source.chance(0.5):
            # A maxmin agent who cannot insure fully has no use for more in its best state.
            row /= -row.min()


def _equalise_extreme_valuations(deviations: Array, payoffs: Array) -> Array:
    """Move `deviations` so that a third of the agents share each payoff's top valuation, and a third its lowest."""
    values = deviations @ payoffs
    ordered = np.sort(values, axis=0)
    third = (len(deviations) - 1) // 3
    wanted = np.clip(values, ordered[third], ordered[-1 - third])
    return deviations + (wanted - values) @ np.linalg.pinv(payoffs)


def equal_to(values: Array, target: float) -> np.ndarray:
    """Which of `values` equal `target`."""
    return np.abs(values - target) <= EQUALITY_TOL * abs(target)
