"""The nodes of an economy and their probabilities: two periods, a tree of `parents`, or a Markov chain."""

import sys
from dataclasses import dataclass

import numpy as np

from geicheck._parsing import markov_chain
from geicheck._parsing.limits import MAX_PERIODS
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import TODAY, EventTree
from geicheck._support.arrays import Array, Indices, read_only
from geicheck._support.messages import LISTED_NAMES, counted, describe, suggest

PROBABILITY_SLACK = 0.01
"""How far from 1 probabilities may sum, so that 0.33, 0.33, 0.33 is accepted."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """The tree, and the axes by which tables are read onto it."""

    tree: EventTree
    state: Axis
    node: Axis
    consumption_today: bool
    is_chain: bool

    def by_node(self, section: Section, key: str, good: Axis, *, signed: bool = False) -> Array:
        """Amounts of goods, node × good."""
        table = section.table(key, self.node, good, signed=signed)
        return (
            table
            if self.consumption_today
            else read_only(np.concatenate([[section.zeros(len(good.names))], table[1:]]))
        )

    def probabilities(self, section: Section, key: str) -> Array:
        """By state, given its parent. They are rescaled to sum to 1, and are equal if they are not given."""
        if self.is_chain:
            return self._from_matrix(section, key)
        values = section.table(key, self.state, default=1)
        totals = self.tree.sum_over_children(values)
        if key in section and len(values):
            # An agent may think a state impossible, but a state of the economy can happen.
            for state in np.flatnonzero(values == 0)[:1] if key == "probabilities" else ():
                name = describe(self.state.names[state])
                section.complain(key, f"expected a positive number, found 0 at state {name}")
            parents = Axis("over the children of", [self.tree.names[node] for node in self.tree.inner.tolist()])
            _check_sums(section, key, totals, len(values), parents if self.tree.explicit else None)
        return read_only(values / totals[self.tree.parent_rows])

    def _from_matrix(self, section: Section, key: str) -> Array:
        chain, rows = self.node.as_written, self.node.rows
        assert rows is not None
        matrix = section.table(key, chain, chain)
        totals = matrix.sum(axis=1)
        _check_sums(section, key, totals, len(matrix), Axis("in the row of", chain.names))
        origins = rows[self.tree.parents[1:]]
        values = matrix[origins, rows[1:]]
        if key == "beliefs":
            left_out = np.zeros(matrix.shape, bool)
            left_out[origins] = True
            left_out[origins, rows[1:]] = False
            for origin, target in np.argwhere(left_out & (matrix > 0))[:1]:
                section.complain(
                    key,
                    f"expected 0 from {describe(chain.names[origin])} to {describe(chain.names[target])}, "
                    "because `transition` leaves that branch out",
                )
        return read_only(values / totals[origins])


def read_timeline(top: Section, states: tuple[str, ...]) -> Timeline:
    """Raises `InputError` if the nodes are not settled, because no table can be judged without them."""
    consumption_today = top.flag("consumption_today", default=True)
    if is_chain := any(key in top for key in markov_chain.KEYS):
        chain = Axis("Markov state", states)
        tree, rows = markov_chain.expand(top, chain)
        state, node = Axis("state", tree.names[1:], chain, rows[1:]), Axis("node", tree.names, chain, rows)
    else:
        parents = _parents(top, states) if "parents" in top else np.array([-1] + [0] * len(states))
        tree = EventTree((TODAY, *states), read_only(parents), explicit="parents" in top)
        state, node = Axis("state", states), Axis("node", tree.names)
        if not consumption_today:
            node = Axis("node", tree.names, state, np.maximum(np.arange(-1, len(states)), 0))
    if tree.depth >= MAX_PERIODS:
        top.complain("parents", f"found {tree.depth + 1:,} dates, above the limit of {MAX_PERIODS:,}")
        top.findings.raise_problems()
    if not consumption_today and not tree.depth:
        top.complain("consumption_today", "is false, but the economy has no later date, so nothing is ever consumed")
        top.findings.raise_problems()
    return Timeline(tree, state, node, consumption_today, is_chain)


def _check_sums(section: Section, key: str, totals: Array, terms: int, places: Axis | None) -> None:
    rounding, gaps = terms * sys.float_info.epsilon, np.abs(totals.astype(float) - 1)

    def first_of(wrong: Indices) -> str:
        place = f" {places.noun} {describe(places.names[wrong[0]])}" if places else ""
        return f"{float(totals[wrong[0]]):.15g}{place}" + f" (and {len(wrong) - 1:,} more)" * (len(wrong) > 1)

    if (wrong := np.flatnonzero(gaps > PROBABILITY_SLACK + rounding)).size:
        section.complain(key, f"expected a sum within {PROBABILITY_SLACK} of 1, found {first_of(wrong)}")
    elif (inexact := np.flatnonzero(gaps > rounding)).size:
        section.findings.note(section.inside(key), f"the sum is {first_of(inexact)}; rescaled to 1")


def _parents(top: Section, states: tuple[str, ...]) -> Indices:
    before = len(top.findings.problems)
    names = top.names("parents", distinct=False)
    if len(names) != len(states):
        top.complain("parents", f"expected {counted(len(states), 'name')} (one per state), found {len(names)}")
    if len(top.findings.problems) > before:
        top.findings.raise_problems()
    nodes = (TODAY, *states)
    index = {name: node for node, name in enumerate(nodes)}
    parents = np.array([-1, *(index.get(name, 0 if name.casefold() == TODAY else -1) for name in names)])
    if (unknown := np.flatnonzero(parents[1:] < 0)).size:
        state, parent = describe(states[unknown[0]]), names[unknown[0]]
        others = f" ({counted(len(unknown), 'parent')} are unknown)" * (len(unknown) > 1)
        top.complain("parents", f"unknown parent {describe(parent)} of {state}{others}. {suggest(parent, nodes)}")
    elif (late := np.flatnonzero(parents >= np.arange(len(nodes)))).size:
        top.complain("parents", _cycle(parents.tolist(), nodes) or _late_parent(late[0], parents, nodes))
    else:
        return parents
    raise top.findings.refusal()


def _cycle(parents: list[int], nodes: tuple[str, ...]) -> str:
    reached_from = [0] * len(nodes)
    for start in range(1, len(nodes)):
        node = start
        while node and not reached_from[node]:
            reached_from[node], node = start, parents[node]
        if reached_from[node] == start:
            cycle = [node, parents[node]]
            while cycle[-1] != node and len(cycle) < LISTED_NAMES:
                cycle.append(parents[cycle[-1]])
            path = " follows ".join(describe(nodes[one]) for one in cycle) + " ..." * (cycle[-1] != node)
            return f"found a cycle, so {describe(nodes[node])} is never reached from today: {path}"
    return ""


def _late_parent(node: int, parents: Indices, nodes: tuple[str, ...]) -> str:
    child, parent = describe(nodes[node]), describe(nodes[parents[node]])
    return f"the parent of {child} is {parent}, which comes later. List each state after its parent"
