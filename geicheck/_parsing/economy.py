"""The economy format, key by key."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from geicheck._parsing import assumptions, schema, supply
from geicheck._parsing.contracts import Positions, check_markets, default_positions, read_contract, read_positions
from geicheck._parsing.findings import Findings
from geicheck._parsing.firms import read_firm
from geicheck._parsing.free_production import check_no_free_production
from geicheck._parsing.limits import MAX_EXPANDED_CELLS, MAX_STORAGE_CELLS
from geicheck._parsing.parsed import ParsedEconomy
from geicheck._parsing.section import Section, check_format
from geicheck._parsing.shapes import Axis
from geicheck._parsing.timeline import Timeline, read_timeline
from geicheck._parsing.utility import read_utility
from geicheck._primitives import TODAY, Activity, Agent, Utility
from geicheck._support.arrays import Array, read_only
from geicheck._support.messages import describe

_KEYS_OF_FORMAT_2 = frozenset(
    {"parents", "transition", "consumption_today", "firms", "life", "holdings", "min_holding", "max_holding"}
)


class Savable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


class _Shared(NamedTuple):
    """What every agent is read against."""

    timeline: Timeline
    good: Axis
    contract: Axis
    probabilities: Array
    storage: Array
    positions: Positions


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


def written_rows(economy: ParsedEconomy) -> dict[str, tuple[str, ...]]:
    """The names of the rows of a table by "node", and of one by "state", as the economy's file gives them."""
    states = tuple(economy._written.get("states", ()))
    has_today = economy.consumption_today and "transition" not in economy._written
    return {"node": (TODAY,) * has_today + states, "state": states}


def _economy(top: Section, default_name: str) -> ParsedEconomy:
    name = top.name("name", default_name)
    good, timeline = _axes(top)
    contract_sections = top.sections("contracts", schema.CONTRACT)
    firm_sections = top.sections("firms", schema.FIRM)
    agent_sections = top.sections("agents", schema.AGENT)
    activity_sections = [agent.sections("activities", schema.ACTIVITY) for agent in agent_sections]
    others = len(contract_sections) + len(firm_sections) + sum(map(len, activity_sections))
    _check_size(top, timeline, good, len(agent_sections), others)

    probabilities = timeline.probabilities(top, "transition" if timeline.is_chain else "probabilities")
    storage = _storage(top, timeline, good)
    contract_sections = _needing_states(contract_sections, timeline)
    contracts = tuple(read_contract(section, timeline, good) for section in contract_sections)
    contract = Axis("contract", [contract.name for contract in contracts])
    shared = _Shared(timeline, good, contract, probabilities, storage, default_positions(top, contract_sections))
    agents = tuple(map(_agent, agent_sections, activity_sections, [shared] * len(agent_sections)))
    if "agents" in top and not agents:
        top.complain("agents", "expected at least one agent, found none")
    agent = Axis("agent", [agent.name for agent in agents])
    firms = tuple(filter(None, (read_firm(section, timeline, good, agent) for section in firm_sections)))

    tree, goods = timeline.tree, tuple(good.names)
    economy = ParsedEconomy(
        name, goods, tree.names[1:], probabilities, tree, timeline.consumption_today, contracts, agents, firms, (), {}
    )
    if agents and not top.exact and len(firms) == len(firm_sections):
        assumptions.check_agents(economy, agent_sections, timeline.node)
        if not top.findings.problems:
            check_markets(economy, top)
        if firms:
            check_no_free_production(firms, top, timeline.node, good)
        supply.check_supply(economy, top, timeline.node, good)
    top.findings.raise_problems()

    written = {"format": _format(economy, [top, *contract_sections, *agent_sections]), "name": name} | top.written
    written = {key: written[key] for key in schema.ECONOMY.known if key in written}
    return replace(economy, notes=tuple(top.findings.notes), _written=written)


def _format(economy: ParsedEconomy, sections: list[Section]) -> int:
    """The oldest version of the format that can hold the economy as it is written."""
    has_first_tastes = all(
        isinstance(agent.utility, Utility) and agent.utility.shares[:, 0].all() and agent.beliefs.all()
        for agent in economy.agents
    )
    has_first_keys = all(_KEYS_OF_FORMAT_2.isdisjoint(section.written) for section in sections)
    return 1 if has_first_tastes and has_first_keys and not economy._features else 2


def _axes(top: Section) -> tuple[Axis, Timeline]:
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
    return Axis("good", goods), read_timeline(top, states)


def _check_size(top: Section, timeline: Timeline, good: Axis, agents: int, others: int) -> None:
    """Refuse a huge economy before its single rows are expanded."""
    goods, nodes = len(good.names), len(timeline.node.names)
    for formula, size, limit in (
        (
            "(agents + contracts + activities + firms) × nodes × goods",
            (agents + others) * nodes * goods,
            MAX_EXPANDED_CELLS,
        ),
        ("agents × states × goods²", max(agents, 1) * (nodes - 1) * goods**2, MAX_STORAGE_CELLS),
    ):
        if size > limit:
            raise top.findings.refusal(f"too large: {formula} is {size:,}, above the limit of {limit:,}")


def _storage(section: Section, timeline: Timeline, good: Axis) -> Array:
    if "storage" in section and not timeline.tree.depth:
        section.findings.note(section.inside("storage"), "has no effect, because there are no states")
    elif "storage" in section:
        _note_if_no_goods_to_use(section, section.inside("storage"), timeline)
    return section.table("storage", timeline.state, good, good, default=0)


def _note_if_no_goods_to_use(section: Section, place: str, timeline: Timeline) -> None:
    if timeline.tree.depth == 1 and not timeline.consumption_today:
        section.findings.note(place, "has no effect, because there are no goods today")


def _needing_states(sections: list[Section], timeline: Timeline) -> list[Section]:
    if timeline.tree.depth:
        return sections
    for section in sections:
        lack = "only one period" if timeline.is_chain else "no `states`"
        section.findings.problem(section.place, f"pays off tomorrow, but the economy has {lack}")
    return []


def _agent(section: Section, activities: list[Section], shared: _Shared) -> Agent:
    timeline, good = shared.timeline, shared.good
    name, count = section.name("name"), section.number("count", 1)
    endowment = timeline.by_node(section, "endowment", good)
    discount = section.number("discount", 1)
    beliefs = timeline.probabilities(section, "beliefs") if "beliefs" in section else shared.probabilities
    return Agent(
        name=name,
        count=count,
        endowment=endowment,
        discount=discount,
        beliefs=beliefs,
        weights=_weights(section, timeline, discount, beliefs),
        storage=_storage(section, timeline, good) if "storage" in section else shared.storage,
        activities=tuple(_activity(activity, timeline, good) for activity in _needing_states(activities, timeline)),
        utility=read_utility(section, timeline, good, beliefs),
        **read_positions(section, shared.contract, shared.positions)._asdict(),
    )


def _weights(section: Section, timeline: Timeline, discount: float, beliefs: Array) -> Array:
    tree = timeline.tree
    weights = tree.along_paths(discount * beliefs)
    if tree.depth > 1 and not section.exact:
        is_lost = np.isinf(weights) | ((weights < np.finfo(float).tiny) & (tree.along_paths(beliefs > 0) != 0))
        for node in np.flatnonzero(is_lost)[:1]:
            section.complain(
                "discount",
                f"the weight of node {describe(tree.names[node])}, which is discount × belief multiplied along its "
                "path, is beyond the range of a double. Use fewer periods",
            )
    weights[0] = type(discount)(timeline.consumption_today)
    return read_only(weights)


def _activity(section: Section, timeline: Timeline, good: Axis) -> Activity:
    activity = Activity(
        name=section.name("name"),
        input=section.table("input", good),
        output=section.table("output", timeline.state, good),
    )
    if activity.output.any() and not activity.input.any():
        section.complain("input", "expected some input, found none: output from nothing would have no limit")
    _note_if_no_goods_to_use(section, section.place, timeline)
    return activity
