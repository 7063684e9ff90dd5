"""Intervals that hold an equilibrium's numbers, in plain decimals."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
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
    activities: Row
    long: Row
    short: Row
    portfolio: Row


@dataclass(frozen=True)
class Enclosure:
    """One equilibrium, with the shapes of a `Candidate`."""

    p: Rows
    q: Row
    interest_rate: Interval | None
    sigma: Row | None
    """The first agent's own state prices. None with issuing costs, where they need not give q."""
    p_tilde: Rows | None
    plans: tuple[EnclosedPlan, ...]

    def to_dict(self, write: Writer) -> dict[str, Any]:
        data = _plain(self, write)
        data["agents"] = data.pop("plans")
        return data


def _plain(part: Any, write: Writer) -> Any:
    if isinstance(part, Interval):
        return write(part)
    if isinstance(part, tuple):
        return [_plain(item, write) for item in part]
    if isinstance(part, Enclosure | EnclosedPlan):
        return {field.name: _plain(getattr(part, field.name), write) for field in fields(part)}
    return part


def _outwards(end: Decimal, direction: float) -> float:
    """A double beyond `end`, both as the binary number that it is and as the decimal that JSON shows."""
    double = float(end)
    beyond = max if direction > 0 else min
    while any(beyond(reading, end) != reading for reading in (Decimal.from_float(double), Decimal(repr(double)))):
        double = math.nextafter(double, direction)
    return double
