"""A Markov chain as an event tree: one node for each path of positive probability from `start`."""

import numpy as np

from geicheck._parsing.limits import MAX_CELLS, MAX_ITEMS, MAX_NODE_NAMES, MAX_PERIODS
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import TODAY, EventTree
from geicheck._support.arrays import Indices, Mask, read_only
from geicheck._support.messages import describe, suggest

KEYS = ("transition", "start", "periods")


def expand(top: Section, chain: Axis) -> tuple[EventTree, Indices]:
    """The tree, date by date, and the Markov state at each of its nodes. Raises `InputError`."""
    possible, start, periods = _read(top, chain)
    _check_size(top, chain, possible, start, periods)
    branches, targets = possible.sum(axis=1), np.nonzero(possible)[1]
    first_branch = branches.cumsum() - branches
    names, parents, rows = [TODAY], [np.array([-1])], [np.array([start])]
    for _ in range(1, periods):
        children = branches[rows[-1]]
        parents.append(np.arange(len(names) - len(children), len(names)).repeat(children))
        offsets = first_branch[rows[-1]] - (children.cumsum() - children)
        rows.append(targets[offsets.repeat(children) + np.arange(children.sum())])
        steps = zip(parents[-1].tolist(), rows[-1].tolist(), strict=True)
        names += [f"{names[parent]}/{chain.names[row]}" if parent else chain.names[row] for parent, row in steps]
    if any("/" in name for name in chain.names) and len(set(names)) < len(names):
        top.complain("states", "two paths would have the same name. Leave '/' out of the names of Markov states")
        raise top.findings.refusal()
    return EventTree(tuple(names), read_only(np.concatenate(parents)), explicit=True), read_only(np.concatenate(rows))


def _read(top: Section, chain: Axis) -> tuple[Mask, int, int]:
    before = len(top.findings.problems)
    for key in ("states", *KEYS):
        if key not in top or (key == "states" and not chain.names):
            top.findings.problem("", f"the key {key!r} is missing: a Markov chain needs `states`, {_ALL_KEYS}")
    for key in ("parents", "probabilities"):
        if key in top:
            top.complain(key, f"cannot be given beside {_ALL_KEYS}, which describe a Markov chain")
    if len(chain.names) ** 2 > MAX_CELLS:
        top.complain("states", f"found {len(chain.names):,} Markov states, above the limit of {MAX_CELLS**0.5:,.0f}")
    if len(top.findings.problems) > before:
        raise top.findings.refusal()
    possible = top.table("transition", chain, chain) != 0
    for row in np.flatnonzero(~possible.any(axis=1))[:1]:
        top.complain("transition", f"expected a sum of 1, found 0 in the row of {describe(chain.names[row])}")
    if (start := top.name("start")) and start not in chain.names:
        top.complain("start", f"unknown state {describe(start)}. {suggest(start, chain.names)}")
    if (periods := top.number("periods", 1)) % 1 > 0 or periods > MAX_PERIODS:
        top.complain("periods", f"expected a whole number of at most {MAX_PERIODS:,}, found {float(periods):g}")
    if len(top.findings.problems) > before:
        raise top.findings.refusal()
    return possible, chain.names.index(start), int(periods)


_ALL_KEYS = "`transition`, `start` and `periods`"


def _check_size(top: Section, chain: Axis, possible: Mask, start: int, periods: int) -> None:
    """Count the paths that end in each Markov state, and the characters in their names."""
    lengths = np.array([len(name) + 1 for name in chain.names])
    paths, characters = np.zeros((2, len(lengths)))
    paths[start], states, all_characters = 1, 0, 0
    for date in range(1, periods):
        reached = paths > 0
        paths, characters = np.array([paths[reached], characters[reached]]) @ possible[reached]
        characters += paths * lengths
        states, all_characters = states + int(paths.sum()), all_characters + int(characters.sum())
        for size, noun, limit in (
            (states, "states", MAX_ITEMS["states"]),
            (all_characters, "characters in the names of its nodes", MAX_NODE_NAMES),
        ):
            if size > limit:
                top.complain(
                    "periods",
                    f"over {periods} periods the chain would expand past the limit of {limit:,} {noun}: "
                    f"it has {size:,} over {date + 1}. At most {date} periods fit",
                )
                raise top.findings.refusal()
