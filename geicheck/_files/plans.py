"""The agents and firms of a candidate."""

from collections.abc import Sequence

import numpy as np

from geicheck._core.candidate import FirmPlan, Plan
from geicheck._core.economy import Economy
from geicheck._files.candidate_tables import BY_NODE, CHOICES, POSITIONS, bundle_axes, plan_axes, read_table
from geicheck._parsing.section import Keys, Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Agent
from geicheck._support.arrays import Array, frozen
from geicheck._support.messages import counted, describe, listed, suggest

PLAN = Keys("agent", ("name", *CHOICES))
FIRM_PLAN = Keys("firm", ("name", "net", "profit"))
"""A result states the profit. It follows from the prices, so it is not read."""
_ALL_POSITIONS = (*POSITIONS, *(BY_NODE[key] for key in POSITIONS))
_NETTING_ROUNDING = 1e-12
"""How far, relative to the gross position, a portfolio may be from long − short."""


def read_plans(economy: Economy, top: Section, sections: list[Section]) -> tuple[tuple[Plan, ...], Array | None]:
    """Whole plans; or net portfolios (agent × node × contract) if they are all that is given; or neither."""
    given = {key for section in sections for key in CHOICES if key in section}
    if not given:
        return (), None
    whole = not given.issubset(_ALL_POSITIONS)
    matched = _matched(top, "agent", [agent.name for agent in economy.agents], sections)
    plans = tuple(_plan(economy, economy.agents[index], section, whole) for index, section in matched)
    return (plans, None) if whole else ((), frozen([plan.portfolio_by_node for plan in plans]))


def read_firms(economy: Economy, top: Section, sections: list[Section], are_needed: bool) -> tuple[FirmPlan, ...]:
    if not any("net" in section for section in sections):
        if are_needed and economy.firms:
            top.complain("firms", "is missing. Beside the agents' plans give each firm's `net`, or give prices alone.")
        return ()
    plans = []
    for index, section in _matched(top, "firm", [firm.name for firm in economy.firms], sections):
        if "net" not in section:
            section.complain("net", "is missing. Give it for every firm, or give prices alone.")
        plans.append(FirmPlan(economy.firms[index].name, read_table(economy, section, "net", bundle_axes(economy))))
    return tuple(plans)


def _matched(top: Section, noun: str, names: Sequence[str], sections: list[Section]) -> list[tuple[int, Section]]:
    """In the economy's order: by name, or by position where no name is given."""
    key, named = f"{noun}s", sum("name" in section for section in sections)
    if not named and len(sections) == len(names):
        return list(enumerate(sections))
    if named < len(sections):
        found = f"{len(sections)}, of which {named} named" if named else len(sections)
        each = "agent type" if noun == "agent" else noun
        top.complain(
            key, f"expected {counted(len(names), 'plan')} (one per {each}), all named or all in order; found {found}"
        )
        return []
    by_name = {section.name("name"): section for section in sections}
    known = set(names)
    for name in by_name:
        if name and name not in known:
            top.complain(key, f"unknown {noun} {describe(name)}. {suggest(name, names)}")
    if missing := [name for name in names if name not in by_name]:
        top.complain(key, f"no plan for {listed(missing)}. Give every {noun}'s plan, or prices alone.")
    return [(index, by_name[name]) for index, name in enumerate(names) if name in by_name]


def _plan(economy: Economy, agent: Agent, section: Section, whole: bool) -> Plan:
    _check_given(economy, agent, section, whole)
    axes = plan_axes(economy, agent)

    def table(key: str) -> Array:
        return read_table(economy, section, key, axes[key])

    def positions(keys: Sequence[str]) -> tuple[Array, Array]:
        portfolio, long, short = map(table, keys)
        if keys[1] not in section and keys[2] not in section:
            return frozen(np.maximum(portfolio, 0)), frozen(np.maximum(0 - portfolio, 0))
        if keys[0] in section:
            _check_same(
                section, keys[0], portfolio, "long − short", long - short, abs(long) + abs(short), axes[keys[0]]
            )
        return long, short

    today = [table("activities"), *positions(POSITIONS)]
    if not economy.tree.explicit and not any(key in section for key in BY_NODE.values()):
        return Plan(agent.name, table("consumption"), table("retention"), *today)
    activities = np.array(table("activities_by_node"))
    long, short = map(np.array, positions([BY_NODE[key] for key in POSITIONS]))
    if "activities" in section:
        if "activities_by_node" in section:
            expected = "today's row of `activities_by_node`"
            _check_same(section, "activities", today[0], expected, activities[0], abs(today[0]), axes["activities"])
        activities[0] = today[0]
    if stated := next((key for key in POSITIONS if key in section), ""):
        if any(BY_NODE[key] in section for key in POSITIONS):
            net, gross = today[1] - today[2], abs(today[1]) + abs(today[2])
            _check_same(section, stated, net, "today's position by node", long[0] - short[0], gross, axes[stated])
        # Gross positions say more than net ones.
        if "long" in section or "short" in section or not {"long_by_node", "short_by_node"} & section.values.keys():
            long[0], short[0] = today[1:]
    return Plan.from_nodes(economy, agent.name, table("consumption"), table("retention"), activities, long, short)


def _check_given(economy: Economy, agent: Agent, section: Section, whole: bool) -> None:
    if whole and "consumption" not in section:
        section.complain("consumption", "is missing. Give it for every agent, or give portfolios or prices alone.")
    if economy.tree.depth > 1:
        if economy.contracts and not any(BY_NODE[key] in section for key in POSITIONS):
            section.complain("portfolio_by_node", "is missing. Give a position at every node, or give prices alone.")
        if agent.activities and "activities" in section and "activities_by_node" not in section:
            section.complain("activities_by_node", "is missing: `activities` are only today's.")
    elif economy.contracts and not any(key in section for key in _ALL_POSITIONS):
        section.complain("portfolio", "is missing. Give it (or `long` and `short`), or give prices alone.")


def _check_same(
    section: Section, key: str, found: Array, other: str, expected: Array, size: Array, axes: Sequence[Axis]
) -> None:
    for cell in map(tuple, np.argwhere(np.abs(expected - found) > _NETTING_ROUNDING * size)[:1]):
        place = ", ".join(f"{axis.noun} {describe(axis.names[index])}" for axis, index in zip(axes, cell, strict=True))
        section.complain(
            key, f"expected {other}, {expected[cell]:.15g}, found {found[cell]:.15g} at {place}. Give one or the other."
        )
