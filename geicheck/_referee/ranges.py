"""The numbers of an equilibrium that are not unique, as data, as sentences and as a table. `uniqueness` finds them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geicheck._core.economy import Economy
from geicheck._tables.model import Block, Cell, Number, Paragraph, Table

MARK = "‡"
SYMBOLS = {
    "p": "p",
    "q": "q",
    "portfolio": "z",
    "consumption": "c",
    "retention": "w",
    "activities": "y",
    "net": "net",
}
MOST_RANGES = 12
"""More ranges than this would bury the answer, so the rest are left to the JSON."""


@dataclass(frozen=True)
class Range:
    """One number that is not unique. Each end is reached with other numbers moving too."""

    quantity: str
    """A key of `SYMBOLS`."""
    index: tuple[int, ...]
    """The agent or firm, unless it is a price; the node; and the good, contract or activity."""
    names: tuple[str, ...]
    low: float | None = None
    high: float | None = None
    """Both are None if they are not known. One of them may be infinite."""
    price: float | None = None
    """Of the contract, for a position."""

    @classmethod
    def of(cls, economy: Economy, quantity: str, index: tuple[int, ...], *ends_and_price: float | None) -> "Range":
        *owner, node, last = index
        names = [(economy.firms if quantity == "net" else economy.agents)[number].name for number in owner]
        # As in a result, a contract or an activity without a node is today's.
        is_of_goods = quantity not in ("q", "portfolio", "activities")
        if is_of_goods or node:
            names.append(economy.tree.names[node])
        things = economy.agents[owner[0]].activities if quantity == "activities" else economy.contracts
        names.append(economy.goods[last] if is_of_goods else things[last].name)
        return cls(quantity, index, tuple(names), *ends_and_price)

    @property
    def label(self) -> str:
        return f"{SYMBOLS[self.quantity]}[{','.join(self.names)}]"

    @property
    def value_today(self) -> list[float] | None:
        if self.price is None or self.low is None or self.high is None or math.isinf(self.high - self.low):
            return None
        return [self.price * self.low, self.price * self.high]

    def __str__(self) -> str:
        if self.low is None or self.high is None:
            return self.label
        if math.isinf(self.low):
            return f"{self.label} up to {self.high:.6g}"
        return f"{self.label} from {self.low:.6g} " + ("up" if math.isinf(self.high) else f"to {self.high:.6g}")

    def to_dict(self) -> dict[str, Any]:
        low, high = (None if end is None or math.isinf(end) else end for end in (self.low, self.high))
        ends = {"low": low, "high": high, "value_today": self.value_today}
        return {"label": self.label, "quantity": self.quantity, "names": list(self.names), **ends}


@dataclass(frozen=True)
class NotUnique:
    """What may differ between two descriptions of one equilibrium."""

    ranges: tuple[Range, ...] = ()
    reasons: tuple[str, ...] = ()
    """Phrases that name what is not unique among p, q and the plans, and say why."""
    state_prices: bool = False
    """Whether markets are incomplete, so that σ is not unique either."""

    @property
    def phrases(self) -> list[str]:
        return ["σ and p̃, since markets are incomplete"] * self.state_prices + list(self.reasons)

    @property
    def sentence(self) -> str:
        """Empty if p, q and the plans are unique."""
        return f"Not unique at this equilibrium: {'; '.join(self.reasons)}." if self.reasons else ""

    @property
    def sentence_with_ranges(self) -> str:
        known = [str(each) for each in self.ranges if each.low is not None][:MOST_RANGES]
        return f"{self.sentence} Ranges: {'; '.join(known)}." if known else self.sentence

    def marks(self, quantity: str, *index: int) -> bool:
        return (quantity, index) in self._places

    @cached_property
    def _places(self) -> set[tuple[str, tuple[int, ...]]]:
        return {(each.quantity, each.index) for each in self.ranges}

    def to_dict(self) -> dict[str, Any]:
        return {"not_unique": self.phrases, "ranges": [each.to_dict() for each in self.ranges]}

    def blocks(self, prefix: str = "") -> list[Block]:
        """The table of ranges, or just the sentence if no range is known."""
        known = [each for each in self.ranges if each.low is not None]
        if not known:
            marked = f" Those numbers are marked {MARK}." * bool(self.ranges)
            return [Paragraph(prefix + self.sentence + marked)] if self.reasons else []
        shown = known[:MOST_RANGES]
        valued = any(each.value_today for each in shown)
        rows: list[list[Cell]] = []
        for each in shown:
            ends = [each.low, each.high, *(each.value_today or (None, None))][: 4 if valued else 2]
            rows.append([each.quantity, ", ".join(each.names), *(end if end is None else Number(end) for end in ends)])
        note = f"{self.sentence} Other tables show one of the possible values."
        if len(shown) < len(self.ranges):
            note += f" {len(self.ranges) - len(shown):,} more are in --format json."
        header = ["quantity", "of", "from", "to", *["value today from", "value today to"] * valued]
        return [Table(f"{prefix}Not unique ({MARK})", header, rows, note=note)]


ALL_UNIQUE = NotUnique()
