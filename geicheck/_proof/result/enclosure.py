"""Intervals that hold an equilibrium's numbers, in plain decimals."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Interval:
    """The true value lies between `low` and `high`, both included."""

    low: Decimal
    high: Decimal

    def __float__(self) -> float:
        return float(self.low) / 2 + float(self.high) / 2

    def rounded(self, decimals: int) -> Decimal | None:
        """The true value, correctly rounded, or None if the interval straddles a boundary of rounding."""
        low, high = (round(Fraction(end) * 10**decimals) for end in (self.low, self.high))
        return Decimal(f"{low}e{-decimals}") if low == high else None

    def in_per_cent(self) -> "Interval":
        """Both ends times 100, exactly. Multiplying decimals would round them, and perhaps inwards."""
        return Interval(Decimal(f"{self.low:f}e2"), Decimal(f"{self.high:f}e2"))

    def as_doubles(self) -> list[float]:
        """Rounded outwards."""
        return [_outwards(self.low, -math.inf), _outwards(self.high, math.inf)]

    def as_strings(self) -> list[str]:
        return [f"{self.low:f}", f"{self.high:f}"]


Row: TypeAlias = tuple[Interval, ...]
Rows: TypeAlias = tuple[Row, ...]
Writer: TypeAlias = Callable[[Interval], list[Any]]


@dataclass(frozen=True)
class EnclosedPlan:
    """One agent's plan, with the shapes of a `Plan`."""

    name: str
    consumption: Rows
    retention: Rows
    activities_by_node: Rows
    long_by_node: Rows
    short_by_node: Rows
    portfolio_by_node: Rows

    @property
    def activities(self) -> Row:
        return self.activities_by_node[0]

    @property
    def long(self) -> Row:
        return self.long_by_node[0]

    @property
    def short(self) -> Row:
        return self.short_by_node[0]

    @property
    def portfolio(self) -> Row:
        return self.portfolio_by_node[0]


@dataclass(frozen=True)
class EnclosedFirm:
    name: str
    net: Rows


@dataclass(frozen=True)
class Enclosure:
    """One equilibrium, with the shapes of a `Candidate`."""

    p: Rows
    q_by_node: Rows
    interest_rate: Interval | None
    sigma: Row | None
    """One agent's own state prices. None if nobody's need give q, as with issuing costs."""
    p_tilde: Rows | None
    plans: tuple[EnclosedPlan, ...]
    firms: tuple[EnclosedFirm, ...]
    nodes: tuple[str, ...] | None
    """Their names, if the economy was written as a tree."""

    @property
    def q(self) -> Row:
        return self.q_by_node[0]

    def to_dict(self, write: Writer) -> dict[str, Any]:
        def plain(part: object, names: Iterable[str]) -> dict[str, Any]:
            return {name: _plain(getattr(part, name), write) for name in names}

        choices = ["activities", "long", "short", "portfolio"]
        by_node = [f"{choice}_by_node" for choice in choices if self.nodes]
        data = plain(
            self, ["p", "q", "interest_rate", "sigma", "p_tilde", *(["nodes", "q_by_node"] * bool(self.nodes))]
        )
        data["agents"] = [plain(plan, ["name", "consumption", "retention", *choices, *by_node]) for plan in self.plans]
        return data | ({"firms": [plain(firm, ["name", "net"]) for firm in self.firms]} if self.firms else {})


def _plain(part: Any, write: Writer) -> Any:
    if isinstance(part, Interval):
        return write(part)
    return [_plain(item, write) for item in part] if isinstance(part, tuple) else part


def _outwards(end: Decimal, direction: float) -> float:
    """A double beyond `end`, both as the binary number that it is and as the decimal that JSON shows."""
    double = float(end)
    beyond = max if direction > 0 else min
    while any(beyond(reading, end) != reading for reading in (Decimal.from_float(double), Decimal(repr(double)))):
        double = math.nextafter(double, direction)
    return double
