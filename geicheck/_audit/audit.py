"""What an audit found."""

from dataclasses import asdict, dataclass
from enum import Enum
from typing import Any, Literal, NamedTuple

import numpy as np

from geicheck._audit import sections
from geicheck._audit.completion import within_reach
from geicheck._audit.nearest import Nearest
from geicheck._audit.rounding import Digits
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._referee import views
from geicheck._support.arrays import Array
from geicheck._tables.model import Block, Document, Paragraph
from geicheck._tables.presentable import Presentable
from geicheck._verifier import Arbitrage, Judgement, RankDrop

FORMAT = 1


class Explanation(NamedTuple):
    """Why a candidate was rejected, in sentences that go around the verifier's."""

    cause: str = ""
    """A mistake in the plans. The verifier's finding is only its symptom, so this comes first."""
    rounding: str = ""
    """Whether more digits would help."""


class Origin(Enum):
    """Where the plans that were judged come from."""

    GIVEN = "The plans are the candidate's own."
    DEMANDS = "The plans are the optimal ones at the candidate's prices that clear markets best."
    NEAREST = "The plans are the nearest equilibrium's, which are optimal at these prices to within the tolerance."
    PORTFOLIOS = "The portfolios are the candidate's own. The other choices are those of optimal plans at its prices."
    NO_TRADE = "The plans are to consume the endowments, which is optimal at these prices to within the tolerance."
    ENDOWMENTS = "No best plans were found at these prices, so the errors are those of consuming the endowments."


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Presentable):
    """The verdict on a candidate, with the evidence. `to_dict()` has the details."""

    economy: Economy
    tol: float
    _candidate: Candidate
    _origin: Origin
    _judgement: Judgement
    _gains: Array | None
    _obstacle: str
    """Why there is no best plan, and so no gain, if there is none."""
    _arbitrage: Arbitrage | None
    _rank_drop: RankDrop | None
    _nearest: Nearest | None
    _explanation: Explanation
    _digits: dict[str, Digits]

    @property
    def verdict(self) -> Literal["equilibrium", "not-equilibrium"]:
        return "equilibrium" if self._judgement.accepted else "not-equilibrium"

    @property
    def message(self) -> str:
        """The worst violation, its likely cause, and whether rounding explains it."""
        sentences = [
            self._explanation.cause,
            self._obstacle if self._origin is Origin.ENDOWMENTS else self._judgement.message,
            self._arbitrage.message if self._arbitrage else "",
            sections.rank_drop(self._rank_drop) if self._rank_drop else "",
            self._explanation.rounding,
        ]
        return " ".join(filter(None, sentences))

    @property
    def errors(self) -> dict[str, float]:
        """The verifier's largest violation of each condition."""
        return dict(self._judgement.errors)

    @property
    def excess_supply(self) -> Array:
        """Physical excess supply, without contract deliveries: node × good."""
        return self._judgement.excess_supply

    @property
    def contract_excess(self) -> Array:
        """Total long less total short, by contract."""
        return self._judgement.contract_excess

    @property
    def agents(self) -> tuple[Plan, ...]:
        """The plans that were judged: the candidate's own, or optimal ones at its prices."""
        return self._candidate.plans

    def to_dict(self) -> dict[str, Any]:
        nearest, judgement = self._nearest, self._judgement
        gains = [None] * len(self.agents) if self._gains is None else self._gains.tolist()
        return {
            "format": FORMAT,
            "verdict": self.verdict,
            "message": self.message,
            "tol": self.tol,
            "errors": self.errors,
            "worst": {name: words for name, words in judgement.worst.items() if self.errors[name] > self.tol},
            "excess_supply": self.excess_supply.tolist(),
            "contract_excess": self.contract_excess.tolist(),
            "p": self._candidate.p.tolist(),
            "q": self._candidate.q.tolist(),
            "agents": [plan.to_dict() for plan in self.agents],
            "gains": gains,
            "arbitrage": self._arbitrage and self._arbitrage.to_dict(),
            "sigma_fits": judgement.sigma_fits,
            "nearest": nearest
            and {
                "p": nearest.equilibrium.p.tolist(),
                "q": nearest.equilibrium.q.tolist(),
                "distance": nearest.distance,
            },
            "rounding": {key: asdict(digits) for key, digits in self._digits.items()} or None,
        }

    @np.errstate(all="ignore")
    def _document(self) -> Document:
        economy, point, judgement = self.economy, self._candidate, self._judgement
        has_plans = self._origin is not Origin.ENDOWMENTS
        # Consumption that was computed for given portfolios is optimal by construction, so it shows no gain.
        has_gains = has_plans and self._origin is not Origin.PORTFOLIOS
        blocks: list[Block] = [
            Paragraph(self.message),
            Paragraph(f"{views.description(economy).text} {self._origin.value}"),
            sections.errors(judgement, self.tol),
            *(sections.markets(economy, judgement) if has_plans else []),
            *(sections.gains(economy, self._gains, self._obstacle) if has_gains else []),
            *sections.arbitrage(economy, self._arbitrage),
            *sections.state_prices(economy, point, judgement),
        ]
        if within_reach(point):
            blocks += sections.nearest(economy, point, self._nearest)
            blocks += sections.rounding(self._digits)
            blocks += views.plans(economy, point) if has_plans else []
        return Document(f"{economy.name}: {self.verdict}", blocks)
