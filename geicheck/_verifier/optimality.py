"""Whether every agent's plan is the best that it can afford."""

from dataclasses import dataclass, replace

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.choices import NEXT_TO_ZERO, Choices, personal_state_prices
from geicheck._verifier.conditions import Certificate, certify, net_prices
from geicheck._verifier.corners import fit_multipliers
from geicheck._verifier.free_goods import boundary_case, likes, likes_alone
from geicheck._verifier.ledger import NOISE, Ledger
from geicheck._verifier.multipliers import Spending
from geicheck._verifier.payoffs import when
from geicheck._verifier.rows import Mask
from geicheck._verifier.tastes import RETAINED
from geicheck._verifier.violation import Violation, largest, worst

# How far a plan is moved in search of better multipliers: half of each tolerance that anyone is likely to ask.
MOVES = (5e-14, *(5 * 10.0**power for power in range(-12, -2)))
# An index this close to bliss, relatively, has a marginal utility that is lost in a solver's error.
AT_BLISS = 1e-7


@dataclass(frozen=True)
class Optimality:
    violation: Violation
    state_prices: Array
    """π, each agent's own: agent × state."""
    consensus: Array
    """The average π, over the agents whose plans determine it if there are any."""
    satiated: tuple[str, ...]
    present_value: Violation
    """Of the budgets over all nodes. It magnifies the other errors."""


def assess_optimality(ledger: Ledger, tol: float) -> Optimality:
    choices = Choices.of(ledger, tol)
    spending = Spending.of(choices)
    certificate = certify(choices, spending.read())
    firm = ~spending.loose.max(axis=1)
    if (certificate.errors > NOISE).any():
        _improve(certificate, choices, spending, _at_consensus(choices, ledger, certificate, firm))
    state_prices = personal_state_prices(certificate.log_multipliers)
    agents, at_bliss = ledger.economy.agents, _at_bliss(choices)
    satiation = largest(
        at_bliss.astype(float),
        lambda i, n: f"agent {agents[i].name} is at or beyond its bliss point {when(ledger.economy, n)}",
    )
    return Optimality(
        violation=worst(
            satiation,
            _unbounded_demand(ledger, choices),
            _spending_without_income(ledger, choices),
            _in_bundles(ledger, certificate),
            _in_trades(ledger, certificate),
        ),
        state_prices=state_prices,
        consensus=(state_prices[firm] if firm.any() else state_prices).mean(axis=0),
        satiated=tuple(agents[i].name for i in np.flatnonzero(at_bliss.any(axis=1))),
        present_value=largest(
            certificate.present_value,
            lambda i: (
                f"agent {agents[i].name} would gain by trading differently, or cannot afford its plan: at its own "
                "state prices, the plan is not worth what it owns"
            ),
        ),
    )


def _unbounded_demand(ledger: Ledger, choices: Choices) -> Violation:
    """A free good that an agent likes, unless it cannot afford the complements that would make it useful."""
    economy = ledger.economy
    if cause := boundary_case(economy, ledger.good_uses):
        return Violation(1.0, cause)
    useful = np.where(choices.without_income[..., None], likes_alone(economy), likes(economy))
    return largest(
        (useful & (ledger.p <= 0)).astype(float),
        lambda i, n, g: (
            f"agent {economy.agents[i].name} has no best plan, since it would take any amount of {economy.goods[g]}, "
            f"which is free {when(economy, n)}"
        ),
    )


def _spending_without_income(ledger: Ledger, choices: Choices) -> Violation:
    economy = ledger.economy
    return largest(
        np.where(choices.without_income, ledger.spending / ledger.means, 0.0),
        lambda i, n: f"agent {economy.agents[i].name} spends {when(economy, n)}, where it can have no income",
    )


def _at_consensus(choices: Choices, ledger: Ledger, certificate: Certificate, firm: Mask) -> Choices:
    """The choices with cost-free contracts priced as the `firm` agents value them.

    Multipliers that were fitted to q itself would magnify its rounding by the condition number of M(p).
    """
    if not firm.any():
        return choices
    consensus = personal_state_prices(certificate.log_multipliers[firm]).mean(axis=0)
    shift = np.where(ledger.issuing_costs == 0, consensus @ ledger.payoffs - ledger.q, 0.0)
    cost = choices.trades.cost + np.r_[shift, -shift, np.zeros(ledger.levels.shape[1] + ledger.p.shape[1])]
    return replace(choices, trades=replace(choices.trades, cost=cost))


def _improve(certificate: Certificate, choices: Choices, spending: Spending, fitted_to: Choices) -> None:
    """Lower the errors in place, by allowing ever larger moves until they would be the larger error."""
    loose = spending.loose.max(axis=1)
    today = choices.bundles[:, 0, RETAINED]
    prices = net_prices(choices, personal_state_prices(certificate.log_multipliers))[:, 0, RETAINED]
    # The least net price, over the price, of a liked good that the agent retains next to none of.
    margins = np.where(today.tastes.liked & (today.sizes < NEXT_TO_ZERO), prices / today.price_scale, np.inf)
    margin = np.abs(margins.min(axis=1))
    for move in MOVES:
        errors = certificate.errors
        pending = np.flatnonzero((errors > max(2 * move, NOISE)) & (loose | (margin < move)))
        if not pending.size:
            continue
        log_multipliers, high = spending[pending].bounds(move)
        for row in np.flatnonzero(loose[pending]):
            log_multipliers[row] = fit_multipliers(fitted_to[pending[row]], log_multipliers[row], high[row], move)
        trial = certify(choices[pending], log_multipliers, slack=move)
        better = trial.errors < errors[pending]
        for name, values in vars(trial[better]).items():
            getattr(certificate, name)[pending[better]] = values


def _at_bliss(choices: Choices) -> Mask:
    """agent × node."""
    tastes = choices.bundles.tastes
    bounded = tastes.enjoyed & (tastes.bliss > 0)
    if not bounded.any():
        return bounded.max(axis=-1)
    index = tastes.log_index(choices.bundles.log_amounts)
    argument = np.exp(tastes.log_argument(index, tastes.log_rest(index)))
    return (bounded & (argument >= (1 - AT_BLISS) * tastes.bliss)).max(axis=-1)


def _direction(error: float) -> str:
    return "more" if error > 0 else "less"


def _in_bundles(ledger: Ledger, certificate: Certificate) -> Violation:
    economy = ledger.economy

    def describe(agent: int, node: int, bundle: int, good: int) -> str:
        verb = "retaining" if bundle == RETAINED else "consuming"
        amount = _direction(certificate.bundles[agent, node, bundle, good])
        name = economy.agents[agent].name
        return f"agent {name} would gain by {verb} {amount} of {economy.goods[good]} {when(economy, node)}"

    return largest(np.abs(certificate.bundles), describe)


def _in_trades(ledger: Ledger, certificate: Certificate) -> Violation:
    economy = ledger.economy

    def describe(agent: int, trade: int) -> str:
        actions = [
            *(("buying", contract.name) for contract in economy.contracts),
            *(("selling", contract.name) for contract in economy.contracts),
            *(("running", activity.name) for activity in economy.agents[agent].activities),
            # Padding, whose error is zero unless a price overflowed.
            *[("making", "its trades")] * (ledger.levels.shape[1] - len(economy.agents[agent].activities)),
            *(("storing", good) for good in economy.goods),
        ]
        verb, name = actions[trade]
        amount = _direction(certificate.trades[agent, trade])
        return f"agent {economy.agents[agent].name} would gain by {verb} {amount} of {name}"

    return largest(np.abs(certificate.trades), describe)
