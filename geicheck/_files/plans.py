"""The agents of a candidate."""

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._core.economy import Economy
from geicheck._parsing.section import Keys, Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Agent
from geicheck._support.arrays import Array, frozen
from geicheck._support.messages import counted, describe, listed, suggest

POSITIONS = ("portfolio", "long", "short")
CHOICES = ("consumption", "retention", "activities", *POSITIONS)
PLAN = Keys("agent", ("name", *CHOICES))
_NETTING_ROUNDING = 1e-12
"""How far, relative to the gross position, a portfolio may be from long − short."""


def plan_axes(economy: Economy, agent: Agent) -> dict[str, tuple[Axis, ...]]:
    """The keys of an agent's plan, and the shape of each."""
    bundle = (Axis("node", economy.nodes), Axis("good", economy.goods))
    contract = Axis("contract", [contract.name for contract in economy.contracts])
    activity = Axis("activity", [activity.name for activity in agent.activities])
    shapes = {"consumption": bundle, "retention": bundle, "activities": (activity,)}
    return shapes | dict.fromkeys(POSITIONS, (contract,))


def read_plans(economy: Economy, top: Section, sections: list[Section]) -> tuple[tuple[Plan, ...], Array | None]:
    """Whole plans; or net portfolios (agent × contract) if they are all that is given; or neither."""
    given = {key for section in sections for key in CHOICES if key in section}
    if not given:
        return (), None
    whole = not given.issubset(POSITIONS)
    plans = tuple(_plan(economy, agent, section, whole) for agent, section in _matched(economy, top, sections))
    return (plans, None) if whole else ((), frozen([plan.portfolio for plan in plans]))


def _matched(economy: Economy, top: Section, sections: list[Section]) -> list[tuple[Agent, Section]]:
    """In the economy's order: by name, or by position where no name is given."""
    names = [agent.name for agent in economy.agents]
    named = sum("name" in section for section in sections)
    if not named and len(sections) == len(names):
        return list(zip(economy.agents, sections, strict=True))
    if named < len(sections):
        found = f"{len(sections)}, of which {named} named" if named else len(sections)
        expected = f"{counted(len(names), 'plan')} (one per agent type), all named or all in order"
        top.complain("agents", f"expected {expected}; found {found}")
        return []
    by_name = {section.name("name"): section for section in sections}
    known = set(names)
    for name in by_name:
        if name and name not in known:
            top.complain("agents", f"unknown agent {describe(name)}. {suggest(name, names)}")
    if missing := [name for name in names if name not in by_name]:
        top.complain("agents", f"no plan for {listed(missing)}. Give every agent's plan, or prices alone.")
    return [(agent, by_name[agent.name]) for agent in economy.agents if agent.name in by_name]


def _plan(economy: Economy, agent: Agent, section: Section, whole: bool) -> Plan:
    if whole and "consumption" not in section:
        section.complain("consumption", "is missing. Give it for every agent, or give portfolios or prices alone.")
    if economy.contracts and not any(key in section for key in POSITIONS):
        section.complain("portfolio", "is missing. Give it (or `long` and `short`), or give prices alone.")
    tables = {
        key: section.table(key, *axes, claimed=True, default=0) for key, axes in plan_axes(economy, agent).items()
    }
    portfolio, long, short = (tables[key] for key in POSITIONS)
    if "long" not in section and "short" not in section:
        long, short = frozen(np.maximum(portfolio, 0)), frozen(np.maximum(0 - portfolio, 0))
    elif "portfolio" in section:
        gross = np.abs(long) + np.abs(short)
        for index in np.flatnonzero(np.abs(long - short - portfolio) > _NETTING_ROUNDING * gross)[:1]:
            section.complain(
                "portfolio",
                f"expected long − short, {long[index] - short[index]:.15g}, found {portfolio[index]:.15g} "
                f"at contract {describe(economy.contracts[index].name)}. Give one or the other.",
            )
    return Plan(agent.name, tables["consumption"], tables["retention"], tables["activities"], long, short)
