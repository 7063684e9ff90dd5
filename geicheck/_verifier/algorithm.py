"""The verifier from top to bottom. Prices (p, q) and plans are an equilibrium if these conditions hold:

    goods        supply ≥ use of each good at each node, with equality where its price is positive
    signs        every quantity and position is within its bounds, and no spot price is negative
    budget       each agent spends its income at each node
    optimality   each agent's first-order conditions hold, at some multipliers
    contracts    positions add up to the supply, at each node that has children
    pricing      q allows no arbitrage that has no limit, and a σ that is claimed gives q
    firms        each firm's plan is feasible and makes the greatest profit (if there are firms)

Each violation is divided by a yardstick, and `accounts/ledger.py` says why no claim gains by inflating one. The
candidate is accepted if all errors are at most `tol`. docs/verifier.md says what that guarantees.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._support.arrays import Array
from geicheck._support.messages import listed
from geicheck._verifier.accounts import feasibility
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.causes import likely_cause
from geicheck._verifier.optimality.assessment import assess_optimality
from geicheck._verifier.optimality.firms import firms_violation
from geicheck._verifier.prices.state_prices import arbitrage_violation, sigma_violation
from geicheck._verifier.rank_drop.directions import disagreement
from geicheck._verifier.rank_drop.leverage import leverage
from geicheck._verifier.violation import NONE, Violation, finite, worst

# An infeasible plan is seldom optimal, so these lead the message, unless their error is below this part of the worst.
FEASIBILITY, MINOR = ("signs", "budget", "goods", "contracts"), 1e-2


@dataclass(frozen=True, eq=False)
class Judgement:
    accepted: bool
    errors: dict[str, float]
    """The largest violation of each condition, free of units."""
    worst: dict[str, str]
    """Where each of those lies, in words; empty for an error of zero."""
    message: str
    cause: str
    """For a rejection, sentences on a fault of the economy that the point suggests, with a remedy. Often empty."""
    satiated: tuple[str, ...]
    """Agents at or beyond their bliss point."""
    assumed_concave: tuple[str, ...]
    """Agents and firms whose formulas are concave only by `assume_concave`. An acceptance rests on that."""
    supply: Array
    """Endowments, dividends, the returns of storage and activities, and the firms' net output: node × good."""
    excess_supply: Array
    """Physical, without contract deliveries: node × good."""
    contract_excess_by_node: Array
    """Total positions less supply: node × contract."""
    personal_state_prices: Array
    """π: what each agent would pay at a state's parent for a unit of numeraire in that state, agent × state."""
    shadow_prices: Array
    """What an agent would pay, at a node, to hold one more unit of a contract beyond a limit: agent × node × contract.

    It is positive where `max_holding` binds, negative where `min_holding` does, and otherwise 0.
    """
    profits: Array
    """firm × node."""
    sigma_fits: bool | None
    """Whether the claimed σ is positive and rationalises q, if one is claimed."""

    @property
    def contract_excess(self) -> Array:
        """Today's."""
        return self.contract_excess_by_node[0]


@np.errstate(all="ignore")
def judge(economy: Economy, candidate: Candidate, tol: float) -> Judgement:
    """Accept `candidate`, which must have plans, if it violates no condition of equilibrium by more than `tol`."""
    ledger = Ledger(economy, candidate)
    optimality = assess_optimality(ledger, tol)
    claim = NONE if candidate.sigma is None else sigma_violation(ledger, candidate.sigma)
    violations = {
        "goods": feasibility.goods_violation(ledger),
        "signs": feasibility.signs_violation(ledger),
        "budget": feasibility.budget_violation(ledger),
        "optimality": optimality.violation,
        "contracts": feasibility.contracts_violation(ledger),
        "pricing": worst(arbitrage_violation(ledger, optimality.mean_state_prices), claim),
    }
    if economy.firms:
        violations["firms"] = firms_violation(ledger, tol)
    # Near a rank drop, agents may value a portfolio very differently and yet each contract almost alike.
    if not optimality.satiated:
        violations["optimality"] = worst(optimality.violation, disagreement(optimality))
    # These two magnify the other errors, so they would only blur the account of a point that they reject.
    if worst(*violations.values()).size <= tol:
        residual = max(violations[name].size for name in ("goods", "signs", "optimality"))
        violations["contracts"] = worst(violations["contracts"], leverage(optimality, residual))
    if worst(*violations.values()).size <= tol:
        violations["optimality"] = worst(violations["optimality"], optimality.present_value)

    name, assumed = _leading(violations, tol), economy._assumed_concave
    size, words = violations[name]
    accepted = size <= tol and not optimality.satiated
    if optimality.satiated:
        message = f"Satiation breaks the model's assumptions: {optimality.violation.words}."
    elif accepted:
        message = f"Every condition holds to {tol:g}; the largest error is {size:.1e} ({name})."
        message += f" This rests on assume_concave for {listed(assumed)}." if assumed else ""
    else:
        message = f"The {name} error is {size:.1e}, above {tol:g}: {words}."
    return Judgement(
        accepted=accepted,
        errors={name: violation.size for name, violation in violations.items()},
        worst={name: violation.words for name, violation in violations.items()},
        message=message,
        cause="" if accepted else likely_cause(optimality),
        satiated=optimality.satiated,
        assumed_concave=assumed,
        supply=finite(ledger.supply),
        excess_supply=finite(ledger.excess_supply),
        contract_excess_by_node=finite(economy.tree.on_nodes(ledger.contract_excess)),
        personal_state_prices=finite(optimality.state_prices),
        shadow_prices=finite(optimality.shadow_prices(tol)),
        profits=finite(ledger.profits),
        sigma_fits=None if candidate.sigma is None else claim.size <= tol,
    )


def _leading(violations: dict[str, Violation], tol: float) -> str:
    """The condition whose failure is likeliest to have caused the others."""
    name = max(violations, key=lambda name: violations[name].size)
    return next((each for each in FEASIBILITY if violations[each].size > max(tol, MINOR * violations[name].size)), name)
