"""The economy format, key by key."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from geicheck._parsing import assumptions, schema
from geicheck._parsing.findings import Findings
from geicheck._parsing.limits import MAX_CELLS, MAX_STORAGE_CELLS
from geicheck._parsing.section import Section, check_format
from geicheck._parsing.shapes import Axis
from geicheck._parsing.utility import read_utility
from geicheck._primitives import TODAY, Activity, Agent, Contract, Utility
from geicheck._support.arrays import Array
from geicheck._support.messages import describe

PROBABILITY_SLACK = 0.01
"""How far from 1 probabilities may sum, so that 0.33, 0.33, 0.33 is accepted."""


@dataclass(frozen=True, eq=False)
class ParsedEconomy:
    """What the parser makes of an economy."""

    name: str
    goods: tuple[str, ...]
    """The first is the numeraire."""
    states: tuple[str, ...]
    probabilities: Array
    contracts: tuple[Contract, ...]
    agents: tuple[Agent, ...]
    notes: tuple[str, ...]
    """What was adjusted on reading, such as rescaled probabilities."""
    _written: dict[str, Any]
    """A plain copy of the data, with its numbers as they were written."""


class Savable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


class _Axes(NamedTuple):
    good: Axis
    state: Axis
    node: Axis


def parse_economy(
    data: Mapping[str, Any], findings: Findings | None = None, default_name: str = "economy"
) -> ParsedEconomy:
    """Validate `data`, or raise `InputError` with everything that is wrong in it."""
    findings = findings or Findings()
    check_format(data, findings)
    # A sum or product that overflows fails the check that it is part of.
    with np.errstate(all="ignore"):
        return _economy(Section(data, schema.ECONOMY, "", findings), default_name)


def exact_economy(economy: Savable) -> ParsedEconomy:
    """The economy with every number a Fraction, exactly as written, and every table an object array."""
    return _economy(Section(economy.to_dict(), schema.ECONOMY, "", Findings(), exact=True), "")


def _economy(top: Section, default_name: str) -> ParsedEconomy:
    name = top.name("name", default_name)
    axes = _axes(top)
    contract_sections = top.sections("contracts", schema.CONTRACT)
    agent_sections = top.sections("agents", schema.AGENT)
    activity_sections = [agent.sections("activities", schema.ACTIVITY) for agent in agent_sections]
    _check_size(top, axes, len(agent_sections), len(contract_sections) + sum(map(len, activity_sections)))

    probabilities = _probabilities(top, "probabilities", axes)
    storage = _storage(top, axes)
    contracts = tuple(_contract(section, axes) for section in _needing_states(contract_sections, axes))
    agents = tuple(
        _agent(section, top, activities, axes, probabilities, storage)
        for section, activities in zip(agent_sections, activity_sections, strict=True)
    )
    if "agents" in top and not agents:
        top.complain("agents", "expected at least one agent, found none")
    if agents and not top.exact:
        for agent, section in zip(agents, agent_sections, strict=True):
            assumptions.check_agent(agent, section, axes.node)
        assumptions.check_supply(agents, top, axes.node, axes.good)
    top.findings.raise_problems()

    written = {"format": _format(agents), "name": name} | top.written
    written = {key: written[key] for key in schema.ECONOMY.known if key in written}
    goods, states, notes = tuple(axes.good.names), tuple(axes.state.names), tuple(top.findings.notes)
    return ParsedEconomy(name, goods, states, probabilities, contracts, agents, notes, written)


def _format(agents: tuple[Agent, ...]) -> int:
    """The oldest version of the format that can hold the economy."""
    is_first = all(
        isinstance(agent.utility, Utility) and agent.utility.shares[:, 0].all() and agent.beliefs.all()
        for agent in agents
    )
    return 1 if is_first else 2


def _axes(top: Section) -> _Axes:
    goods, states = top.names("goods"), top.names("states")
    if "goods" in top and not goods:
        top.complain("goods", "expected at least one name, found none")
    for state in states:
        if state.casefold() == TODAY:
            top.complain("states", f"expected tomorrow's states only, found {state!r}, the first node's name")
    # `goods = 2` would otherwise be one good that is called "2".
    counts = [key for key in ("goods", "states") if isinstance(top.values.get(key), int | np.integer)]
    for key in counts:
        top.complain(key, f"expected a list of names, found {describe(top.values[key])}")
    if counts or not goods:
        # No table can be judged without its size.
        top.findings.raise_problems()
    return _Axes(Axis("good", goods), Axis("state", states), Axis("node", (TODAY, *states)))


def _check_size(top: Section, axes: _Axes, agents: int, others: int) -> None:
    """Refuse a huge economy before its single rows are expanded."""
    goods, states, nodes = (len(axis.names) for axis in axes)
    for formula, size, limit in (
        ("(agents + contracts + activities) × nodes × goods", (agents + others) * nodes * goods, MAX_CELLS),
        ("agents × states × goods²", max(agents, 1) * states * goods**2, MAX_STORAGE_CELLS),
    ):
        if size > limit:
            raise top.findings.refusal(f"too large: {formula} is {size:,}, above the limit of {limit:,}")


def _probabilities(section: Section, key: str, axes: _Axes) -> Array:
    """Rescaled to sum to 1, and equal if they are not given."""
    values = section.table(key, axes.state, default=1)
    total = values.sum()
    if key in section and len(values):
        rounding = len(values) * sys.float_info.epsilon
        gap = abs(total - 1)
        # An agent may think a state impossible, but a state of the economy can happen.
        for state in np.flatnonzero(values == 0)[:1] if key == "probabilities" else ():
            name = describe(axes.state.names[state])
            section.complain(key, f"expected a positive number, found 0 at state {name}")
        if gap > PROBABILITY_SLACK + rounding:
            section.complain(key, f"expected a sum within {PROBABILITY_SLACK} of 1, found {float(total):.15g}")
        elif gap > rounding:
            section.findings.note(section.inside(key), f"the sum is {float(total):.15g}; rescaled to 1")
    rescaled = values / total
    rescaled.flags.writeable = False
    return rescaled


def _storage(section: Section, axes: _Axes) -> Array:
    if "storage" in section and not axes.state.names:
        section.findings.note(section.inside("storage"), "has no effect, because there are no states")
    return section.table("storage", axes.state, axes.good, axes.good, default=0)


def _needing_states(sections: list[Section], axes: _Axes) -> list[Section]:
    if axes.state.names:
        return sections
    for section in sections:
        section.findings.problem(section.place, "pays off tomorrow, but the economy has no `states`")
    return []


def _contract(section: Section, axes: _Axes) -> Contract:
    return Contract(
        name=section.name("name"),
        delivery=section.table("delivery", axes.state, axes.good),
        issuing_cost=section.table("issuing_cost", axes.good, default=0),
    )


def _agent(
    section: Section, top: Section, activities: list[Section], axes: _Axes, probabilities: Array, storage: Array
) -> Agent:
    return Agent(
        name=section.name("name"),
        count=section.number("count", 1),
        endowment=section.table("endowment", axes.node, axes.good),
        discount=section.number("discount", 1),
        beliefs=_probabilities(section, "beliefs", axes) if "beliefs" in section else probabilities,
        storage=_storage(section, axes) if "storage" in section else storage,
        activities=tuple(_activity(activity, axes) for activity in _needing_states(activities, axes)),
        utility=read_utility(section, top, axes.node, axes.good),
    )


def _activity(section: Section, axes: _Axes) -> Activity:
    activity = Activity(
        name=section.name("name"),
        input=section.table("input", axes.good),
        output=section.table("output", axes.state, axes.good),
    )
    if activity.output.any() and not activity.input.any():
        section.complain("input", "expected some input, found none: output from nothing would have no limit")
    return activity
