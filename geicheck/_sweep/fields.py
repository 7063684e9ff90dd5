"""Names a number of an economy, as in `agents.A.endowment.s1.good0`, and changes it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest

WILDCARD = "*"
UTILITY_SCALARS = ("elasticity", "risk_aversion", "bliss", "retention_weight")

KeyPath: TypeAlias = tuple[str | int, ...]
"""The keys that lead to an entry of an economy's dict."""


@dataclass(frozen=True, eq=False)
class _Table:
    """A numeric entry of an economy, expanded. A scalar has no axes."""

    values: Array | None = None
    axes: tuple[Sequence[str], ...] = ()


@dataclass(frozen=True, eq=False)
class _Target:
    keys: KeyPath
    table: _Table
    index: tuple[Any, ...]


def vary(economy: Economy, settings: dict[str, float]) -> Economy:
    """A copy of the economy in which each named field has the given value."""
    data = economy.to_dict()
    tables: dict[KeyPath, Array] = {}
    for field, value in settings.items():
        for target in targets(economy, field):
            parent = data
            for key in target.keys[:-1]:
                parent = parent[key]  # type: ignore[index]
            parent[str(target.keys[-1])] = _changed(target, value, tables)
    return Economy.from_dict(data)


def targets(economy: Economy, field: str) -> list[_Target]:
    """The entries that a field names. Raises `InputError` if it names none."""
    # Brackets are another spelling of dots, and a name that holds either goes in quotes.
    steps = [quoted or bare.strip() for quoted, bare in re.findall(r'"([^"]+)"|([^.,\[\]"]+)', field)]
    try:
        return list(_descend(_tree(economy), steps, ()))
    except InputError as error:
        raise InputError(f"Cannot vary {field!r}: {error}") from error


def _changed(target: _Target, value: float, tables: dict[KeyPath, Array]) -> Any:
    """The entry's new value. `tables` carries changes over to a second field in the same table."""
    if target.table.values is None:
        return value
    table = tables.setdefault(target.keys, target.table.values.copy())
    if target.keys[-1] in ("probabilities", "beliefs"):
        # The other states share what is left, in their old proportions.
        table[target.index] = 0
        table *= (1 - value) / (table.sum() or 1)
    table[target.index] = value
    return table.tolist()


def _tree(economy: Economy) -> dict[str, Any]:
    """Every numeric entry, nested as in a file. Named things are lists of (name, entries)."""
    nodes, states, goods = economy.nodes, economy.states, economy.goods
    agents = []
    for agent in economy.agents:
        activities = [
            (act.name, {"input": _Table(act.input, (goods,)), "output": _Table(act.output, (states, goods))})
            for act in agent.activities
        ]
        utility = {"shares": _Table(agent.utility.shares, (nodes, goods))} | dict.fromkeys(UTILITY_SCALARS, _Table())
        entries = {
            "count": _Table(),
            "discount": _Table(),
            "endowment": _Table(agent.endowment, (nodes, goods)),
            "beliefs": _Table(agent.beliefs, (states,)),
            "storage": _Table(agent.storage, (states, goods, goods)),
            "utility": utility,
            "activities": activities,
        }
        agents.append((agent.name, entries))
    contracts = [
        (
            one.name,
            {
                "delivery": _Table(one.delivery, (states, goods)),
                "issuing_cost": _Table(one.issuing_cost, (goods,)),
            },
        )
        for one in economy.contracts
    ]
    tree = {
        "agents": agents,
        "contracts": contracts,
        "probabilities": _Table(economy.probabilities, (states,)),
    }
    for written, (_, entries) in zip(economy.to_dict()["agents"], agents, strict=True):
        if "storage" not in written:
            tree["storage"] = entries["storage"]
    return tree


def _descend(branch: Any, steps: list[str], keys: KeyPath) -> Iterator[_Target]:
    if isinstance(branch, _Table):
        yield _Target(keys, branch, _index(branch, steps, str(keys[-1])))
        return
    names = list(branch) if isinstance(branch, dict) else [name for name, _ in branch]
    if not steps:
        raise InputError(f"it is not a number yet. Go on with one of: {', '.join(names)}.")
    step, rest = steps[0], steps[1:]
    if isinstance(branch, dict):
        if step.lower() not in branch:
            raise _unknown(step, [*names, *(f"utility.{key}" for key in branch.get("utility", ()))])
        yield from _descend(branch[step.lower()], rest, (*keys, step.lower()))
        return
    position = _position(step, names)
    if position is None or not names:
        raise _unknown(step, names)
    for number in range(len(names)) if isinstance(position, slice) else [position]:
        yield from _descend(branch[number][1], rest, (*keys, number))


def _index(table: _Table, steps: list[str], key: str) -> tuple[Any, ...]:
    """A name may skip ahead to its own axis. An axis that no step picks from is taken whole."""
    if not all(table.axes):
        raise InputError(f"this economy has no states, so it has no {key}.")
    index: list[Any] = [slice(None)] * len(table.axes)
    axis = 0
    for step in steps:
        remaining = [name for names in table.axes[axis:] for name in names]
        if step in remaining:
            axis = next(later for later in range(axis, len(index)) if step in table.axes[later])
        if not remaining or (position := _position(step, table.axes[axis])) is None:
            raise _unknown(step, remaining)
        index[axis] = position
        axis += 1
    if key == "storage" and isinstance(index[2], slice):
        # Unless both goods are named, each is stored as itself.
        index[1] = index[2] = np.arange(len(table.axes[1]))[index[1]]
    return tuple(index)


def _position(step: str, names: Sequence[str]) -> int | slice | None:
    if step in names:
        return names.index(step)
    if step == WILDCARD:
        return slice(None)
    return int(step) if step.isdecimal() and int(step) < len(names) else None


def _unknown(step: str, names: Sequence[str]) -> InputError:
    if not names:
        return InputError(f"there is nothing for {step!r} to name.")
    return InputError(f"found {step!r}. {suggest(step, dict.fromkeys(names))}")
