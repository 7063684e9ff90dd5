"""The worst violation of optimality among all agents, in words."""

from dataclasses import dataclass

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.free_goods import boundary_case, valued_alone, valued_goods
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.optimality.certificate import RETAINED, Certificate, personal_state_prices
from geicheck._verifier.optimality.shares.choices import Choices
from geicheck._verifier.optimality.shares.search import best_certificate
from geicheck._verifier.prices.payoffs import when
from geicheck._verifier.violation import Violation, largest, worst

# An index this close to bliss, relatively, has a marginal utility that is lost in a solver's error.
AT_BLISS = 1e-7


@dataclass(frozen=True)
class Optimality:
    violation: Violation
    state_prices: Array
    """π, each agent's own: agent × state."""
    mean_state_prices: Array
    """The average π, over the agents whose plans determine it if there are any."""
    satiated: tuple[str, ...]
    present_value: Violation
    """Of the budgets over all nodes. It magnifies the other errors."""


def assess_optimality(ledger: Ledger, tol: float) -> Optimality:
    choices = Choices.of(ledger, tol)
    certificate, interior = best_certificate(ledger, choices)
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
        mean_state_prices=(state_prices[interior] if interior.any() else state_prices).mean(axis=0),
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
    """A free good that an agent values, unless it cannot afford the complements that would make it useful."""
    economy = ledger.economy
    if cause := boundary_case(economy, ledger.good_uses):
        return Violation(1.0, cause)
    useful = np.where(choices.without_income[..., None], valued_alone(economy), valued_goods(economy))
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


def _at_bliss(choices: Choices) -> Mask:
    """agent × node."""
    utility = choices.bundles.utility
    bounded = utility.enters_utility & (utility.bliss > 0)
    if not bounded.any():
        return bounded.max(axis=-1)
    index = utility.log_index(choices.bundles.log_amounts)
    argument = np.exp(utility.log_argument(index, utility.log_other_bundle(index)))
    return (bounded & (argument >= (1 - AT_BLISS) * utility.bliss)).max(axis=-1)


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
