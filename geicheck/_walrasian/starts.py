"""Where an attempt begins: at the user's prices, at generic ones, or on a restart at random ones around those."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import smoothing, state_prices
from geicheck._walrasian.agents import NEARLY_LINEAR, Guess, Population, Smoothing, amounts_of
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.prices import LOG_BOX, Point, PriceSpace
from geicheck._walrasian.rescues import high_risk_aversion, income_effects, rank_drop

SPREADS = (0.1, 0.3, 1.0, 2.0)
"""Of a random start's log prices. Small ones get round a rank drop, and large ones find other equilibria."""
INPUT_START = 0.5
"""An input's first price, as a part of the most that any use would pay."""
CHOICE_START = 0.02
"""The first guess at each choice, as a part of the agent's means."""
NEAR = 0.3
"""A given start with a smaller imbalance is near an equilibrium, and is not smoothed away from it."""


def market_of(economy: Economy) -> Market:
    population = Population.of(economy)
    return Market(population, PriceSpace.of(population, _generic_prices(population)))


def first_outcome(market: Market, search: Search, rng: np.random.Generator) -> Outcome:
    if search.restarts:
        outcome = cold(market, rank_drop.point_at(market, _random_start(market, rng)), smoothing.FAR_FROM_EQUILIBRIUM)
        return income_effects.tatonnement(market, outcome, search) if search.restarts % 2 else outcome
    if search.start is None:
        return cold(market, rank_drop.point_at(market, generic_start(market)))
    point, plans = rank_drop.point_at(market, given_start(market, search.start)), search.start.plans
    if market.population.any_linear and not plans:
        return cold(market, point)
    amounts = amounts_of(market.population, plans) if plans else generic_amounts(market.population)
    warm = market.outcome(point, Guess.at(amounts, smoothing.WARM))
    return warm if warm.error < NEAR else cold(market, point, smoothing.FAR_FROM_EQUILIBRIUM)


def cold(market: Market, point: Point, level: Smoothing = smoothing.COLD) -> Outcome:
    """The outcome at `point`, with nothing known of the agents' plans."""
    return market.outcome(point, Guess.at(generic_amounts(market.population), level, smoothing.ROUGH))


def generic_amounts(population: Population) -> Array:
    """Each agent has its share of the supply, and chooses little else."""
    return population.preferences.typical_amounts(CHOICE_START)


def generic_start(market: Market) -> Array:
    return _coordinates(market, market.space.generic, INPUT_START)


def given_start(market: Market, start: Candidate) -> Array:
    """The coordinates of anyone's prices. What is out of range is replaced by its generic value."""
    population, space = market.population, market.space
    economy, generic = population.economy, space.generic
    spot = np.where((generic > 0) & (start.p > 0), start.p, generic / generic[:, :1])
    spot = np.clip(spot, np.exp(-LOG_BOX / 3), np.exp(LOG_BOX / 3)) * (generic > 0)
    spot[0, space.inputs] = np.clip(start.p[0, space.inputs], 0, LOG_BOX / 3 * space.input_prices)
    payoffs = np.einsum("jsl,sl->sj", economy.deliveries, spot[1:])
    free, costly = market.payoffs.contracts, population.choices.contracts
    sigma = start.sigma if start.sigma is not None and (start.sigma > 0).all() else generic[1:, 0]
    if (start.q[free] > 0).all():
        sigma = state_prices.fitted(sigma, payoffs[:, free], start.q[free])
    sigma = np.clip(sigma, np.exp(-LOG_BOX / 2), np.exp(LOG_BOX / 2))
    markups = np.where(start.q[costly] > 0, start.q[costly] / (sigma @ payoffs[:, costly]), 1.0)
    return space.coordinates(spot * np.append(1.0, sigma)[:, None], np.clip(np.log(markups), -LOG_BOX / 3, LOG_BOX / 3))


def _generic_prices(population: Population) -> Array:
    """p̃ at which the average agent would be content with its share of the supply. Inputs have no price.

    The log of each node's value is the mean of the agents' own, log(c U′(c)) less today's, weighted by risk tolerance.
    """
    log_values, curvature = population.preferences.log_values(generic_amounts(population), smoothing.COLD.bliss_margin)
    tolerance = population.weights / np.maximum(curvature.mean(axis=1), NEARLY_LINEAR)
    logs = tolerance @ (log_values - log_values[:, :1]) / tolerance.sum()
    prices = population.prices * np.exp(np.clip(logs, -LOG_BOX / 2, LOG_BOX / 2))[:, None]
    return high_risk_aversion.capped_by_technology(prices / prices[0, 0], population.choices.technologies)


def _random_start(market: Market, rng: np.random.Generator) -> Array:
    population, generic = market.population, market.space.generic
    # It takes a wide range of prices to move an inelastic demand.
    spread = rng.choice(SPREADS) / min(np.sqrt(population.preferences.index.elasticity.min()), 1.0)
    prices = generic * np.exp(rng.normal(0, spread, generic.shape))
    prices = high_risk_aversion.capped_by_technology(prices, population.choices.technologies)
    return _coordinates(market, prices, rng.random(len(market.space.inputs)))


def _coordinates(market: Market, prices: Array, inputs: Array | float) -> Array:
    prices = prices / prices[0, 0]
    prices[0, market.space.inputs] = inputs * market.space.input_prices
    return market.space.coordinates(prices, np.zeros(len(market.population.choices.contracts)))
