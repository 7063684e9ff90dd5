"""The default start: p̃ at which the average agent would be content with its share of the supply."""

import numpy as np

from geicheck._support.arrays import Array
from geicheck._walrasian.agents import NEARLY_LINEAR, Population
from geicheck._walrasian.contracts import Contracts, Payoffs
from geicheck._walrasian.firms import Firms
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.prices import LOG_BOX
from geicheck._walrasian.rescues import high_risk_aversion
from geicheck._walrasian.smoothing import COLD

FIRST_PRICE = 0.5
"""The first price of a good that may be free, as a part of the most that it seems to be worth."""
USUAL_SPREAD = 0.01
"""The part of a contract's price that issuers might pay for its inputs. A producer may pay all of its return."""


def of(contracts: Contracts, populations: list[Population], firms: list[Firms]) -> Array:
    """Node × good. A good that may be free has the most that it seems to be worth, and one without a use has 0."""
    units, data = contracts.units, contracts.units.data
    is_input = data.marketed & ~units.is_consumed & data.has_goods[:, None]
    known = units.prices * ~is_input
    known *= (_node_values(populations) / units.value_at(known))[:, None]
    known = high_risk_aversion.capped_by_technology(known, data)
    values = np.einsum("nl,nl->n", known, units.supply)
    fallback = np.where(values > 0, values, data.probabilities)[:, None] / units.of_goods
    # Each round prices the inputs of what has a price so far.
    while (missing := is_input & (known == 0)).any():
        offers = _best_offers(contracts, known, firms) * missing
        if not offers.any():
            break
        known = known + offers
    prices = np.where(is_input & (known == 0), FIRST_PRICE * fallback, known)
    prices *= np.where(is_input, np.where(data.wanted, FIRST_PRICE, 1.0), np.where(data.wanted, 1.0, 1 / FIRST_PRICE))
    prices = np.where(data.wanted & (prices == 0), fallback, prices)
    return prices / prices[0, 0]


def _node_values(populations: list[Population]) -> Array:
    """The value of each node's supply. Its log is the mean of the agents' own, weighted by their risk tolerance.

    An agent's own is log(c U′(c)), less the same today.
    """
    data = populations[0].units.data
    sums, weights = np.zeros((2, data.tree.count))
    for population in populations:
        log_values, curvature = population.preferences.log_values(COLD.bliss_margin)
        counted = np.isfinite(log_values + curvature)
        log_values, curvature = np.where(counted, log_values, -np.inf), np.where(counted, curvature, 0.0)
        today = np.where(counted[:, :1], log_values[:, :1], np.logaddexp.reduce(log_values, axis=1, keepdims=True))
        tolerance = population.weights / np.maximum(curvature.sum(axis=1) / nonzero(counted.sum(axis=1)), NEARLY_LINEAR)
        sums += tolerance @ np.where(counted, log_values - today, 0.0)
        weights += tolerance @ counted
    return np.where(weights > 0, np.exp(np.clip(sums / weights, -LOG_BOX / 2, LOG_BOX / 2)), data.probabilities)


def _best_offers(contracts: Contracts, prices: Array, firms: list[Firms]) -> Array:
    """The most that any use would pay for each good as an input, if it paid nothing for its others."""
    data, offers = contracts.units.data, np.zeros(prices.shape)
    tree = data.tree
    returned = tree.sum_over_children(np.einsum("inkl,nl->nik", data.outputs, prices))
    spreads = USUAL_SPREAD * tree.sum_over_children(np.abs(Payoffs.at(data, prices).by_node))
    for values, inputs in (returned, data.inputs), (spreads[:, None], data.economy.issuing_costs[None]):
        paid = (values[..., None] / np.where(inputs > 0, inputs, np.inf)).max(axis=(1, 2), initial=0.0)
        offers[tree.inner.span] = np.maximum(offers[tree.inner.span], paid)
    for batch in firms:
        net = batch.plans(batch.typical)
        revenue = np.einsum("fnl,nl->fn", np.maximum(net, 0.0), prices)
        offers = np.fmax(offers, (revenue[:, :, None] / np.where(net < 0, -net, np.inf)).max(axis=0))
    return offers
