"""What one method found."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._core.search import Iterate
from geicheck._referee import views
from geicheck._referee.interest import interest_rate
from geicheck._support.arrays import Array
from geicheck._tables.model import Block, Document, Paragraph
from geicheck._tables.presentable import Presentable
from geicheck._verifier import RankDrop, pseudo_equilibrium

FORMAT = 1

Status: TypeAlias = Literal["equilibrium", "pseudo-equilibrium", "failed"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Presentable):
    """One method's answer, in the terms of the original economy. A failure holds the best point reached."""

    economy: Economy
    method: str
    tol: float
    status: Status
    """"equilibrium" only if the verifier accepted the answer at `tol`."""
    message: str
    errors: dict[str, float]
    """The verifier's largest violation of each condition."""
    stats: dict[str, float]
    """The work done, over all restarts."""
    history: tuple[Iterate, ...]
    """p̃ and excess supply at each iteration of the attempt that led here."""
    _candidate: Candidate

    @property
    def p(self) -> Array:
        """Spot prices, node × good, with p[n][0] = 1."""
        return self._candidate.p

    @property
    def q(self) -> Array:
        """Contract prices."""
        return self._candidate.q

    @property
    def sigma(self) -> Array | None:
        """σ: one positive vector of state prices that rationalises q, if there is one."""
        return self._candidate.sigma

    @property
    def p_tilde(self) -> Array | None:
        """p̃: the modified prices that go with `sigma`, node × good."""
        return self._candidate.p_tilde

    @property
    def agents(self) -> tuple[Plan, ...]:
        """The plan of each agent type, per head."""
        return self._candidate.plans

    @property
    def interest_rate(self) -> float | None:
        """The riskless rate in the numeraire, if the contracts set one."""
        return interest_rate(self.economy, self._candidate)

    def to_dict(self) -> dict[str, Any]:
        drop = self._rank_drop()
        return {
            "format": FORMAT,
            "status": self.status,
            "message": self.message,
            "method": self.method,
            "tol": self.tol,
            **self._candidate.to_dict(),
            "interest_rate": self.interest_rate,
            "rank_drop": drop
            and {"rank": drop.rank, "generic_rank": drop.generic_rank, "transfers": drop.transfers.tolist()},
            "errors": dict(self.errors),
            "stats": dict(self.stats),
            "history": [_iterate_to_dict(iterate) for iterate in self.history],
            "economy": self.economy.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self.economy.name!r}: {self.status}>"

    def _rank_drop(self) -> RankDrop | None:
        if self.status != "pseudo-equilibrium":
            return None
        return pseudo_equilibrium(self.economy, self._candidate, self.tol)

    def _document(self) -> Document:
        economy, answer = self.economy, {self.method: self._candidate}
        blocks: list[Block] = [
            Paragraph(self.message),
            views.description(economy),
            *views.prices(economy, answer),
            *views.state_prices(economy, self._candidate),
            *views.plans(economy, self._candidate, self._rank_drop()),
            views.errors({self.method: (self.status, self.errors, self.stats)}, self.tol),
        ]
        return Document(f"{economy.name}: {self.status}", blocks)


def _iterate_to_dict(iterate: Iterate) -> dict[str, Any]:
    """A trial point may have overflowed, and JSON has no infinity, so such numbers become the largest double."""
    numbers = ("error", "p_tilde", "excess_supply")
    largest = np.finfo(float).max
    finite = {key: np.nan_to_num(getattr(iterate, key), nan=largest).tolist() for key in numbers}
    return {"restart": iterate.restart} | finite
