"""A firm: its technology and its owners."""

from geicheck._parsing.assumptions import SHARE_ROUNDING, at_nodes
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._parsing.timeline import Timeline
from geicheck._primitives import Firm
from geicheck._support.arrays import Array, read_only
from geicheck._support.messages import describe, suggest

_FORMULA_KEYS = ("output", "formula", "parameters", "assume_concave")


def read_firm(section: Section, timeline: Timeline, good: Axis, agent: Axis) -> Firm | None:
    """None once a problem is reported."""
    before, name = len(section.findings.problems), section.name("name")
    owners = _owners(section, agent)
    if "net" in section:
        firm = Firm(name, _net(section, timeline, good), None, None, True, owners)
    elif "output" in section and "formula" in section:
        from geicheck._parsing.formulas.production import read_production

        if (output := section.name("output")) not in good.names:
            if output:
                section.complain("output", f"unknown good {describe(output)}. {suggest(output, good.names)}")
            return None
        if not (technology := read_production(section, good.names.index(output), timeline, good)):
            return None
        firm = Firm(name, None, good.names.index(output), *technology, owners)
    else:
        section.findings.problem(section.place, "expected either `net`, or both `output` and `formula`")
        return None
    if not firm.constant_returns and "owners" not in section:
        section.findings.problem(
            section.place, "the key 'owners' is missing: without constant returns, the firm has a profit to pay out"
        )
    return firm if len(section.findings.problems) == before else None


def _net(section: Section, timeline: Timeline, good: Axis) -> Array:
    for key in _FORMULA_KEYS:
        if key in section:
            section.complain(key, "cannot be given beside `net`")
    net = timeline.by_node(section, "net", good, signed=True)
    is_free = (net.max(axis=1) > 0) & (net.min(axis=1) >= 0)
    if is_free.any():
        section.complain(
            "net",
            f"the firm makes something from nothing {at_nodes(is_free, timeline.node)}: it has an output and no input. "
            "Write inputs as negative numbers",
        )
    return net


def _owners(section: Section, agent: Axis) -> Array:
    shares = section.by_name("owners", agent, section.zeros(len(agent.names)))
    if "owners" not in section:
        return shares
    if abs((total := shares.sum()) - 1) > SHARE_ROUNDING:
        section.complain(
            "owners",
            f"expected shares that sum to 1, found a sum of {float(total):.15g}. Each is the share of a whole type, "
            'and may be a fraction such as "1/3"',
        )
    return read_only(shares / total)
