"""Prices and plans that somebody proposes as an equilibrium, in the terms of the original economy."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from geicheck._support.arrays import Array, frozen


@dataclass(frozen=True, eq=False)
class Plan:
    """What one agent of a type does."""

    name: str
    consumption: Array
    """c: node × good."""
    retention: Array
    """w: node × good."""
    activities: Array
    """y: one level for each of the agent's activities."""
    long: Array
    """z⁺: units bought of each contract."""
    short: Array
    """z⁻: units sold of each contract."""

    @property
    def portfolio(self) -> Array:
        """z = z⁺ − z⁻."""
        return self.long - self.short

    @property
    def _choices(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name} | {name: choice.tolist() for name, choice in self._choices.items()}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A proposed equilibrium. Nothing about it is known to be true but its shapes."""

    p: Array
    """Spot prices, node × good, with p[n][0] = 1."""
    q: Array
    """Contract prices, in today's numeraire."""
    sigma: Array | None = None
    """σ: state prices that are claimed to rationalise q, if any are."""
    plans: tuple[Plan, ...] = ()
    """One for each agent type, or none when only prices are proposed."""

    @property
    def p_tilde(self) -> Array | None:
        """p̃: today's prices, then σ_ξ p_ξ."""
        if self.sigma is None:
            return None
        return np.concatenate([[1.0], self.sigma])[:, None] * self.p

    def frozen(self) -> "Candidate":
        """A copy that nobody can write to."""
        plans = tuple(Plan(plan.name, *map(frozen, plan._choices.values())) for plan in self.plans)
        return Candidate(frozen(self.p), frozen(self.q), None if self.sigma is None else frozen(self.sigma), plans)

    def to_dict(self) -> dict[str, Any]:
        p_tilde = self.p_tilde
        return {
            "p": self.p.tolist(),
            "q": self.q.tolist(),
            "sigma": None if self.sigma is None else self.sigma.tolist(),
            "p_tilde": None if p_tilde is None else p_tilde.tolist(),
            "agents": [plan.to_dict() for plan in self.plans],
        }
