"""Storage and home production, scaled so that no agent makes a profit at its own state prices π:

    Σ_ξ π_ξ p_ξ · output_ξ ≤ p_0 · input,

with equality for every agent who runs the process.
"""

from dataclasses import dataclass, replace

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import Markets
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.state_prices import equal_to
from geicheck._support.arrays import Array

IDLE_CHANCE = 0.3
"""How often a process other than the first makes a loss, and so is not used."""


@dataclass(frozen=True, eq=False)
class Process:
    """A linear way to turn goods today into goods tomorrow: storing one good, or one activity."""

    owners: list[int]
    input: Array
    """By good."""
    output: Array
    """State × good."""
    gross_return: float
    """The value of the output over the cost of the input, to the owner who values it most: at most 1."""

    def values(self, markets: Markets, state_prices: Array) -> Array:
        """What the output is worth to each agent."""
        return state_prices @ (self.output * markets.p[1:]).sum(axis=1)

    def calibrated(self, markets: Markets, state_prices: Array) -> "Process":
        best = self.values(markets, state_prices)[self.owners].max()
        return replace(self, output=self.output * self.gross_return * (self.input @ markets.p[0]) / best)


def draw_storage(source: Source, recipe: Recipe, retention_gives_utility: list[bool]) -> list[Process]:
    """One process for each good that a group of agents can store."""
    if "storage" not in recipe.options or not recipe.states:
        return []
    own = [index for index in range(recipe.agents) if source.chance(0.3)]
    others = sorted(set(range(recipe.agents)) - set(own))
    processes: list[Process] = []
    for owners in ([others] if others else []) + [[index] for index in own]:
        # If retention gives utility, the demand for storage that breaks even is unbounded.
        in_utility = any(retention_gives_utility[index] for index in owners)
        converts, risky = source.chance(0.5), source.chance(0.5)
        for good in np.flatnonzero(source.mask(0.6 if in_utility else 0.3, recipe.goods)):
            unit = np.eye(recipe.goods)[good]
            output = np.tile(unit, (recipe.states, 1))
            if converts:
                output += source.mask(0.2, recipe.goods)[::-1] * source.number(0.25, 0.5, 1)
            if risky:
                output *= 1 + source.contrasts(1, recipe.states).T / 2
            gross_return = source.number(0.25, 0.5, 0.75) if in_utility else _draw_gross_return(source, processes)
            processes.append(Process(owners, unit, output, gross_return))
    return processes


def draw_activities(source: Source, recipe: Recipe) -> list[Process]:
    if "production" not in recipe.options or not recipe.states:
        return []
    groups = [[index] for index in range(recipe.agents) if recipe.uses(source, "production", index)]
    if source.chance(0.3):
        groups.append(list(range(recipe.agents)))
    processes: list[Process] = []
    for owners in groups:
        for _ in range(source.integer(1, 2)):
            used = source.mask(0.3, recipe.goods) * source.numbers(0.5, 1, 1.5, recipe.goods)
            output = source.mask(0.3, recipe.goods) * source.numbers(0.5, 1, 2, recipe.states, 1)
            processes.append(Process(owners, used, output, _draw_gross_return(source, processes)))
    return processes


def _draw_gross_return(source: Source, earlier: list[Process]) -> float:
    return source.number(0.5, 0.75, 0.95) if earlier and source.chance(IDLE_CHANCE) else 1.0


def without_free_money(processes: list[Process], quasi_linear: list[int]) -> list[Process]:
    """Give a loss to each process that turns money into money for an agent who is linear in it.

    No price could adjust if it broke even, so that a rounding error would make the agent's demand unbounded.
    """
    return [
        replace(one, gross_return=min(one.gross_return, 0.9))
        if set(one.owners) & set(quasi_linear) and not one.input[1:].any() and not one.output[:, 1:].any()
        else one
        for one in processes
    ]


def draw_levels(
    source: Source, processes: list[Process], markets: Markets, state_prices: Array, ledger: Ledger
) -> Array:
    """Levels, process × agent: positive wherever a process breaks even. They are entered in the ledger."""
    levels = np.zeros((len(processes), len(state_prices)))
    for row, process in zip(levels, processes, strict=True):
        breaks_even = equal_to(process.values(markets, state_prices), process.input @ markets.p[0])
        row[process.owners] = breaks_even[process.owners]
    output_limit = ledger.proportional_endowments()[:, 1:] / np.maximum(1, levels.sum(axis=0))[:, None, None]
    for number, agent in np.argwhere(levels):
        process = processes[number]
        level = source.number(0.25, 0.5, 0.75) * largest_multiple(process.output, output_limit[agent])
        levels[number, agent] = level
        ledger.net_use[agent, 0] += level * process.input
        ledger.net_use[agent, 1:] -= level * process.output
    return levels
