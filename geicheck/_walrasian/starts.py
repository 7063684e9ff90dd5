"""Where an attempt begins."""

import numpy as np
from scipy.special import expit

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.population import NEARLY_LINEAR, Population
from geicheck._walrasian.market import Market
from geicheck._walrasian.prices import LOG_BOX, PriceSpace
from geicheck._walrasian.smoothing import COLD
from geicheck._walrasian.state_prices import tilted

SPREADS = (0.1, 0.3, 1.0, 2.0)
"""Of a random start's log prices. Small ones get round a rank drop, and large ones find other equilibria."""
INPUT_START = 0.5
"""An input's first price, as a part of the most that any use would pay."""
CHOICE_START = 0.02
"""The first guess at each choice, as a part of the agent's means."""


def market_of(economy: Economy) -> Market:
    population = Population.of(economy)
    return Market(population, PriceSpace.of(population, generic_prices(population)))


def generic_prices(population: Population) -> Array:
    """p̃ at which the average agent would be content with its share of the supply. Inputs have no price."""
    felicity, nodes = population.felicity, len(population.supply)
    log_levels = population.log_levels(generic_amounts(population))[0]
    log_slope, curvature, _ = felicity.margins(log_levels, COLD.bliss_margin)
    # Those who tolerate risk best set its price.
    tolerance = population.weights / np.maximum(curvature[:, :nodes].mean(axis=1), NEARLY_LINEAR)
    logs = tolerance @ (log_slope[:, :nodes] - log_slope[:, :1]) / tolerance.sum()
    prices = population.prices * np.exp(np.clip(logs, -LOG_BOX / 2, LOG_BOX / 2))[:, None]
    return _without_bonanza(population, prices / prices[0, 0])


def generic_amounts(population: Population) -> Array:
    """Each agent consumes its share of the supply, but for what log-linear preferences would retain of it."""
    felicity, count, nodes = population.felicity, population.choices.count, len(population.supply)
    amounts = np.full(population.jumpy.shape, CHOICE_START)
    amounts[:, count : count + nodes] = 1.0
    if felicity.retains:
        odds = felicity.log_weight[:, -1:] / felicity.risk_aversion[:, -1:]
        part = np.clip(expit(odds), CHOICE_START, 1 - CHOICE_START)
        part[felicity.joint] = CHOICE_START
        amounts[:, : len(population.choices.retained)] = part
        amounts[:, count + nodes :] = part
        amounts[:, count : count + nodes] -= part
    return amounts


def generic_start(market: Market) -> Array:
    return _coordinates(market, market.space.generic, INPUT_START)


def _coordinates(market: Market, prices: Array, inputs: Array | float) -> Array:
    prices = prices / prices[0, 0]
    prices[0, market.space.inputs] = inputs * market.space.input_prices
    return market.space.coordinates(prices, np.zeros(len(market.population.choices.contracts)))


def _without_bonanza(population: Population, prices: Array) -> Array:
    """Lower σ in each state that alone would repay a technology.

    Equilibrium prices obey that bound. Far beyond it all gains look alike, and Phase II has no slope to follow.
    """
    flows = population.choices.flows[:, population.choices.physical]
    values = np.einsum("iknl,nl->ikn", flows, prices)
    priced = (values[:, :, 0] < 0) & ~((flows[:, :, 0] < 0) & (prices[0] == 0)).any(axis=2)
    returns = (values[priced][:, 1:] / -values[priced][:, :1]).max(axis=0, initial=1.0)
    return prices / np.append(1.0, returns)[:, None]


def random_start(market: Market, rng: np.random.Generator) -> Array:
    generic = market.space.generic
    # It takes a wide range of prices to move an inelastic demand.
    spread = rng.choice(SPREADS) / min(np.sqrt(market.population.tastes.elasticity.min()), 1.0)
    prices = generic * np.exp(rng.normal(0, spread, generic.shape))
    return _coordinates(market, _without_bonanza(market.population, prices), rng.random(len(market.space.inputs)))


def given_start(market: Market, start: Candidate) -> Array:
    """The coordinates of anyone's prices. What is out of range is replaced by its generic value."""
    population, space = market.population, market.space
    economy, generic = population.economy, space.generic
    spot = np.where((generic > 0) & (start.p > 0), start.p, generic / generic[:, :1])
    spot = np.clip(spot, np.exp(-LOG_BOX / 3), np.exp(LOG_BOX / 3)) * (generic > 0)
    spot[0, space.inputs] = np.clip(start.p[0, space.inputs], 0, LOG_BOX / 3 * space.input_prices)
    payoffs = np.einsum("jsl,sl->sj", economy.deliveries, spot[1:])
    free, costly = market.payoffs.contracts, population.choices.contracts
    sigma = generic[1:, 0]
    if start.sigma is not None and (start.sigma > 0).all():
        sigma = start.sigma
    if (start.q[free] > 0).all():
        sigma = tilted(sigma, payoffs[:, free], start.q[free])
    sigma = np.clip(sigma, np.exp(-LOG_BOX / 2), np.exp(LOG_BOX / 2))
    markups = np.where(start.q[costly] > 0, start.q[costly] / (sigma @ payoffs[:, costly]), 1.0)
    return space.coordinates(spot * np.append(1.0, sigma)[:, None], np.clip(np.log(markups), -LOG_BOX / 3, LOG_BOX / 3))
