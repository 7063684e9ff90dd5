"""Names a number of an economy, as in `agents.A.endowment.s1.good0`, and changes it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._parsing.economy import written_rows
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest

WILDCARD = "*"
UTILITY_SCALARS = ("elasticity", "risk_aversion", "intertemporal_elasticity", "bliss", "retention_weight")
LIMITS = ("min_holding", "max_holding")
BY_CONTRACT = ("holdings", *LIMITS)

KeyPath: TypeAlias = tuple[str | int, ...]
"""The keys that lead to an entry of an economy's dict."""
Names: TypeAlias = Sequence[str]


@dataclass(frozen=True, eq=False)
class _Table:
    """A numeric entry of an economy, as it was written or as its default is. A scalar has no axes."""

    written: Any = None
    axes: tuple[Names, ...] = ()
    sums: NDArray[np.intp] | None = None
    """For probabilities and shares: entries with the same number here sum to 1."""

    def expanded(self) -> NDArray[np.object_]:
        return np.broadcast_to(np.array(self.written, dtype=object), tuple(map(len, self.axes))).copy()


@dataclass(frozen=True, eq=False)
class _Target:
    keys: KeyPath
    table: _Table
    index: tuple[Any, ...]


def vary(economy: Economy, settings: dict[str, float]) -> Economy:
    """A copy of the economy in which each named field has the given value."""
    data = economy.to_dict()
    tables: dict[KeyPath, NDArray[np.object_]] = {}
    for field, value in settings.items():
        for target in targets(economy, field):
            parent: Any = data
            for key in target.keys[:-1]:
                parent = parent.setdefault(key, {}) if isinstance(key, str) else parent[key]
            parent[target.keys[-1]] = _changed(target, value, tables)
    return Economy.from_dict(data)


def targets(economy: Economy, field: str) -> list[_Target]:
    """The entries that a field names. Raises `InputError` if it names none."""
    # Brackets are another spelling of dots, and a name that holds either goes in quotes.
    steps = [quoted or bare.strip() for quoted, bare in re.findall(r'"([^"]+)"|([^.,\[\]"]+)', field)]
    try:
        return list(_descend(_tree(economy), steps, ()))
    except InputError as error:
        raise InputError(f"Cannot vary {field!r}: {error}") from error


def _changed(target: _Target, value: float, tables: dict[KeyPath, NDArray[np.object_]]) -> Any:
    """The entry's new value. `tables` carries changes over to a second field in the same table."""
    if not target.table.axes:
        return value
    table = tables.setdefault(target.keys, target.table.expanded())
    if (sums := target.table.sums) is not None:
        # The others share what is left, in their old proportions.
        table[target.index] = 0
        for group in np.unique(sums[target.index]):
            others = np.array([float(Fraction(entry)) for entry in table[sums == group]])
            table[sums == group] = others * (1 - value) / (others.sum() or 1)
    table[target.index] = value
    if target.keys[-1] == "owners":
        return {name: share for name, share in zip(target.table.axes[0], table, strict=True) if share}
    return value if target.keys[-2:-1] == ("parameters",) and (table == value).all() else table.tolist()


def _tree(economy: Economy) -> dict[str, Any]:
    """Every numeric entry, nested as in a file. Named things are lists of (name, entries)."""
    data, goods = economy.to_dict(), economy.goods
    rows, is_chain = written_rows(economy), "transition" in data
    nodes, states = rows["node"], rows["state"]
    by_contract = {contract.name: _Table() for contract in economy.contracts}

    def probabilities(written: Any) -> _Table:
        if is_chain:
            return _Table(written or data["transition"], (states, states), np.indices((len(states),) * 2)[0])
        return _Table(written or economy.probabilities, (states,), economy.parents[1:])

    def storage(written: Any) -> _Table:
        table = np.array(written or [0] * len(goods), dtype=object)
        return _Table(np.diag(table) if table.ndim == 1 else table, (states, goods, goods))

    def parameters(written: dict[str, Any]) -> dict[str, Any]:
        return {"parameters": {name: _Table(value, (nodes,)) for name, value in written.get("parameters", {}).items()}}

    def agent(written: dict[str, Any]) -> dict[str, Any]:
        utility = written["utility"]
        return {
            "count": _Table(),
            "discount": _Table(),
            "endowment": _Table(written["endowment"], (nodes, goods)),
            "beliefs": probabilities(written.get("beliefs")),
            "storage": storage(written.get("storage", data.get("storage"))),
            "utility": {"shares": _Table(utility["shares"], (nodes, goods))} | dict.fromkeys(UTILITY_SCALARS, _Table())
            if "shares" in utility
            else parameters(utility),
            "activities": [
                (
                    each["name"],
                    {"input": _Table(each["input"], (goods,)), "output": _Table(each["output"], (states, goods))},
                )
                for each in written.get("activities", ())
            ],
            **dict.fromkeys(BY_CONTRACT, by_contract),
        }

    def contract(written: dict[str, Any]) -> dict[str, Any]:
        return {
            "delivery": _Table(written["delivery"], (states, goods)),
            "issuing_cost": _Table(written.get("issuing_cost", 0), (goods,)),
            **dict.fromkeys(LIMITS, _Table()),
        }

    def firm(written: dict[str, Any]) -> dict[str, Any]:
        names = [each.name for each in economy.agents]
        shares = [written.get("owners", {}).get(name, 0) for name in names]
        technology = {"net": _Table(written["net"], (nodes, goods))} if "net" in written else parameters(written)
        return technology | {"owners": _Table(shares, (names,), np.zeros(len(names), np.intp))}

    tree: dict[str, Any] = {
        key: [
            (each.name, entries(written))
            for each, written in zip(getattr(economy, key), data.get(key, ()), strict=True)
        ]
        for key, entries in (("agents", agent), ("contracts", contract), ("firms", firm))
    }
    tree["transition" if is_chain else "probabilities"] = probabilities(None)
    if any("storage" not in written for written in data["agents"]):
        tree["storage"] = storage(data.get("storage"))
    return tree


def _descend(branch: Any, steps: list[str], keys: KeyPath) -> Iterator[_Target]:
    if isinstance(branch, _Table):
        yield _Target(keys, branch, _index(branch, steps, str(keys[-1])))
        return
    names = list(branch) if isinstance(branch, dict) else [name for name, _ in branch]
    if not (steps or names):
        raise InputError(f"this economy has no {keys[-1]} there.")
    if not steps:
        raise InputError(f"it is not a number yet. Go on with one of: {', '.join(names)}.")
    step, rest = steps[0], steps[1:]
    if isinstance(branch, dict) and keys[-1:] and keys[-1] in BY_CONTRACT:
        if (position := _position(step, names)) is None:
            raise _unknown(step, names)
        for name in names if isinstance(position, slice) else [names[position]]:
            yield from _descend(branch[name], rest, (*keys, name))
        return
    if isinstance(branch, dict):
        if (key := step if step in branch else step.lower()) not in branch:
            utility = branch.get("utility", {})
            if step in utility.get("parameters", ()):
                raise InputError(f"found {step!r}. Did you mean 'utility.parameters.{step}'?")
            raise _unknown(step, [*names, *(f"utility.{name}" for name in utility)])
        yield from _descend(branch[key], rest, (*keys, key))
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
