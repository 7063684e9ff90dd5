"""What there is of each good must meet what agents need of it. NaN, a value already refused, passes every check."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from geicheck._parsing.assumptions import SHARE_ROUNDING, at_nodes
from geicheck._parsing.free_production import inputs_and_outputs, obtainable
from geicheck._parsing.parsed import ParsedEconomy
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array, Mask
from geicheck._support.messages import describe, listed


def check_supply(economy: ParsedEconomy, top: Section, node: Axis, good: Axis) -> None:
    agents = economy.agents
    endowment = np.zeros_like(agents[0].endowment)
    for agent in agents:
        endowment += agent.count * agent.endowment
    if np.isinf(endowment).any():
        top.complain("agents", "count × endowment adds up to more than a double can hold. Use larger units.")
    supply = endowment + economy.dividends
    supply[np.abs(supply) < SHARE_ROUNDING * endowment] = 0
    has_formulas = not all(isinstance(agent.utility, Utility) for agent in agents)
    is_exhausted = supply <= 0
    producible = _producible(economy, ~is_exhausted) if has_formulas or is_exhausted.any() else is_exhausted
    lacking = is_exhausted & ~producible
    if lacking.any():
        lacking &= ~np.any([agent.min_consumption < 0 for agent in agents], axis=0) | (supply == 0)
        _check_debts(lacking & (supply < 0), top, node, good)
        _check_wanted_goods(economy, lacking & (supply == 0), top, node, good)
    if has_formulas and not top.findings.problems:
        _check_subsistence(agents, np.where(producible, np.inf, supply), top, node, good)
    if not top.findings.problems:
        _check_numeraire(economy, lacking, top, node, good)


def _check_debts(is_owed: Mask, top: Section, node: Axis, good: Axis) -> None:
    for index in np.flatnonzero(is_owed.any(axis=0)).tolist():
        top.complain(
            f"good {describe(good.names[index])}",
            f"the `holdings` of contracts take away more of it than there is {at_nodes(is_owed[:, index], node)}",
        )


def _check_wanted_goods(economy: ParsedEconomy, lacking: Mask, top: Section, node: Axis, good: Axis) -> None:
    """A good that is wanted where it cannot be had has no finite price, unless somebody may owe it."""
    agents, sources = economy.agents, "storage, activity or firm" if economy.firms else "storage or activity"
    can_be_owed = np.any([agent.min_consumption < 0 for agent in agents], axis=0)
    wanted = np.array([_wanted(agent) for agent in agents]) & lacking & ~can_be_owed
    for index in np.flatnonzero(wanted.any(axis=(0, 1))).tolist():
        wanting = [agent.name for agent, wants in zip(agents, wanted, strict=True) if wants[:, index].any()]
        has_shares = all(
            isinstance(agent.utility, Utility) for agent in compress(agents, wanted[:, :, index].any(axis=1))
        )
        remedy = "make its shares 0" if has_shares else "leave it out of utility"
        top.complain(
            f"good {describe(good.names[index])}",
            f"no endowment, {sources} can supply it {at_nodes(wanted[:, :, index].any(axis=0), node)}, "
            f"but it is wanted by {listed(wanting)}. Endow someone with it, or {remedy} there.",
        )


def _check_subsistence(agents: Sequence[Agent], supply: Array, top: Section, node: Axis, good: Axis) -> None:
    needed = np.sum([agent.count * agent.min_consumption for agent in agents], axis=0)
    short = (needed > 0) & (needed >= supply)
    for index in np.flatnonzero(short.any(axis=0)).tolist():
        first = short[:, index].argmax()
        needy = [agent.name for agent in agents if agent.min_consumption[first, index] > 0]
        top.complain(
            f"good {describe(good.names[index])}",
            f"not everybody can subsist {at_nodes(short[:, index], node)}: the utility of {listed(needy)} needs "
            f"more than {needed[first, index]:g} of it in all, and the total endowment is {supply[first, index]:g}",
        )


def _check_numeraire(economy: ParsedEconomy, lacking: Mask, top: Section, node: Axis, good: Axis) -> None:
    """Prices are in units of the first good, so it must not be absent, or plainly free, at any node."""
    wanted = np.zeros_like(lacking)
    if not economy.consumption_today:
        # Today's numeraire is a contract.
        wanted[0], lacking[0] = True, False
    for agent in economy.agents:
        wanted |= _wanted(agent)
        if wanted[:, 0].all():
            return
    # The first good also has a value as an input.
    used = economy.issuing_costs.any(axis=0)
    for agent in economy.agents:
        used |= agent.storage.any(axis=(0, 1))
        for activity in agent.activities:
            used |= activity.input > 0
    valued = wanted | (used & economy.tree.has_children[:, None])
    for firm in economy.firms:
        valued |= inputs_and_outputs(firm)[0]
    if (idle := ~wanted.any(axis=1) & ~valued[:, 0]).any():
        top.complain("agents", f"nobody wants any good {at_nodes(idle, node)}, so nothing there has a price")
    elif (unfit := ~valued[:, 0] | (lacking[:, 0] & ~wanted[:, 0])).any():
        better = [good.names[index] for index in np.flatnonzero((wanted & ~lacking).all(axis=0)).tolist()]
        advice = f"Put {describe(better[0])} first instead" if better else "No good is wanted at every node"
        reason = "there is none of it" if lacking[unfit, 0].all() else "nobody wants it"
        top.complain(
            "goods",
            f"the first good, {describe(good.names[0])}, is the numeraire, but {reason} {at_nodes(unfit, node)}, "
            f"so its price cannot be 1. {advice}.",
        )


def _wanted(agent: Agent) -> Mask:
    consumed, kept = agent.may_increase_in
    return consumed | kept


def _producible(economy: ParsedEconomy, supplied: Mask) -> Mask:
    """Node × good: where storage, an activity or a firm may make the good out of what exists."""
    made = np.zeros_like(supplied)
    storages = {id(agent.storage): agent.storage for agent in economy.agents}.values()
    activities = [activity for agent in economy.agents for activity in agent.activities]
    for date, nodes in enumerate(economy.tree.by_date):
        if date:
            had = supplied[economy.parents[nodes]] | made[economy.parents[nodes]]
            for storage in storages:
                made[nodes] |= np.einsum("slk,sk->sl", storage[nodes - 1], had) != 0
            for activity in activities:
                made[nodes] |= (activity.output[nodes - 1] != 0) & np.all(had | ~(activity.input > 0), 1, keepdims=True)
        if economy.firms:
            outputs = np.any([inputs_and_outputs(firm)[1][nodes] for firm in economy.firms], axis=0)
            made[nodes] |= outputs & obtainable(economy.firms, supplied[nodes] | made[nodes], nodes)
    return made
