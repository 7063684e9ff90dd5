"""From scaled amounts to plans in the economy's own units, and back."""

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.budgets import SUBSISTENCE
from geicheck._walrasian.agents.optimum import Optimum
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.agents.span import Payoffs

DUST, PRESSED_DUST = 1e-13, 1e-11
"""A scaled amount is all that the barrier has left of a corner if below the first, or the second and its slack."""
BINDING = 1e-12
"""A level is at its corner only if its slack exceeds this. Otherwise it is truly tiny, and its digits count."""


def on_corners(population: Population, optimum: Optimum) -> Array:
    """The amounts, with exactly 0 for those at a corner."""
    amounts, slacks, _ = optimum.holdings
    corner = amounts < np.clip(slacks, DUST, PRESSED_DUST)
    count = population.choices.count
    subsisting = np.where(optimum.budgets.penniless, optimum.budgets.income * DUST / SUBSISTENCE, 0.0)
    penniless = amounts[:, count:] < np.tile(subsisting, population.felicity.uses)
    corner[:, count:] &= penniless | (population.bounded & (slacks > BINDING))[:, count:]
    if population.felicity.retains:
        # Goods that are valued together stay together, since the index of one with a zero has no gradient.
        parts = optimum.conditions.marginals.parts
        valued = population.felicity.values_retention & (parts > 0)
        of_retention = corner[:, : parts.shape[1]]
        of_retention &= ~valued | (of_retention | ~valued).all(axis=1, keepdims=True)
    return np.where(corner | population.absent, 0.0, amounts)


def up_to_bliss(population: Population, optimum: Optimum, amounts: Array) -> Array:
    """The amounts, less whatever would carry an agent past its bliss point."""
    felicity, count = population.felicity, population.choices.count
    log_levels = population.log_levels(optimum.holdings.amounts)[0]
    whole, own = felicity.arguments(log_levels)
    excess = 1 - 1 / np.maximum(felicity.satiation(log_levels), 1.0)
    kept = np.where(excess > 0, np.maximum(1 - excess * np.exp(whole - own), 0.0) ** (1 / felicity.degree), 1.0)
    amounts = amounts.copy()
    amounts[:, count:] *= kept[:, : amounts.shape[1] - count]
    if felicity.retains:
        # Retention that returns nothing tomorrow is of no use beyond the bliss point either.
        retained = len(population.choices.retained)
        idle = ~population.choices.flows[:, :retained, 1:].any(axis=(1, 2, 3))
        cut = np.maximum(np.exp(own - whole) * felicity.satiation(log_levels), 1.0) ** (-1 / felicity.degree)
        amounts[idle, :retained] *= cut[idle, -1:]
    return amounts


def free_portfolios(population: Population, optimum: Optimum, payoffs: Payoffs, rank: int) -> Array:
    """The cost-free portfolios that come closest to the agents' transfers: agent × contract."""
    transfers = population.sizes[:, None] * optimum.holdings.positions @ optimum.budgets.span.payoffs.T
    portfolios = np.zeros((len(transfers), len(population.economy.contracts)))
    portfolios[:, payoffs.contracts] = payoffs.portfolios(transfers, rank)
    return portfolios


def plans_of(
    population: Population, prices: Array, bundles: Array, amounts: Array, portfolios: Array
) -> tuple[Plan, ...]:
    """`portfolios` holds the cost-free contracts, and `amounts` everything else."""
    choices, felicity = population.choices, population.felicity
    amounts = population.sizes[:, None] * amounts
    chosen = amounts[:, : choices.count] * choices.units
    levels = amounts[:, choices.count :].reshape(len(amounts), felicity.uses, -1)
    consumption = (levels[:, 0] * felicity.consumed)[:, :, None] * bundles
    retention = (levels[:, 0] * felicity.retained + levels[:, 1:].sum(axis=1))[:, :, None] * bundles
    retention[:, 0, choices.retained] = chosen[:, : len(choices.retained)]
    activities = chosen[:, len(choices.retained) : choices.physical.stop]
    long, short = np.maximum(portfolios, 0.0) + 0.0, np.maximum(-portfolios, 0.0) + 0.0
    # Buying and selling at once is harmless where issuing uses up only free goods, and so is netting them.
    free = population.economy.issuing_costs[choices.contracts] @ prices[0] == 0
    washed = free * np.minimum(chosen[:, choices.long], chosen[:, choices.short])
    long[:, choices.contracts] = chosen[:, choices.long] - washed
    short[:, choices.contracts] = chosen[:, choices.short] - washed
    return tuple(
        Plan(agent.name, consumption[i], retention[i], activities[i, : len(agent.activities)], long[i], short[i])
        for i, agent in enumerate(population.economy.agents)
    )


def amounts_of(population: Population, plans: tuple[Plan, ...]) -> Array:
    """The scaled amounts in anyone's plans, none of them quite 0."""
    choices = population.choices
    chosen = np.zeros_like(choices.units)
    for own, plan in zip(chosen, plans, strict=True):
        made = np.append(plan.retention[0, choices.retained], plan.activities)
        own[: len(made)] = made
        own[choices.long], own[choices.short] = plan.long[choices.contracts], plan.short[choices.contracts]
    consumed = np.array([plan.consumption for plan in plans])
    retained = np.array([plan.retention for plan in plans])
    retained[:, 0] = 0.0
    separate = population.felicity.retained[:, :, None] == 0
    uses = [consumed + ~separate * retained, separate * retained][: population.felicity.uses]
    levels = [
        np.exp(population.tastes.quantity_index(bundles)[0] - population.log_units) * (bundles[:, :, 0] > 0)
        for bundles in uses
    ]
    amounts = np.hstack([chosen / choices.units, *levels]) / population.sizes[:, None]
    return np.clip(amounts, DUST, 1 / DUST)
