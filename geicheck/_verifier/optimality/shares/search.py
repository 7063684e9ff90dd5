"""The search for the multipliers at which each agent's errors are least.

They are read off what the agent spends at each node, and for most plans that is all. Where it spends next to nothing,
the plan only bounds them. They are then fitted to its trades, within bounds that widen step by step.
"""

from dataclasses import replace

import numpy as np

from geicheck._verifier.accounts.ledger import NOISE, Ledger
from geicheck._verifier.numerics.batch import Mask
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT, Certificate, personal_state_prices
from geicheck._verifier.optimality.shares.choices import Choices
from geicheck._verifier.optimality.shares.first_order import certify
from geicheck._verifier.optimality.shares.multipliers import Spending
from geicheck._verifier.optimality.shares.rescues.zero_spending import fit_multipliers

# The changes in small amounts that set those bounds: half of each tolerance that anyone is likely to ask.
CHANGES = (5e-14, *(5 * 10.0**power for power in range(-12, -2)))


def best_certificate(ledger: Ledger, choices: Choices) -> tuple[Certificate, Mask]:
    """Also gives the agents who spend at every node, so that their plans determine their multipliers."""
    spending = Spending.of(choices)
    certificate = certify(choices, spending.log_multipliers())
    interior = ~spending.at_corner.any(axis=1)
    if (certificate.errors > NOISE).any():
        _improve(certificate, choices, spending, _at_mean_prices(choices, ledger, certificate, interior))
    return certificate, interior


def _at_mean_prices(choices: Choices, ledger: Ledger, certificate: Certificate, interior: Mask) -> Choices:
    """The choices with cost-free contracts priced as the `interior` agents value them on average.

    Multipliers that were fitted to q itself would magnify its rounding by the condition number of M(p).
    """
    if not interior.any():
        return choices
    state_prices = personal_state_prices(certificate.log_multipliers[interior]).mean(axis=0)
    shift = np.where(ledger.issuing_costs == 0, state_prices @ ledger.payoffs - ledger.q, 0.0)
    cost = choices.trades.cost + np.r_[shift, -shift, np.zeros(choices.trades.cost.shape[1] - 2 * len(shift))]
    return replace(choices, trades=replace(choices.trades, cost=cost))


def _improve(certificate: Certificate, choices: Choices, spending: Spending, fitted_to: Choices) -> None:
    """Lower the errors in place, by allowing ever larger changes until those would be the larger error."""
    at_corner = spending.at_corner.any(axis=1)
    today = choices.bundles[:, 0, RETAINED]
    prices = choices.net_prices(personal_state_prices(certificate.log_multipliers))[:, 0, RETAINED]
    # The least net price, over the price, of a valued good that the agent retains next to none of.
    margins = np.where(today.utility.valued & (today.sizes < SMALL_AMOUNT), prices / today.price_scale, np.inf)
    margin = np.abs(margins.min(axis=1))
    for change in CHANGES:
        errors = certificate.errors
        pending = np.flatnonzero((errors > max(2 * change, NOISE)) & (at_corner | (margin < change)))
        if not pending.size:
            continue
        log_multipliers, high = spending[pending].bounds(change)
        for row in np.flatnonzero(at_corner[pending]):
            log_multipliers[row] = fit_multipliers(fitted_to[pending[row]], log_multipliers[row], high[row], change)
        trial = certify(choices[pending], log_multipliers, slack=change)
        better = trial.errors < errors[pending]
        for name, values in vars(trial[better]).items():
            getattr(certificate, name)[pending[better]] = values
