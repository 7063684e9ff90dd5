"""From scaled amounts to plans in the economy's own units, and back."""

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._support.arrays import Array
from geicheck._walrasian.agents.assets import Payoffs
from geicheck._walrasian.agents.newton import Optimum
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.rescues import no_income

ZERO, ZERO_WITH_SLACK = 1e-13, 1e-11
"""An amount is at its bound if it is below the first, or below both the second and its dual slack."""
BINDING = 1e-12
"""A level is at its bound only if its dual slack exceeds this. Otherwise it is truly tiny, and its digits count."""


def with_exact_zeros(population: Population, optimum: Optimum) -> Array:
    """The amounts, with exactly 0 on the active set, where the barrier has left them just above it."""
    (amounts, slacks, _), layout, budgets = optimum.variables, population.layout, optimum.budgets
    active = amounts < np.clip(slacks, ZERO, ZERO_WITH_SLACK)
    active[:, layout.levels] &= (population.bounded & (slacks > BINDING))[:, layout.levels]
    layout.by_use(active)[...] |= layout.by_use(amounts) < no_income.levels_owed_to(budgets.subsidies)[:, None]
    if retention := optimum.system.marginals.retention:
        # Goods that are valued together stay together, since the index of one with a zero has no gradient.
        retained = active[:, layout.retention]
        retained &= ~retention.valued | (retained | ~retention.valued).all(axis=1, keepdims=True)
    return np.where(active | population.absent, 0.0, amounts)


def free_portfolios(population: Population, optimum: Optimum, payoffs: Payoffs, rank: int) -> Array:
    """The cost-free portfolios that come closest to the agents' transfers: agent × contract."""
    transfers = population.sizes[:, None] * optimum.variables.positions @ optimum.budgets.basis.payoffs.T
    portfolios = np.zeros((len(transfers), len(population.economy.contracts)))
    portfolios[:, payoffs.contracts] = payoffs.portfolios(transfers, rank)
    return portfolios


def plans_of(
    population: Population, prices: Array, bundles: Array, amounts: Array, portfolios: Array
) -> tuple[Plan, ...]:
    """`portfolios` holds the cost-free contracts, and `amounts` everything else."""
    choices, amounts = population.choices, population.sizes[:, None] * amounts
    chosen = amounts[:, population.layout.choices] * choices.units
    consumption, retention = (
        use[:, :, None] * bundles for use in population.preferences.consumed_and_retained(amounts)
    )
    retention[:, 0, choices.retained] = chosen[:, choices.retention]
    activities = chosen[:, choices.activities]
    long, short = np.maximum(portfolios, 0.0) + 0.0, np.maximum(-portfolios, 0.0) + 0.0
    # Buying and selling at once is harmless where issuing uses up only free goods, and so is netting them.
    free = population.economy.issuing_costs[choices.contracts] @ prices[0] == 0
    offsetting = free * np.minimum(chosen[:, choices.long], chosen[:, choices.short])
    long[:, choices.contracts] = chosen[:, choices.long] - offsetting
    short[:, choices.contracts] = chosen[:, choices.short] - offsetting
    return tuple(
        Plan(agent.name, consumption[i], retention[i], activities[i, : len(agent.activities)], long[i], short[i])
        for i, agent in enumerate(population.economy.agents)
    )


def amounts_of(population: Population, plans: tuple[Plan, ...]) -> Array:
    """The scaled amounts in anyone's plans, none of them quite 0."""
    choices = population.choices
    chosen = np.zeros_like(choices.units)
    for own, plan in zip(chosen, plans, strict=True):
        own[choices.retention] = plan.retention[0, choices.retained]
        own[choices.activities][: len(plan.activities)] = plan.activities
        own[choices.long], own[choices.short] = plan.long[choices.contracts], plan.short[choices.contracts]
    retained = np.array([plan.retention for plan in plans])
    retained[:, 0] = 0.0
    levels = population.preferences.levels_of(np.array([plan.consumption for plan in plans]), retained)
    return np.clip(np.hstack([chosen / choices.units, levels]) / population.sizes[:, None], ZERO, 1 / ZERO)
