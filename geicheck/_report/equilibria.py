"""The equilibria against which a report measures its sources, proved where that can be done."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._proof import Enclosure, prove
from geicheck._referee import NotUnique, allocation_gap, not_unique, same_equilibrium
from geicheck._report.columns import MOST_DECIMALS, Column, plan_quantities, quantities, typical_sizes
from geicheck._support.arrays import Array

# Below this part of its typical size a price is that of a free good, and has no relative error.
_FREE = 1e-9
# The cost of a proof grows with the cube of the number of amounts, agents × nodes × goods.
_MOST_AMOUNTS = 400
_TOO_LARGE = "A report attempts no proof of an economy this large, but `geicheck prove` does."


@dataclass(frozen=True, eq=False)
class Equilibrium:
    name: str
    point: Candidate
    """As the verifier accepted it."""
    column: Column
    not_unique: NotUnique
    unproved: str = ""
    """Why there is no proof, if one was attempted."""
    plans_not_unique: bool = False
    """Whether the proof had to choose among plans that are equally good."""

    @property
    def proved(self) -> bool:
        return self.column.radii is not None


def distinct(economy: Economy, points: Iterable[Candidate], tol: float, proofs: bool) -> list[Equilibrium]:
    """Verified `points` without repeats, in order of price."""
    kept: list[Candidate] = []
    for point in points:
        if not any(same_equilibrium(economy, point, other, tol) for other in kept):
            kept.append(point)
    kept.sort(key=lambda point: np.append(point.p, point.q_by_node).round(MOST_DECIMALS).tolist())
    names = ["equilibrium"] if len(kept) == 1 else [f"equilibrium {number + 1}" for number in range(len(kept))]
    return [_examine(economy, name, point, tol, proofs) for name, point in zip(names, kept, strict=True)]


def distance(economy: Economy, point: Candidate, equilibrium: Equilibrium) -> dict[str, float]:
    """A verified answer's largest relative gaps from its equilibrium, in what that determines."""
    values, sizes = equilibrium.column.values, typical_sizes(economy)
    determined: dict[str, Any] = {"p": values["consumption"].any(axis=0), "q": ~economy.issuing_costs.any(axis=1)}
    for each in equilibrium.not_unique.ranges:
        if each.quantity == "q" and not each.index[0]:
            determined["q"][each.index[1]] = False
    gaps = {}
    for name, where in determined.items():
        priced = where & (np.abs(values[name]) > _FREE * sizes[name])
        gaps[name] = float(np.abs(getattr(point, name)[priced] / values[name][priced] - 1).max(initial=0))
    if equilibrium.plans_not_unique or any(each.quantity == "consumption" for each in equilibrium.not_unique.ranges):
        return gaps
    plans = (replace(plan, consumption=own) for plan, own in zip(point.plans, values["consumption"], strict=True))
    return gaps | {"consumption": allocation_gap(economy, point, replace(point, plans=tuple(plans)))}


def _examine(economy: Economy, name: str, point: Candidate, tol: float, proofs: bool) -> Equilibrium:
    is_too_large = proofs and economy.endowments.size > _MOST_AMOUNTS
    proof = prove(economy, point) if proofs and not is_too_large else None
    found = not_unique(economy, point, tol)
    if proof is None or proof._enclosure is None:
        column = Column(name, quantities(economy, point)).marking(economy, found)
        return Equilibrium(name, point, column, found, proof.reason if proof else _TOO_LARGE * is_too_large)
    column = _enclosed(f"{name} (proved)", proof._enclosure).marking(economy, found)
    return Equilibrium(name, point, column, found, plans_not_unique=bool(proof.to_dict()["choices"]))


def _enclosed(label: str, enclosure: Enclosure) -> Column:
    intervals = {
        name: getattr(enclosure, name) for name in ("p", "q", "q_by_node", "sigma", "p_tilde", "interest_rate")
    }
    values: dict[str, Array] = {}
    radii: dict[str, Array] = {}
    for name, table in (intervals | plan_quantities(enclosure.plans)).items():
        if table is not None:
            entries = np.array(table, dtype=object)
            low, high = np.reshape([entry.as_doubles() for entry in entries.flat], (-1, 2)).T
            values[name] = (low / 2 + high / 2).reshape(entries.shape)
            # The whole width, and a few roundings more, cover this midpoint's error and that of a later product.
            radii[name] = (high - low + 4 * np.spacing(np.abs(high))).reshape(entries.shape)
    if "interest_rate" in values:
        for part in (values, radii):
            part["interest_percent"] = np.asarray(100 * part.pop("interest_rate"))
    # The theorem clears every contract, and every good with a positive price, exactly.
    values["excess_supply"] = np.where(values["p"] > radii["p"], 0.0, np.nan)
    values["contract_excess"] = np.zeros_like(values["q"])
    radii |= {name: np.zeros_like(values[name]) for name in ("excess_supply", "contract_excess")}
    return Column(label, values, radii=radii)
