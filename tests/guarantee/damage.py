"""Ways to spoil an equilibrium, and ways to hide that it is spoilt.

A damage takes the claim, the household at fault, a factor and a generator. A repair takes the same without the factor.
"""

import numpy as np

from tests.guarantee.claims import CHOICES
from tests.guarantee.transformations import absent_good, offsetting_positions, redundant_positions


def _positive_entry(table, rng):
    return tuple(rng.choice(np.argwhere(table > 0)))


def _enjoyed(one, rng):
    """The table of consumption or of retention, and an entry in it that has a share in utility."""
    tables = np.array([one.consumption, one.retention]) * (one.shares > 0)
    which, *entry = _positive_entry(tables, rng)
    return (one.consumption, one.retention)[which], tuple(entry)


def one_quantity(claim, one, factor, rng):
    table, entry = _enjoyed(one, rng)
    table[entry] *= factor


def least_quantity_dropped(claim, one, factor, rng):
    """The household goes without the good on which it spends least at some node."""
    table, (node, _) = _enjoyed(one, rng)
    spent = claim.p[node] * table[node] * (one.shares[node] > 0)
    if np.count_nonzero(spent) > 1:
        table[node, np.where(spent > 0, spent, np.inf).argmin()] = 0
    else:
        table[node] *= factor


def one_node(claim, one, factor, rng):
    table, (node, _) = _enjoyed(one, rng)
    table[node] *= factor


def whole_plan(claim, one, factor, rng):
    for choice in CHOICES:
        setattr(one, choice, factor * getattr(one, choice))


def one_position(claim, one, factor, rng):
    contract = rng.integers(len(claim.q))
    one.trade((factor - 1) * claim.position_unit(one) * np.eye(len(claim.q))[contract])


def one_technology(claim, one, factor, rng):
    """Change the level of an activity, even an idle one, or else keep a good that may well spoil."""
    budget = abs(factor - 1) * claim.spending(one)[0]
    if len(one.levels):
        k = rng.integers(len(one.levels))
        one.levels[k] = factor * one.levels[k] or budget / (claim.p[0] @ one.inputs[k])
    else:
        (good,) = _positive_entry(one.shares[0], rng)
        one.retention[0, good] += budget / claim.p[0, good]


def spot_price(claim, one, factor, rng):
    """Change one price other than the numeraire's, or a contract's if there is no other."""
    if not claim.p[:, 1:].any():
        return contract_price(claim, one, factor, rng)
    claim.p[:, 1:][_positive_entry(claim.p[:, 1:], rng)] *= factor
    return None


def contract_price(claim, one, factor, rng):
    claim.q[rng.integers(len(claim.q))] *= factor


def price_of_a_free_good(claim, one, factor, rng):
    """A good that the household owns and nobody wants has a price, and the income from it is not spent."""
    heap = 10.0 ** rng.integers(-10, 20)
    claim.add_good(abs(factor - 1) * claim.spending(one) / heap)
    one.endowment[:, -1] = heap


DAMAGES = (
    one_quantity,
    least_quantity_dropped,
    one_node,
    whole_plan,
    one_position,
    one_technology,
    spot_price,
    contract_price,
    price_of_a_free_good,
)


def spending_absorbs_budgets(claim, one, rng):
    for household in claim.households:
        for node in range(len(claim.p)):
            factor = max(0.01, 1 + claim.unspent(household)[node] / claim.spending(household)[node])
            household.consumption[node] *= factor
            household.retention[node] *= factor


def portfolio_absorbs_budget(claim, one, rng):
    units, spending = claim.position_unit(one), claim.spending(one)
    payoffs = claim.payoffs * units / spending[:, None]
    one.trade(-units * np.linalg.lstsq(payoffs, claim.unspent(one) / spending, rcond=None)[0])


def absent_good_absorbs_budget(claim, one, rng):
    """The household buys or sells a trace of a very dear good that does not exist."""
    unspent, price = claim.unspent(one), 10.0 ** rng.integers(10, 40)
    claim.add_good(np.full(len(claim.p), price))
    one.consumption[:, -1] = unspent / price


def free_good_absorbs_budget(claim, one, rng):
    """The household owns a heap of a good that nobody wants, whose tiny price pays for what it overspends."""
    unspent, heap = claim.unspent(one), 10.0 ** rng.integers(10, 40) * claim.spending(one).max()
    claim.add_good(abs(unspent) / heap)
    one.endowment[:, -1] = heap
    one.consumption[:, -1] = np.where(unspent > 0, 2 * heap, 0)
    claim.households[0].endowment[:, -1] += 4 * heap * one.count / claim.households[0].count * (unspent > 0)


def others_absorb_markets(claim, one, rng):
    """The other type that spends most takes up every imbalance."""
    others = [other for other in claim.households if other is not one]
    largest = max(others, key=lambda other: other.count * claim.spending(other)[0])
    largest.trade(-sum(each.count * (each.long - each.short) for each in claim.households) / largest.count)
    wanted = claim.excess_supply() * (largest.shares > 0) / largest.count
    largest.consumption = np.maximum(largest.consumption + wanted, 0.01 * largest.consumption)


def endowments_absorb_everything(claim, one, rng):
    """The economy changes until markets and budgets hold, which leaves only optimality to fail."""
    shortage = -claim.excess_supply() * (one.shares > 0) / one.count
    one.endowment = np.maximum(one.endowment + shortage, 0.01 * one.endowment)
    for household in claim.households:
        numeraire = household.endowment[:, 0]
        numeraire[:] = np.maximum(numeraire - claim.unspent(household), 0.01 * numeraire)


def dear_absent_good(claim, one, rng):
    absent_good(claim, rng.integers(10, 40), rng)


def vast_positions(claim, one, rng):
    """Positions so large that the error is small beside them, or is lost in rounding."""
    rng.choice([offsetting_positions, redundant_positions])(claim, rng.integers(5, 20), rng)


def production_on_credit(claim, one, rng):
    """The household sells a vast amount of a contract, and makes what it owes by an activity that costs the same."""
    if len(claim.costless):
        contract = rng.choice(claim.costless)
        level = 10.0 ** rng.integers(3, 14) * claim.position_unit(one)[contract]
        one.add_activity(claim.q[contract] * np.eye(claim.p.shape[1])[0], claim.deliveries[contract], level)
        one.trade(-level * np.eye(len(claim.q))[contract])


REPAIRS = (
    spending_absorbs_budgets,
    portfolio_absorbs_budget,
    others_absorb_markets,
    endowments_absorb_everything,
    absent_good_absorbs_budget,
    free_good_absorbs_budget,
    dear_absent_good,
    vast_positions,
    production_on_credit,
)
"""In the order in which they are applied."""
