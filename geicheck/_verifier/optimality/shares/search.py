"""The search for the multipliers at which each agent's errors are least.

They are read off what the agent spends at each node, and for most plans that is all. Where it spends next to nothing,
the plan only bounds them. They are then fitted to its trades, within bounds that widen step by step.
"""

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.ledger import NOISE
from geicheck._verifier.numerics.signed_logs import LOG_ZERO, safe_log
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT, Certificate, Findings
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.shares.first_order import certify
from geicheck._verifier.optimality.shares.multipliers import Spending
from geicheck._verifier.optimality.shares.rescues.zero_spending import fit_multipliers
from geicheck._verifier.optimality.shares.utility import CESUtility

# The changes in small amounts that set those bounds: half of each tolerance that anyone is likely to ask.
CHANGES = (5e-14, *(5 * 10.0**power for power in range(-12, -2)))
# An index this close to bliss, relatively, has a marginal utility that is lost in a solver's error.
AT_BLISS = 1e-7


def examine(choices: Choices, utility: CESUtility) -> Findings:
    spending = Spending.of(choices, utility)
    certificate = certify(
        choices, utility, choices.trades.raise_multipliers(spending.log_multipliers(), spending.at_corner)
    )
    if (certificate.errors > NOISE).any():
        _improve(certificate, choices, spending)
    return Findings(
        certificate,
        at_corner=spending.at_corner,
        satiated=_at_bliss(choices, utility),
        outside_domain=np.zeros_like(spending.at_corner),
        unbounded_demand=_unbounded_demand(choices, utility, certificate.log_multipliers),
    )


def _improve(certificate: Certificate, choices: Choices, spending: Spending) -> None:
    """Lower the errors in place, by allowing ever larger changes until those would be the larger error."""
    at_corner, utility = np.any(spending.at_corner, axis=1), spending.utility
    # The least net price, over the price, of a valued good that the agent stores next to none of.
    margins = np.abs(choices.net_prices(certificate.log_multipliers) / choices.bundles.price_scale)
    margin = np.where(utility.valued & (choices.bundles.sizes < SMALL_AMOUNT), margins, np.inf)[:, :, RETAINED].min(
        (1, 2)
    )
    settled = choices.settled_errors(certificate, spending.at_corner)
    for change in CHANGES:
        errors = certificate.errors
        pending = np.flatnonzero(
            (errors > np.maximum(2 * np.maximum(change, settled), NOISE)) & (at_corner | (margin < change))
        )
        if not pending.size:
            continue
        log_multipliers, high = spending[pending].bounds(change)
        for row in np.flatnonzero(at_corner[pending]):
            agent = pending[row]
            log_multipliers[row] = fit_multipliers(
                choices[agent], utility[agent], log_multipliers[row], high[row], change
            )
        trial = certify(choices[pending], utility[pending], log_multipliers, slack=change)
        better = trial.errors < errors[pending]
        certificate[pending[better]] = trial[better]


def _at_bliss(choices: Choices, utility: CESUtility) -> Mask:
    if not utility.bliss.any():
        return np.zeros(choices.means.shape, bool)
    index = utility.log_index(choices.bundles.log_amounts)
    argument = np.exp(utility.log_argument(index, utility.log_other_bundle(index)))
    return np.any(utility.enters_utility & (utility.bliss > 0) & (argument >= (1 - AT_BLISS) * utility.bliss), axis=-1)


def _unbounded_demand(choices: Choices, utility: CESUtility, log_multipliers: Array) -> Array:
    """A free good that an agent values is harmless only if it needs complements, and the agent does without those.

    Either it cannot afford them, or they are not worth their price even with any amount of the free good.
    """
    bundles = choices.bundles
    if not (free := utility.valued & (bundles.prices <= 0)).any():
        return np.zeros(free[:, :, 0].shape)
    complements = utility.valued & ~free
    bought = np.where(complements, bundles.sizes, 0.0).max(axis=(2, 3))[..., None]
    nothing = np.full(utility.elasticity.shape, LOG_ZERO)
    log_unit_cost = utility.log_unit_cost(safe_log(choices.net_prices(log_multipliers)))
    gains = np.expm1(utility.log_slope(nothing, nothing) - log_unit_cost - log_multipliers[..., None])
    errors = np.where(utility.elasticity < 1, np.fmin(np.maximum(bought, gains), 1.0), 1.0)
    errors[choices.without_income] = 0.0
    errors[(utility.elasticity > 1) | ~complements.any(axis=-1)] = 1.0
    return (errors[..., None] * free).max(axis=2)
