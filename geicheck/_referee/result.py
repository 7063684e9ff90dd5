"""What one method found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from geicheck._core.candidate import Candidate, FirmPlan, Plan
from geicheck._core.economy import Economy
from geicheck._core.search import Iterate
from geicheck._referee import tables
from geicheck._referee.asset_markets import (
    AssetMarkets,
    BindingLimit,
    binding_limits,
    has_limits,
    interest_rate,
    or_none,
)
from geicheck._referee.critical_equilibria import Degeneracy, degeneracy, price_count
from geicheck._referee.ranges import NotUnique
from geicheck._referee.uniqueness import not_unique
from geicheck._support.arrays import Array
from geicheck._tables.model import Block, Document, Paragraph
from geicheck._verifier import RankDrop, pseudo_equilibrium

FEW_PRICES = 4
"""With no more prices than this, the test for a critical equilibrium is so cheap that it is always made."""
SMALL_ERRORS, LINEAR_STEPS = (1e-12, 1e-6), 6
"""Newton's method crosses these errors in a step or two, but takes this many or more near a critical equilibrium."""

Status: TypeAlias = Literal["equilibrium", "pseudo-equilibrium", "failed"]


@dataclass(frozen=True, eq=False, repr=False)
class Result(tables.Abridged):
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
    """p̃ and excess supply at each iteration of the attempt that led here. The last is this result's own."""
    _candidate: Candidate
    _cause: str = ""
    """For a failure, the sentences of its message that blame the economy."""

    @property
    def p(self) -> Array:
        """Spot prices, node × good, with p[n][0] = 1."""
        return self._candidate.p

    @property
    def q(self) -> Array:
        """Today's contract prices."""
        return self._candidate.q

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the rows of every table by node."""
        return self.economy.nodes

    @property
    def q_by_node(self) -> Array:
        """Contract prices, node × contract, with zeros at the last nodes."""
        return self._candidate.q_by_node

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
    def firms(self) -> tuple[FirmPlan, ...]:
        """What each firm makes less what it uses."""
        return self._candidate.firms

    @property
    def interest_rate(self) -> float | None:
        """Today's riskless rate in the numeraire, if the contracts set one."""
        return interest_rate(self.economy, self._candidate)

    def to_dict(self) -> dict[str, Any]:
        drop = self._rank_drop()
        return {
            "format": self.economy._format,
            "status": self.status,
            "message": self._full_message,
            "method": self.method,
            "tol": self.tol,
            **self._candidate.to_dict(),
            "interest_rate": self.interest_rate,
            **self._returns_and_profits(),
            "rank_drop": drop
            and {"rank": drop.rank, "generic_rank": drop.generic_rank, "transfers": drop.transfers.tolist()}
            | ({"node": self.nodes[drop.node]} if self.economy.tree.explicit else {}),
            "errors": dict(self.errors),
            "stats": dict(self.stats),
            "history": [_iterate_to_dict(iterate) for iterate in self.history],
            "economy": self.economy.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Result of {self.method} on {self.economy.name!r}: {self.status}>"

    def _returns_and_profits(self) -> dict[str, Any]:
        economy, markets = self.economy, AssetMarkets(self.economy, self._candidate)
        found: dict[str, Any] = {
            "contracts": [
                {
                    "name": contract.name,
                    "expected_return": or_none(markets.expected_returns[0, j]),
                    "premium": or_none(markets.premia[0, j]),
                }
                for j, contract in enumerate(economy.contracts)
            ]
        }
        if economy.tree.explicit:
            rates = np.where(economy.tree.has_children, economy.tree.on_nodes(markets.interest_rates), np.nan)
            found["interest_rate_by_node"] = list(map(or_none, rates.tolist()))
        if has_limits(economy):
            found["binding_limits"] = [each.to_dict(economy) for each in self._binding_limits]
        if self.firms:
            profits = np.nan_to_num((self._candidate.net * self.p).sum(axis=2)).tolist()
            found["firms"] = [
                {"name": firm.name, "net": firm.net.tolist(), "profit": profit}
                for firm, profit in zip(self.firms, profits, strict=True)
            ]
        return found

    @cached_property
    def _binding_limits(self) -> list[BindingLimit]:
        return binding_limits(self.economy, self._candidate, self.tol) if self.status == "equilibrium" else []

    @cached_property
    def _not_unique(self) -> NotUnique:
        return not_unique(self.economy, self._candidate, self.tol) if self.status == "equilibrium" else NotUnique()

    @cached_property
    def _degeneracy(self) -> Degeneracy | None:
        was_slow = sum(SMALL_ERRORS[0] < iterate.error < SMALL_ERRORS[1] for iterate in self.history) >= LINEAR_STEPS
        if self.status != "equilibrium" or not (was_slow or price_count(self.economy) <= FEW_PRICES):
            return None
        return degeneracy(self.economy, self._candidate, self.tol)

    @property
    def _full_message(self) -> str:
        """With the remarks that are worked out only when they are to be shown. A saved message has them already."""
        message, remark = self._with_degeneracy(self.message), self._not_unique.sentence_with_ranges
        return message if remark in message else f"{message} {remark}"

    @property
    def _remarks(self) -> dict[str, Any]:
        """The same, as data."""
        return self._not_unique.to_dict() | {"degenerate": self._degeneracy and self._degeneracy.to_dict()}

    def _with_degeneracy(self, message: str) -> str:
        """`message`, and then the remark on a critical equilibrium if this is one and it is not yet made."""
        found = self._degeneracy
        return message if found is None or found.message in message else f"{message} {found.message}"

    def _rank_drop(self) -> RankDrop | None:
        if self.status != "pseudo-equilibrium":
            return None
        return pseudo_equilibrium(self.economy, self._candidate, self.tol)

    def _document(self) -> Document:
        economy, answer, marks = self.economy, self._candidate, self._not_unique
        blocks: list[Block] = [
            Paragraph(self._with_degeneracy(self.message)),
            tables.description(economy),
            *tables.by_date(economy, answer),
            *tables.prices(economy, {self.method: answer}, marks),
            *(tables.returns(economy, answer, marks) if self.status == "equilibrium" else []),
            *tables.state_prices(economy, answer),
            *tables.plans(economy, answer, self._rank_drop(), marks),
            *tables.binding_limits(economy, self._binding_limits, marks),
            *marks.blocks(),
            tables.errors({self.method: (self.status, self.errors, self.stats)}, self.tol),
        ]
        return Document(f"{economy.name}: {self.status}", blocks)


def _iterate_to_dict(iterate: Iterate) -> dict[str, Any]:
    """A trial point may have overflowed, and JSON has no infinity, so such numbers become the largest double."""
    numbers = ("error", "p_tilde", "excess_supply")
    largest = np.finfo(float).max
    finite = {key: np.nan_to_num(getattr(iterate, key), nan=largest).tolist() for key in numbers}
    return {"restart": iterate.restart} | finite
