"""Where an attempt begins: at the user's prices, at generic ones, or on a restart at random ones around those."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import generic_prices, smoothing, state_prices
from geicheck._walrasian.agents import Population, amounts_of, tastes_of
from geicheck._walrasian.contracts import Contracts, Payoffs
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.firms import Firms, Technologies
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.numerics.interior_point import ZERO, Smoothing
from geicheck._walrasian.numerics.newton import Guess
from geicheck._walrasian.prices import LOG_BOX, Point, PriceSpace
from geicheck._walrasian.rescues import high_risk_aversion, income_effects, prices_alone, rank_drop
from geicheck._walrasian.span import Span
from geicheck._walrasian.units import Units

SPREADS = (0.1, 0.3, 1.0, 2.0)
"""Of a random start's log prices. Small ones get round a rank drop, and large ones find other equilibria."""
NEAR = 0.3
"""A given start with a smaller imbalance is near an equilibrium, and is not smoothed away from it."""


def market_of(economy: Economy) -> Market:
    data = EconomyData.of(economy)
    technologies, tastes = Technologies.all_of(data), tastes_of(data)
    units = Units.of(data, technologies, tastes)
    contracts, firms = Contracts.of(units), [Firms(batch, units) for batch in technologies]
    random = units.prices * np.exp(np.random.default_rng(0).normal(size=units.prices.shape))
    span = Span(contracts, random, Payoffs.at(data, random))
    populations = [Population(batch, contracts, int(span.ranks().max())) for batch in tastes]
    return Market(PriceSpace(contracts, generic_prices.of(contracts, populations, firms)), populations, firms, span)


def first_outcome(market: Market, search: Search, rng: np.random.Generator) -> Outcome:
    if search.restarts:
        outcome = cold(market, rank_drop.point_at(market, _random_start(market, rng)), smoothing.FAR_FROM_EQUILIBRIUM)
        return income_effects.tatonnement(market, outcome, search) if search.restarts % 2 else outcome
    if (start := search.start) is None:
        return cold(market, rank_drop.point_at(market, generic_start(market)))
    point = rank_drop.point_at(market, given_start(market, start))
    if market.any_linear and not start.plans:
        return prices_alone.settled(market, cold(market, point))
    amounts = [amounts_of(batch, start.plans) if start.plans else batch.typical for batch in market.populations]
    for batch in market.firms:
        net = start.net[batch.members][:, market.data.tree.order] if start.firms else None
        amounts.append(batch.typical if net is None else batch.box.inside(batch.amounts_of(net), ZERO))
    guesses = [Guess.at(batch.box, own, smoothing.WARM) for batch, own in zip(market.batches, amounts, strict=True)]
    warm = market.outcome(point, guesses)
    return warm if warm.error < NEAR else cold(market, point, smoothing.FAR_FROM_EQUILIBRIUM)


def cold(market: Market, point: Point, level: Smoothing = smoothing.COLD) -> Outcome:
    """The outcome at `point`, with nothing known of the plans."""
    return market.outcome(
        point, [Guess.at(batch.box, batch.typical, level, smoothing.ROUGH) for batch in market.batches]
    )


def generic_start(market: Market) -> Array:
    space = market.space
    return space.coordinates(space.generic * np.where(space.may_be_free, generic_prices.FIRST_PRICE, 1.0))


def given_start(market: Market, start: Candidate) -> Array:
    """The coordinates of anyone's prices. What is out of range is replaced by its generic value."""
    space, contracts, data, tree = market.space, market.contracts, market.data, market.data.tree
    usual, given = space.generic / space.generic[:, :1], start.p[tree.order]
    spot = np.clip(np.where(given > 0, given, usual), np.exp(-LOG_BOX / 3), np.exp(LOG_BOX / 3)) * space.wanted
    spot += space.may_be_free * np.clip(given, 0, LOG_BOX / 3 * usual)
    payoffs = Payoffs.given(data, spot, start.q_by_node[tree.order[tree.inner.span]])
    sigma = space.generic[:, 0]
    if start.sigma is not None and (start.sigma > 0).all():
        sigma = np.append(1.0, start.sigma)[tree.order]
    one_step = sigma / sigma[tree.parents]
    for rows, children in tree.siblings:
        of_kind = payoffs.by_node[:, contracts.frictionless][children], payoffs.prices[rows][:, contracts.frictionless]
        one_step[children] = state_prices.fitted(one_step[children], *of_kind)
    sigma = np.clip(tree.along_paths(one_step), np.exp(-LOG_BOX / 2), np.exp(LOG_BOX / 2))

    # q = gains · markup − losses / markup is a quadratic in the markup.
    values = (payoffs.by_node * (sigma / sigma[tree.parents])[:, None])[:, contracts.frictional]
    gains, losses = (tree.sum_over_children(np.maximum(sign * values, 0.0)) for sign in (1, -1))
    q = payoffs.prices[:, contracts.frictional]
    root = np.sqrt(q * q + 4 * gains * losses)
    log_markups = np.log(np.where(q > 0, (q + root) / (2 * gains), 2 * losses / (root - q)))
    log_markups = np.where(np.isfinite(log_markups), log_markups, 0.0).clip(-LOG_BOX / 3, LOG_BOX / 3)
    return space.coordinates(spot * sigma[:, None], log_markups)


def _random_start(market: Market, rng: np.random.Generator) -> Array:
    space, elasticity = market.space, min(batch.preferences.elasticities[0] for batch in market.populations)
    # It takes a wide range of prices to move an inelastic demand.
    spread = rng.choice(SPREADS) / min(np.sqrt(elasticity), 1.0)
    prices = space.generic * space.wanted * np.exp(rng.normal(0, spread, space.generic.shape))
    prices = high_risk_aversion.capped_by_technology(prices, market.data)
    prices += space.may_be_free * rng.random(prices.shape) * space.generic * prices[:, :1] / space.generic[:, :1]
    return space.coordinates(prices)
