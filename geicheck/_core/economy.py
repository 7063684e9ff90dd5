"""An economy on an event tree, with real contracts, retention, home production and firms."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geicheck._parsing import ParsedEconomy, parse_economy
from geicheck._parsing.shapes import plain_copy
from geicheck._primitives import TODAY, FormulaUtility
from geicheck._support.messages import counted

__all__ = ["TODAY", "Economy"]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Economy(ParsedEconomy):
    """A frozen, validated economy. Make one with `Economy.from_dict` or `geicheck.load`.

    Two economies are equal when their names and their numbers, as doubles, are.
    """

    def __init__(self, parsed: ParsedEconomy) -> None:
        # There is no constructor by fields, because it would get round validation.
        vars(self).update(vars(parsed))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Economy":
        """Validate `data`, which has the keys of an economy file. Raises `InputError`."""
        return cls(parse_economy(data))

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `from_dict` rebuilds this economy exactly."""
        return plain_copy(self._written)

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Economy) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        sizes = {
            "agent type": self.agents,
            "good": self.goods,
            "state": self.states,
            "contract": self.contracts,
        } | ({"firm": self.firms} if self.firms else {})
        return f"<Economy {self.name!r}: {', '.join(counted(len(of), noun) for noun, of in sizes.items())}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled arrays would come back writable, and far larger than the rows that they repeat.
        return _restore, (self._written, self.notes)

    @property
    def _format(self) -> int:
        """The `format` of every file about this economy: 2 if it uses anything that format 1 lacks."""
        return self._written["format"]

    @cached_property
    def _digest(self) -> bytes:
        nodes = (repr(self.states), self.parents, self.probabilities, self.consumption_today)
        return _digest((self.name, self.goods, nodes, self.contracts, self.agents, self.firms))


def _restore(written: dict[str, Any], notes: tuple[str, ...]) -> Economy:
    return Economy(replace(parse_economy(written), notes=notes))


def _digest(value: Any) -> bytes:
    if isinstance(value, FormulaUtility):
        # The rest follows from these, or is only how they were spelt.
        trees = repr((value.nodes_by_felicity, value.lifetime, any(value.bliss_gaps), value.concavity))
        value = (trees, tuple(value.parameters.items()), value.may_be_negative)
    if is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in fields(value))
    if isinstance(value, tuple):
        return hashlib.sha256(b"".join(map(_digest, value))).digest()
    return hashlib.sha256(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()).digest()
