"""What others have printed for the bundled economies, and the outcome that checking each should have."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._files.economies import bundled_folder, bundled_names, bundled_path, load
from geicheck._support.arrays import Array, frozen

# A third written as "1/3" and as sixteen threes is the same number.
_SAME_NUMBER = 1e-14

_SIZES = ("goods", "agents", "contracts", "firms")
_NUMBERS = ("parents", "consumption_today", "agents", "contracts", "firms")
"""What an economy is, apart from its names."""

# Which quantities each key of a source's `tolerance` covers.
_TOLERANCE_KEYS = {"p": "prices", "q": "prices", "sigma": "prices", "portfolios": "portfolios"}


@dataclass(frozen=True, eq=False)
class Printed:
    """Numbers as a source prints them. The three arrays have one shape."""

    values: Array
    decimals: NDArray[np.int_]
    allowance: Array
    """How far the true value may lie from each: half a unit of the last digit, or the source's tolerance."""


@dataclass(frozen=True, eq=False)
class Published:
    """One printed solution of an economy. What the source does not print is None."""

    label: str
    source: str
    decimals: int
    """The precision of the most coarsely printed price."""
    note: str = ""
    stated_accuracy: float | None = None
    """The tolerance at which the source says that it stopped."""
    p: Printed | None = None
    """node × good."""
    q: Printed | None = None
    q_by_node: Printed | None = None
    """node × contract, on a tree."""
    sigma: Printed | None = None
    p_tilde: Printed | None = None
    """node × good."""
    prices_summing_to_one: Printed | None = None
    """node × good."""
    p_tilde_in_table: Printed | None = None
    """p̃ again, where a table repeats it with fewer digits."""
    q_in_table: Printed | None = None
    interest_percent: Printed | None = None
    """A scalar."""
    consumption: Printed | None = None
    """agent × node × good."""
    portfolios: Printed | None = None
    """z: agent × contract."""
    excess_supply: Printed | None = None
    """ES, physical: node × good."""
    contract_excess: Printed | None = None
    """EC: by contract."""

    @property
    def spot_prices(self) -> Printed | None:
        """p as printed, or else rescaled from other prices, with the allowance that their rounding leaves."""
        scaled = self.p_tilde or self.prices_summing_to_one
        if self.p is not None or scaled is None:
            return self.p
        values = scaled.values / scaled.values[:, :1]
        highest = (scaled.values + scaled.allowance) / (scaled.values - scaled.allowance)[:, :1]
        allowance = highest - values
        allowance[:, 0] = 0
        return Printed(frozen(values), scaled.decimals, frozen(allowance))


@dataclass(frozen=True, eq=False)
class Reference:
    """What is on record about a bundled economy."""

    name: str
    group: str
    """Its heading in the gallery."""
    description: str
    outcomes: tuple[str, ...]
    """The verdicts of `check` that are right for it."""
    published: tuple[Published, ...]
    note: str
    """What a source says of it in words."""


@cache
def reference(name: str) -> Reference:
    """The record of the bundled economy `name`."""
    text = (bundled_folder() / "published" / f"{name}.toml").read_text(encoding="utf-8")
    # Decimals keep trailing zeros, which carry the printed precision.
    data = tomllib.loads(text, parse_float=Decimal)
    published = tuple(map(_published, data.get("sources", ())))
    return Reference(name, data["group"], data["description"], tuple(data["outcomes"]), published, data.get("note", ""))


def reference_for(economy: Economy) -> Reference | None:
    """The record of the bundled economy that has the same numbers, whatever things are called."""
    for name in _names_by_size().get(tuple(len(getattr(economy, key)) for key in _SIZES), ()):
        if all(_same(getattr(economy, key), getattr(_bundled(name), key)) for key in _NUMBERS):
            return reference(name)
    return None


def published_for(economy: Economy) -> tuple[Published, ...]:
    """The printed solutions of this very economy: none for an edited copy of a bundled one."""
    record = reference_for(economy)
    return record.published if record else ()


def bundled_economies() -> dict[str, Economy]:
    return {name: _bundled(name) for name in bundled_names()}


@cache
def _bundled(name: str) -> Economy:
    # By path, since a file in the working directory may have a bundled economy's name.
    return load(bundled_path(name))


@cache
def _names_by_size() -> dict[tuple[int, ...], list[str]]:
    """Without validating the economies, which would slow down every check."""
    names: dict[tuple[int, ...], list[str]] = {}
    for name in bundled_names():
        data = tomllib.loads(bundled_path(name).read_text(encoding="utf-8"))
        names.setdefault(tuple(len(data.get(key, ())) for key in _SIZES), []).append(name)
    return names


def _same(ours: Any, theirs: Any) -> bool:
    if is_dataclass(ours) or is_dataclass(theirs):
        if type(ours) is not type(theirs):
            return False
        names = (field.name for field in fields(ours) if field.name not in ("name", "text"))
        return all(_same(getattr(ours, name), getattr(theirs, name)) for name in names)
    if isinstance(ours, Mapping):
        return ours.keys() == theirs.keys() and all(_same(ours[key], theirs[key]) for key in ours)
    if isinstance(ours, tuple):
        return len(ours) == len(theirs) and all(map(_same, ours, theirs))
    if ours is None or theirs is None or isinstance(ours, str | Fraction):
        return bool(ours == theirs)
    return np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=_SAME_NUMBER, atol=0)


def _published(entry: dict[str, Any]) -> Published:
    tolerance = entry.pop("tolerance", {})
    values: dict[str, Any] = {key: entry.pop(key) for key in ("label", "source", "decimals", "note") if key in entry}
    if "stated_accuracy" in entry:
        values["stated_accuracy"] = float(entry.pop("stated_accuracy"))
    for key, value in entry.items():
        values[key] = _printed(value, tolerance.get(_TOLERANCE_KEYS.get(key)))
    return Published(**values)


def _printed(numbers: Any, tolerance: Decimal | None) -> Printed:
    written = np.array(numbers, dtype=object)
    decimals = np.reshape([-int(Decimal(x).as_tuple().exponent) for x in written.flat], written.shape)
    decimals.flags.writeable = False
    allowance = 0.5 * 10.0**-decimals if tolerance is None else float(tolerance)
    return Printed(frozen(written), decimals, frozen(np.where(decimals > 0, allowance, 0)))
