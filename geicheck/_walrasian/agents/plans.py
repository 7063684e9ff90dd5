"""From scaled amounts to plans in the economy's own units, and back."""

from collections.abc import Sequence

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._support.arrays import Array, Indices
from geicheck._walrasian.agents.kkt import NewtonSystem
from geicheck._walrasian.agents.population import Population
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.numerics.interior_point import ZERO
from geicheck._walrasian.numerics.logarithms import nonzero
from geicheck._walrasian.numerics.newton import Optimum
from geicheck._walrasian.rescues import no_income
from geicheck._walrasian.securities import Securities

TINY = 1e-9
"""Goods that are valued together go to zero together or not at all, if some are left below this."""


def plans_of(
    optima: Sequence[Optimum[NewtonSystem]],
    spot_prices: Array,
    ranks: Indices,
    clear: bool = False,
    up_to_bliss: bool = False,
) -> tuple[Plan, ...]:
    """Every agent's plan. Its frictionless portfolio has the least norm, and uses `ranks` directions of the payoffs.

    To `clear` is to make the portfolios sum to the supply. Near a drop in rank, rounding in the transfers is a large
    excess that pays next to nothing.
    """
    securities = optima[0].system.budgets.securities
    contracts, data = securities.span.contracts, securities.span.contracts.units.data
    economy, tree, columns = data.economy, data.tree, data.economy.columns
    consumed, kept = np.zeros((2, *data.endowments.shape))
    levels = np.zeros((len(consumed), tree.inner.count, columns.count))
    positions = np.zeros((*levels.shape[:2], securities.basis.payoffs.shape[1]))
    for optimum in optima:
        budgets, population = optimum.system.budgets, optimum.system.budgets.population
        layout, members, sizes = population.layout, population.members, population.sizes[:, None, None]
        amounts = _with_exact_zeros(optimum)
        if up_to_bliss:
            amounts = population.preferences.up_to_bliss(amounts, optimum.variables.amounts)
        consumed[members], kept[members] = (
            sizes * one for one in population.preferences.goods(amounts, budgets.bundles)
        )
        positions[members] = sizes * layout.inner(amounts)[:, :, layout.assets]
        levels[np.ix_(members, np.arange(tree.inner.count), population.columns.numbers)] = _levels(population, amounts)
    consumed[:, ~data.has_goods] = 0.0
    # Where the agents' problems could not be solved at all, the verifier still needs numbers to reject.
    consumed, kept, levels, positions = (
        np.where(np.isfinite(one), one, 0.0) for one in (consumed, kept, levels, positions)
    )

    _set_portfolios(levels, positions, securities, ranks, clear)
    _set_worthless(levels, contracts)
    # Buying and selling at once is harmless where issuing uses up only free goods, and so is netting them.
    free = spot_prices[tree.inner.span] @ economy.issuing_costs[columns.costly].T == 0
    offsetting = free * np.minimum(levels[:, :, columns.costly], levels[:, :, columns.sold])
    levels[:, :, columns.costly] -= offsetting
    levels[:, :, columns.sold] -= offsetting
    kept[:, tree.inner.span] = levels[:, :, columns.stored]
    tables_by_agent = (
        consumed[:, tree.positions],
        kept[:, tree.positions],
        levels[:, tree.positions[economy.tree.inner]],
    )
    return tuple(
        Plan.from_columns(economy, number, *own) for number, own in enumerate(zip(*tables_by_agent, strict=True))
    )


def amounts_of(population: Population, plans: Sequence[Plan]) -> Array:
    """The scaled amounts in anyone's plans, none of them quite at a bound."""
    layout, columns, economy = population.layout, population.columns, population.units.data.economy
    own, order, amounts = [plans[member] for member in population.members], layout.tree.order, population.typical.copy()
    consumed, kept = (np.array([getattr(plan, name)[order] for plan in own]) for name in ("consumption", "retention"))
    levels = np.zeros((len(own), layout.tree.inner.count, economy.columns.count))
    levels[:, :, economy.columns.stored] = kept[:, layout.tree.inner.span]
    if economy.states:
        levels = economy.columns.levels(own)[:, np.searchsorted(economy.tree.inner, order[layout.tree.inner.span])]
    layout.inner(amounts)[:, :, layout.columns] = levels[:, :, columns.numbers] / columns.scale
    kept[:, layout.tree.inner.span] = 0.0
    population.preferences.set_goods(amounts, *(table / population.sizes[:, None, None] for table in (consumed, kept)))
    amounts = np.nan_to_num(amounts).clip(-1 / ZERO, 1 / ZERO)
    return population.preferences.admissible(
        np.where(population.box.fixed, population.typical, amounts), population.box
    )


def _with_exact_zeros(optimum: Optimum[NewtonSystem]) -> Array:
    """The amounts, exactly at their bounds on the active set, where the barrier has left them just short of them."""
    budgets, amounts = optimum.system.budgets, optimum.variables.amounts
    layout, gives_utility = budgets.population.layout, budgets.population.preferences.ranges.gives_utility
    bounds = optimum.box.active(optimum.variables, may_be_tiny=gives_utility)
    # An index of goods has no gradient where some of them are 0 and others are not.
    left = gives_utility & np.isnan(bounds) & (np.abs(amounts) < TINY)
    for own, tiny, valued in zip(*map(layout.by_layer, (bounds, left, gives_utility)), strict=True):
        own[valued & tiny.any(axis=2, keepdims=True)] = np.nan
    least = no_income.levels_owed_to(budgets.subsidies)
    for own, local, layer in zip(layout.locals(bounds), layout.locals(amounts), layout.tree.layers, strict=True):
        own[(np.abs(local) < least[:, layer.span, None]).all(axis=2)] = 0.0
    return np.where(np.isnan(bounds), amounts, bounds)


def _levels(population: Population, amounts: Array) -> Array:
    """Of the columns, in natural units and with no rounding at their bounds."""
    layout, columns = population.layout, population.columns
    tables = amounts, population.box.lower, population.box.upper
    scaled, lower, upper = (layout.inner(table)[:, :, layout.columns] for table in tables)
    return np.where(scaled <= lower, columns.lower, np.where(scaled >= upper, columns.upper, scaled * columns.scale))


def _set_portfolios(levels: Array, positions: Array, securities: Securities, ranks: Indices, clear: bool) -> None:
    contracts, units = securities.span.contracts, securities.span.contracts.units
    holdings = units.data.holdings[:, :, contracts.frictionless]
    portfolios = securities.span.portfolios(positions, securities.basis, ranks, holdings)
    if clear:
        portfolios -= units.sizes[:, None, None] * np.tensordot(units.data.economy.counts, portfolios - holdings, 1)
    levels[:, :, contracts.frictionless] = np.where(np.isfinite(portfolios), portfolios, 0.0)


def _set_worthless(levels: Array, contracts: Contracts) -> None:
    """A contract that will pay nothing more stays with its holders, as far as their limits and its costs allow."""
    data, economy = contracts.units.data, contracts.units.data.economy
    worthless = ~contracts.traded
    worthless[:, contracts.frictionless] = False
    if not worthless.any():
        return
    lower, upper = economy.min_holdings[:, None], economy.max_holdings[:, None]
    lower = np.where(economy.issuing_costs.any(axis=1), np.clip(0.0, lower, upper), lower)
    held = np.clip(data.holdings, lower, upper)
    missing = np.tensordot(economy.counts, data.holdings - held, axes=1)
    room = np.minimum(
        np.where(missing > 0, upper - held, held - lower), np.abs(missing) / economy.counts[:, None, None]
    )
    held += room * np.clip(missing / nonzero(np.tensordot(economy.counts, room, axes=1)), -1.0, 1.0)
    columns = economy.columns
    bought = np.where(economy.issuing_costs.any(axis=1), np.maximum(held, 0.0), held)
    levels[:, :, columns.contracts] = np.where(worthless, bought, levels[:, :, columns.contracts])
    levels[:, :, columns.sold] = np.where(
        worthless[:, columns.costly], (bought - held)[:, :, columns.costly], levels[:, :, columns.sold]
    )
