"""One source's numbers, by quantity, and the table cell that each of them makes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import NotUnique, interest_rate
from geicheck._referee.ranges import MARK
from geicheck._support.arrays import Array
from geicheck._tables.cells import digits
from geicheck._tables.model import Number
from geicheck._verifier import judge

Quantities: TypeAlias = Mapping[str, Array]
"""Arrays under the names that a `Published` gives them. What a source does not determine is absent."""

PRICES = ("p", "q", "q_by_node", "sigma", "p_tilde")
MOST_DECIMALS = 6
"""Of a price. Answers verified at 1e-9 are safe to this many, even where payoffs are badly conditioned."""
# A value that lies on a boundary of rounding, such as 0.125 at two decimals, is decided at the next decimal.
_SPARE_DECIMALS = 2


@dataclass(frozen=True, eq=False)
class Column:
    """What one block or column of a table shows."""

    label: str
    values: Quantities
    decimals: int = MOST_DECIMALS
    """Of a price. As in the paper, a quantity has one fewer."""
    radii: Quantities | None = None
    """For a proved equilibrium: the true values lie within these distances."""
    marks: Mapping[str, Any] = field(default_factory=dict)
    """Arrays of strings, by quantity."""
    places: Mapping[str, int] = field(default_factory=dict)
    """The decimals of those quantities that do not follow from `decimals`."""

    def marking(self, economy: Economy, not_unique: NotUnique) -> "Column":
        """With a mark on each number that is not unique."""
        marks = {name: np.full(np.shape(values), "") for name, values in self.values.items()}
        for each in not_unique.ranges:
            name, index = each.quantity, each.index
            if name in ("q", "portfolio", "activities"):
                *owner, node, last = index
                if node:
                    name = f"{name}_by_node"
                elif name == "activities":
                    index = (sum(len(agent.activities) for agent in economy.agents[: owner[0]]) + last,)
                else:
                    name, index = ("portfolios" if owner else "q"), (*owner, last)
            if name in marks:
                marks[name][index] = MARK
        return replace(self, marks=marks)

    def cell(self, name: str, index: tuple[int, ...], scales: Quantities) -> Number | None:
        if name not in self.values or np.isnan(value := float(self.values[name][index])):
            return None
        # A rate in per cent has its digits two places further to the left.
        fewer = 0 if name in PRICES else 2 if name == "interest_percent" else 1
        decimals = self.places.get(name, self.decimals - fewer)
        scale = float(np.broadcast_to(scales[name], self.values[name].shape)[index])
        mark = str(self.marks[name][index]) if name in self.marks else ""
        number = Number(value, f".{decimals}f", mark, scale)
        return number if self.radii is None else _proved(number, decimals, float(self.radii[name][index]))


def _proved(number: Number, decimals: int, radius: float) -> Number | None:
    """The number rounded to digits that hold at both ends of its interval, and so for the true value."""
    ends = (number.value - radius, number.value + radius)
    scale = max(number.scale or 0.0, *map(abs, ends))
    for places in range(decimals, decimals + _SPARE_DECIMALS + 1):
        rounded = replace(number, spec=f".{places}f", scale=scale)
        low, high = (digits(replace(rounded, value=end)) for end in ends)
        if low == high:
            return replace(rounded, value=float(low))
    return None


def quantities(economy: Economy, point: Candidate) -> dict[str, Array]:
    """The prices of `point`, and if it has plans, those and the markets' balance."""
    rate = interest_rate(economy, point)
    found = {
        "p": point.p,
        "q": point.q,
        "q_by_node": point.q_by_node if economy.tree.depth > 1 else None,
        "sigma": point.sigma,
        "p_tilde": point.p_tilde if economy.states else point.p,
        "interest_percent": None if rate is None else 100 * rate,
    }
    if point.plans:
        balance = judge(economy, point, 0.0)
        found |= plan_quantities(point.plans)
        found |= {"excess_supply": balance.excess_supply, "contract_excess": balance.contract_excess}
    return {name: np.asarray(values, dtype=float) for name, values in found.items() if values is not None}


def plan_quantities(plans: Any) -> dict[str, Any]:
    """Plans, of numbers or of intervals, stacked by agent. Activities are all in one list."""
    return {
        "consumption": [plan.consumption for plan in plans],
        "retention": [plan.retention for plan in plans],
        "portfolios": [plan.portfolio for plan in plans],
        "activities": [level for plan in plans for level in plan.activities],
    }


def typical_sizes(economy: Economy) -> dict[str, Array]:
    """The size against which to read each quantity, in the economy's own units."""
    supply = np.tensordot(economy.counts, economy.endowments, 1) + np.abs(economy.dividends)
    goods = _or_one(supply.max(axis=0) / economy.counts.sum())
    spot = goods[0] / goods
    contracts = _or_one((np.abs(economy.deliveries) @ spot).max(axis=1, initial=0))
    inputs = _or_one(np.array([each.input @ spot for agent in economy.agents for each in agent.activities]))
    return (
        dict.fromkeys(("consumption", "retention", "excess_supply"), goods)
        | dict.fromkeys(("p", "p_tilde"), spot)
        | dict.fromkeys(("portfolios", "contract_excess"), goods[0] / contracts)
        | dict.fromkeys(("sigma", "interest_percent"), np.ones(()))
        | {"q": contracts, "q_by_node": contracts, "activities": goods[0] / inputs}
    )


def _or_one(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, 1.0)
