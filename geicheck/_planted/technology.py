"""Storage and home production, scaled so that no agent makes a profit at its own state prices π:

    Σ_ξ π_ξ p_ξ · output_ξ ≤ p_0 · input,

with equality for every agent who runs the process.
"""

from dataclasses import dataclass, replace

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.event_tree import EventTree
from geicheck._planted.markets import Markets
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.state_prices import equal_to
from geicheck._support.arrays import Array

IDLE_CHANCE = 0.3
"""How often a process other than the first makes a loss, and so is not used."""


@dataclass(frozen=True, eq=False)
class Process:
    """A linear way to turn goods at a node into goods at its children: storing one good, or one activity."""

    owners: list[int]
    input: Array
    """By good."""
    output: Array
    """State × good."""
    gross_return: float
    """The value of the output over the cost of the input, to the owner who values it most: at most 1."""
    losses: dict[int, float]
    """At these later nodes the gross return is lower, by this factor."""

    def values(self, markets: Markets, state_prices: Array, node: int) -> Array:
        """What the output at the node's children is worth to each agent."""
        states = markets.tree.states_after[node]
        return state_prices[:, states] @ (self.output[states] * markets.p[1:][states]).sum(axis=1)

    def calibrated(self, markets: Markets, state_prices: Array) -> "Process":
        output = self.output.copy()
        for node, states in markets.tree.states_after.items():
            best = self.values(markets, state_prices, node)[self.owners].max()
            gross_return = self.gross_return * self.losses.get(node, 1)
            output[states] = output[states] * gross_return * (self.input @ markets.p[node]) / best
        return replace(self, output=output)


def draw_storage(source: Source, recipe: Recipe, tree: EventTree, retention_gives_utility: list[bool]) -> list[Process]:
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
            processes.append(Process(owners, unit, output, gross_return, _draw_losses(source, tree)))
    return processes


def draw_activities(source: Source, recipe: Recipe, tree: EventTree) -> list[Process]:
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
            gross_return = _draw_gross_return(source, processes)
            processes.append(Process(owners, used, output, gross_return, _draw_losses(source, tree)))
    return processes


def _draw_gross_return(source: Source, earlier: list[Process]) -> float:
    return source.number(0.5, 0.75, 0.95) if earlier and source.chance(IDLE_CHANCE) else 1.0


def _draw_losses(source: Source, tree: EventTree) -> dict[int, float]:
    return {node: source.number(0.75, 0.9, 0.95) for node in tree.inner_nodes[1:] if source.chance(IDLE_CHANCE)}


def without_free_money(processes: list[Process], forms: list[str]) -> list[Process]:
    """Give a loss to each process that turns money into money for an agent who is linear in it.

    No price could adjust if it broke even, so that a rounding error would make the agent's demand unbounded.
    """
    return [
        replace(one, gross_return=min(one.gross_return, 0.9))
        if any(forms[owner] == "quasi-linear" for owner in one.owners)
        and not one.input[1:].any()
        and not one.output[:, 1:].any()
        else one
        for one in processes
    ]


def storage_matrices(storage: list[Process], markets: Markets, agents: int) -> Array:
    """A_ξ: agent × state × good returned × good retained."""
    goods = markets.p.shape[1]
    matrices = np.zeros((agents, markets.tree.states, goods, goods))
    for process in storage:
        matrices[process.owners] += process.output[:, :, None] * process.input
    return matrices


def draw_levels(
    source: Source, processes: list[Process], markets: Markets, state_prices: Array, ledger: Ledger
) -> Array:
    """Levels, process × agent × node: positive wherever a process breaks even. They are entered in the ledger."""
    levels = np.zeros((len(processes), *ledger.receipts.shape))
    for node, children in markets.tree.children.items() if processes else ():
        for row, process in zip(levels[:, :, node], processes, strict=True):
            breaks_even = equal_to(process.values(markets, state_prices, node), process.input @ markets.p[node])
            row[process.owners] = breaks_even[process.owners]
        in_use = np.maximum(1, levels[:, :, node].sum(axis=0))
        output_limit = ledger.proportional_endowments()[:, children] / in_use[:, None, None]
        for number, agent in np.argwhere(levels[:, :, node]):
            process = processes[number]
            output = process.output[children - 1]
            level = source.number(0.25, 0.5, 0.75) * largest_multiple(output, output_limit[agent])
            levels[number, agent, node] = level
            ledger.net_use[agent, node] += level * process.input
            ledger.net_use[agent, children] -= level * output
    return levels
