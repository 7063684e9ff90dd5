"""Faults of the economy that a rejected point suggests, in words. They play no part in the verdict."""

import numpy as np

from geicheck._verifier.accounts.ledger import FREE_AT_MOST, Ledger
from geicheck._verifier.optimality.assessment import Optimality
from geicheck._verifier.violation import when


def likely_cause(optimality: Optimality) -> str:
    return _no_subsistence(optimality) or _first_good(optimality.ledger)


def _no_subsistence(optimality: Optimality) -> str:
    ledger, economy = optimality.ledger, optimality.ledger.economy
    needs = ledger.value(np.where(ledger.p > 0, ledger.min_consumption, 0.0))
    has = ledger.spending - ledger.overspending
    short = optimality.findings.outside_domain | (
        (needs > 0) & (needs >= has) & (ledger.min_consumption > 0).any(axis=2)
    )
    if not short.any():
        return ""
    node = int(short.sum(axis=0).argmax())
    if len(short) > 1 and short[:, node].all():
        who = "nobody reaches"
    else:
        who = f"agent {economy.agents[int(short[:, node].argmax())].name} does not reach"
    return (
        f"At these prices {who} subsistence {when(economy, node)}: the least consumption at which utility is defined. "
        "An equilibrium may not exist. Try larger endowments or lower subsistence levels."
    )


def _first_good(ledger: Ledger) -> str:
    """Its price is 1, so where it turns out free the other prices grow without bound."""
    economy, first = ledger.economy, 0 if ledger.economy.consumption_today else 1
    values = np.nan_to_num(ledger.claimed_p * np.maximum(ledger.supply, 0.0) / ledger.supply_value[:, None])[first:]
    if not (negligible := values[:, 0] <= FREE_AT_MOST).any() or not values[negligible, 1:].any():
        return ""
    node, best = first + int(negligible.argmax()), 1 + int(values[:, 1:].min(axis=0).argmax())
    fault = "seems to be free" if ledger.supply[node, 0] > 0 else "is not supplied"
    return (
        f"The first good, {economy.goods[0]}, {fault} {when(economy, node)}, so it cannot be the unit of account. "
        f"Put {economy.goods[best]} first in `goods`."
    )
