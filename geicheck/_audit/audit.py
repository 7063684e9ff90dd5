"""`Audit`: the verdict on a candidate with its evidence, as attributes, as JSON and as a document."""

from dataclasses import asdict, dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, Literal

import numpy as np

from geicheck._audit import tables
from geicheck._audit.explanation import Explanation
from geicheck._audit.nearest import Nearest
from geicheck._audit.optimal_plans import is_computable
from geicheck._audit.rounding import Digits
from geicheck._core.candidate import Candidate, FirmPlan, Plan
from geicheck._core.economy import Economy
from geicheck._referee import NotUnique, not_unique, with_assumptions
from geicheck._referee import tables as result_tables
from geicheck._referee.asset_markets import BindingLimit, binding_limits, has_limits
from geicheck._support.arrays import Array
from geicheck._tables.model import Block, Document, Paragraph
from geicheck._verifier import Arbitrage, Judgement, RankDrop


class PlanSource(Enum):
    """Where the plans that were judged come from."""

    GIVEN = "The plans are the candidate's own."
    DEMANDS = "The plans are the optimal ones at the candidate's prices that clear markets best."
    NEAREST = "The plans are the nearest equilibrium's, which are optimal at these prices to within the tolerance."
    PORTFOLIOS = "The portfolios are the candidate's own. The other choices are those of optimal plans at its prices."
    NO_TRADE = "The plans are to consume the endowments, which is optimal at these prices to within the tolerance."
    ENDOWMENTS = "No best plans were found at these prices, so the errors are those of consuming the endowments."


@dataclass(frozen=True, eq=False, repr=False)
class Audit(result_tables.Abridged):
    """The verdict on a candidate, with the evidence. `to_dict()` has the details."""

    economy: Economy
    tol: float
    _candidate: Candidate
    _plan_source: PlanSource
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
        """Any mistake in the plans, the worst violation, and whether rounding explains it."""
        sentences = [
            self._explanation.cause,
            self._obstacle if self._plan_source is PlanSource.ENDOWMENTS else self._judgement.message,
            self._arbitrage.message if self._arbitrage else "",
            tables.rank_drop(self._rank_drop) if self._rank_drop else "",
            self._explanation.rounding,
        ]
        return with_assumptions(self.economy, " ".join(filter(None, sentences)))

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
        """Total long less total short and supply, by contract: today's."""
        return self._judgement.contract_excess

    @property
    def agents(self) -> tuple[Plan, ...]:
        """The plans that were judged: the candidate's own, or optimal ones at its prices."""
        return self._candidate.plans

    @property
    def firms(self) -> tuple[FirmPlan, ...]:
        """The same for the firms."""
        return self._candidate.firms

    def to_dict(self) -> dict[str, Any]:
        nearest, judgement = self._nearest, self._judgement
        limits = [each.to_dict(self.economy) for each in self._binding_limits]
        return {
            "format": self.economy._format,
            "verdict": self.verdict,
            "message": self.message,
            "tol": self.tol,
            "errors": self.errors,
            "worst": {name: words for name, words in judgement.worst.items() if self.errors[name] > self.tol},
            "excess_supply": self.excess_supply.tolist(),
            "contract_excess": self.contract_excess.tolist(),
            **(
                {"contract_excess_by_node": judgement.contract_excess_by_node.tolist()}
                if self.economy.tree.explicit
                else {}
            ),
            **_without(replace(self._candidate, sigma=None).to_dict(), "sigma", "p_tilde"),
            **({"binding_limits": limits} if has_limits(self.economy) else {}),
            "gains": [None] * len(self.agents) if self._gains is None else self._gains.tolist(),
            "arbitrage": self._arbitrage and self._arbitrage.to_dict(),
            "sigma_fits": judgement.sigma_fits,
            "nearest": nearest
            and _without(
                replace(nearest.equilibrium, plans=(), firms=()).to_dict(), "sigma", "p_tilde", "agents", "nodes"
            )
            | {"distance": nearest.distance},
            "rounding": {key: asdict(digits) for key, digits in self._digits.items()} or None,
            **self._not_unique.to_dict(),
        }

    @cached_property
    def _not_unique(self) -> NotUnique:
        """For an accepted candidate. Rounded prices may hide a tie, so the nearest equilibrium is examined."""
        exact = self._nearest.equilibrium if self._nearest else self._candidate
        return not_unique(self.economy, exact, self.tol) if self._judgement.accepted else NotUnique()

    @cached_property
    def _binding_limits(self) -> list[BindingLimit]:
        return binding_limits(self.economy, self._candidate, self.tol) if self._judgement.accepted else []

    @np.errstate(all="ignore")
    def _summary(self) -> Document:
        """The verdict with its cause. Then the equilibrium, or else what fails and where the right prices are."""
        economy, point, blocks = self.economy, self._candidate, self._opening()
        closing = "--verbose shows the rest."
        if self._judgement.accepted:
            blocks += result_tables.overview(economy, point, self._not_unique, self._binding_limits)
            closing = f"{tables.digits_right(self._digits_shown)} {closing}".lstrip()
        else:
            blocks.append(tables.errors(self._judgement, self.tol, only_failing=True))
            if is_computable(point) and self._explanation.cause:
                blocks += self._positions()
            elif is_computable(point):
                blocks += (
                    tables.beside_nearest(economy, point, self._nearest)
                    + self._positions()
                    + tables.rounding(self._digits_shown)
                )
        document = Document(f"{economy.name}: {self.verdict}", [*blocks, Paragraph(closing)])
        return result_tables.abridged(document, result_tables.MOST_SUMMARY_ROWS)

    @property
    def _digits_shown(self) -> dict[str, Digits]:
        """With one good, p is 1 whether or not it was given."""
        return {key: each for key, each in self._digits.items() if key != "p" or len(self.economy.goods) > 1}

    def _positions(self) -> list[Block]:
        if self._plan_source is PlanSource.ENDOWMENTS:
            return []
        label = "demanded at these prices" if self._plan_source is PlanSource.DEMANDS else "candidate"
        return tables.positions(self.economy, self._candidate, label, self._nearest)

    def _opening(self) -> list[Block]:
        description = result_tables.description(self.economy).text
        return [Paragraph(self.message), Paragraph(f"{description} {self._plan_source.value}")]

    @np.errstate(all="ignore")
    def _document(self) -> Document:
        economy, point, judgement = self.economy, self._candidate, self._judgement
        has_plans = self._plan_source is not PlanSource.ENDOWMENTS
        # Consumption that was computed for given portfolios is optimal by construction, so it shows no gain.
        has_gains = has_plans and self._plan_source is not PlanSource.PORTFOLIOS
        blocks: list[Block] = [
            *self._opening(),
            tables.errors(judgement, self.tol),
            *(tables.markets(economy, judgement) if has_plans else []),
            *(tables.gains(economy, self._gains, self._obstacle) if has_gains else []),
            *tables.arbitrage(economy, self._arbitrage),
            *tables.state_prices(economy, point, judgement),
        ]
        if is_computable(point):
            blocks += tables.beside_nearest(economy, point, self._nearest)
            blocks += ([] if judgement.accepted else self._positions()) + tables.distance(self._nearest)
            blocks += tables.rounding(self._digits_shown)
            blocks += result_tables.plans(economy, point, None, self._not_unique) if has_plans else []
            blocks += result_tables.binding_limits(economy, self._binding_limits, self._not_unique)
            blocks += self._not_unique.blocks()
        return Document(f"{economy.name}: {self.verdict}", blocks)


def _without(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}
