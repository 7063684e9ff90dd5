"""The tables of a candidate: their keys and shapes, and the rows of them that the economy already settles."""

import contextlib
from typing import Any

import numpy as np

from geicheck._core.economy import Economy
from geicheck._parsing.findings import Unreadable
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis, flatten, is_list
from geicheck._primitives import Agent
from geicheck._support.arrays import Array, Mask, frozen
from geicheck._support.messages import describe

PRICES = ("p", "q", "q_by_node", "p_tilde", "sigma")
POSITIONS = ("portfolio", "long", "short")
BY_NODE = {key: f"{key}_by_node" for key in ("q", "activities", *POSITIONS)}
"""For each table that means today's, the one that has all nodes."""
CHOICES = ("consumption", "retention", "activities", *POSITIONS, *(BY_NODE[key] for key in ("activities", *POSITIONS)))


def price_axes(economy: Economy) -> dict[str, tuple[Axis, ...]]:
    """The keys that hold prices, and the shape of each."""
    spot, contract = bundle_axes(economy), _contract_axis(economy)
    state = Axis("state", economy.states)
    return {"p": spot, "q": (contract,), "q_by_node": (spot[0], contract), "p_tilde": spot, "sigma": (state,)}


def plan_axes(economy: Economy, agent: Agent) -> dict[str, tuple[Axis, ...]]:
    """The keys of an agent's plan, and the shape of each."""
    bundle, activity = bundle_axes(economy), Axis("activity", [activity.name for activity in agent.activities])
    items = {"activities": activity} | dict.fromkeys(POSITIONS, _contract_axis(economy))
    shapes: dict[str, tuple[Axis, ...]] = {"consumption": bundle, "retention": bundle}
    shapes |= {key: (item,) for key, item in items.items()}
    return shapes | {BY_NODE[key]: (bundle[0], item) for key, item in items.items()}


def bundle_axes(economy: Economy) -> tuple[Axis, Axis]:
    return Axis("node", economy.nodes), Axis("good", economy.goods)


def settled_rows(economy: Economy, key: str) -> tuple[Mask, int] | None:
    """The nodes at which a table has nothing to say, and the number that stands there. They may be left out."""
    if key in BY_NODE.values():
        return ~economy.tree.has_children, 0
    if not economy.consumption_today and key in ("p", "p_tilde", "consumption", "retention", "net"):
        return economy.parents < 0, int(key in PRICES)
    return None


def tidy(economy: Economy, section: Section) -> None:
    """Drop each table that is as the template left it, or is MATLAB's [], and put back settled rows."""
    for key in (*PRICES, *CHOICES, "net"):
        if is_list(value := section.values.get(key)):
            with contextlib.suppress(Unreadable):
                section.values[key] = _tidied(value, settled_rows(economy, key))
            if section.values[key] is None:
                del section.values[key]


def read_table(economy: Economy, section: Section, key: str, axes: tuple[Axis, ...]) -> Array:
    """Zeros if it is not given."""
    if key not in section:
        return frozen(np.zeros([len(axis.names) for axis in axes]))
    table = section.table(key, *axes, claimed=True)
    if key in BY_NODE.values():
        for node, item in np.argwhere((np.abs(table) > 0) & ~economy.tree.has_children[:, None])[:1]:
            section.complain(
                key,
                f"expected 0 at node {describe(economy.nodes[node])}, which has no later node; "
                f"found {table[node, item]:g} for {axes[1].noun} {describe(axes[1].names[item])}",
            )
    return table


def _tidied(value: Any, settled: tuple[Mask, int] | None) -> Any:
    is_settled, number = settled or (np.zeros(0, bool), 0)
    if is_settled.any() and len(value) == (~is_settled).sum() > 0:
        rows, filler = iter(value), [number] * len(value[0]) if is_list(value[0]) else number
        value = [filler if skipped else next(rows) for skipped in is_settled.tolist()]
    rows = [value[row] for row in np.flatnonzero(~is_settled)] if len(value) == len(is_settled) else value
    # Nearly always the first row shows that the table has been filled in.
    for part in (rows[:1], rows):
        if not all(isinstance(entry, str) and not entry for entry in flatten(part)[1]):
            return value
    return None


def _contract_axis(economy: Economy) -> Axis:
    return Axis("contract", [contract.name for contract in economy.contracts])
