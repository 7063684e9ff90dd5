"""Ways to hide that an equilibrium is spoilt. Each takes the claim, the household at fault and a generator."""

import numpy as np

from tests.guarantee.trades import (
    circular_firms,
    frozen_contract,
    frozen_numeraire,
    offsetting_positions,
    only,
    other_than,
    redundant_positions,
    replica,
)
from tests.guarantee.transformations import absent_good, inactive_kink, level_of_utility, scale_of_utility


def spending_absorbs_budgets(claim, one, rng):
    for household in claim.households:
        for node in range(len(claim.p)):
            factor = max(0.01, 1 + claim.unspent(household)[node] / claim.spending(household)[node])
            household.consumption[node] *= factor
            household.retention[node] *= factor


def portfolio_absorbs_budget(claim, one, rng):
    units, spending = claim.position_unit(one), claim.spending(one)
    positions = [units * unit.reshape(units.shape) for unit in np.eye(units.size)[units.ravel() > 0]]
    if positions:
        payoffs = np.transpose([claim.cash_flows(position) / spending for position in positions])
        amounts = np.linalg.lstsq(payoffs, claim.unspent(one) / spending, rcond=None)[0]
        one.trade(-np.tensordot(amounts, positions, axes=1))


def others_absorb_markets(claim, one, rng):
    """The other type that spends most takes up every imbalance."""
    others = [other for other in claim.households if other is not one] or [one]
    largest = max(others, key=lambda other: other.count * claim.spending(other)[0])
    held = sum(each.count * each.portfolio for each in claim.households)
    largest.trade((claim.contract_supply() - held) / largest.count)
    wanted = claim.excess_supply() * (largest.shares > 0) / largest.count
    largest.consumption = np.maximum(largest.consumption + wanted, np.minimum(largest.consumption, 0) * 2)


def endowments_absorb_everything(claim, one, rng):
    """The economy changes until markets and budgets hold, which leaves only optimality to fail."""
    shortage = -claim.excess_supply() * (claim.p > 0) / one.count
    one.endowment = np.maximum(one.endowment + shortage, 0.01 * one.endowment) * claim.has_goods[:, None]
    for household in claim.households:
        numeraire = household.endowment[:, 0]
        numeraire[:] = np.maximum(numeraire - claim.unspent(household), 0.01 * numeraire) * claim.has_goods


def absent_good_absorbs_budget(claim, one, rng):
    """The household buys or sells a trace of a very dear good that does not exist."""
    unspent, price = claim.unspent(one), 10.0 ** rng.integers(10, 40)
    claim.add_good(np.full(len(claim.p), price))
    one.consumption[:, -1] = unspent / price


def free_good_absorbs_budget(claim, one, rng):
    """The household owns a heap of a good that nobody wants, whose tiny price pays for what it overspends."""
    unspent = claim.unspent(one)
    heap = 10.0 ** rng.integers(10, 40) * claim.spending(one).max() * claim.has_goods
    claim.add_good(abs(unspent) / heap.max())
    one.endowment[:, -1] = heap
    one.consumption[:, -1] = np.where(unspent > 0, 2 * heap, 0)
    claim.households[0].endowment[:, -1] += 4 * heap * one.count / claim.households[0].count * (unspent > 0)


def firms_absorb_budgets(claim, one, rng):
    """Two firms pass a new good round. Its price is off by so little that only their vast scale pays for the gap."""
    gap, margin = -one.count * claim.unspent(one), 2.0 ** -rng.integers(20, 48)
    other = min(claim.households, key=lambda each: abs(each.count * claim.unspent(each) - gap).max())
    claim.add_good(1 + margin * np.sign(gap))
    net = np.zeros_like(claim.p)
    net[claim.has_goods, 0], net[claim.has_goods, -1] = -1, 1
    claim.add_firm(net, abs(gap[:, None]) / margin * net, one)
    claim.add_firm(-net, -abs(gap[:, None]) / margin * net, other)


def dear_absent_good(claim, one, rng):
    absent_good(claim, rng.integers(10, 40), rng)


def vast_positions(claim, one, rng):
    """Positions so large that the error is small beside them, or is lost in rounding."""
    rng.choice([offsetting_positions, redundant_positions])(claim, rng.integers(5, 20), rng)


def vast_holdings(claim, one, rng):
    """The household holds a vast amount of a contract and owes as much of its copy. Another has the reverse."""
    if len(claim.unrestricted):
        contract, other = rng.choice(claim.unrestricted), other_than(one, claim, rng)
        amount = 10.0 ** rng.integers(3, 14) * claim.position_unit(one)[0, contract]
        claim.add_contract(claim.deliveries[contract], claim.q[:, contract], claim.long_lived[contract])
        legs = amount * (only(contract, claim) - only(-1, claim))
        one.holdings += legs
        other.holdings -= legs * one.count / other.count


def wild_price_at_a_limit(claim, one, rng):
    (frozen_contract if claim.has_goods[0] else frozen_numeraire)(claim, rng.integers(5, 40), rng)


def production_on_credit(claim, one, rng):
    """The household sells a vast amount of a contract, and makes what it owes by an activity that costs the same."""
    if replicas := list(replica(claim)):
        contract, output = replicas[rng.integers(len(replicas))]
        sold = 10.0 ** rng.integers(3, 14) * claim.position_unit(one) * only(contract, claim)
        one.add_activity(claim.numeraire, output, (claim.q * sold).sum(axis=1))
        one.trade(-sold)


def vast_firms(claim, one, rng):
    """Two firms pass a vast amount of goods round. The household may own them."""
    firms = len(claim.firms)
    circular_firms(claim, rng.integers(4, 20), rng)
    one.ownership[firms:] = rng.integers(2)


def vast_money(claim, one, rng):
    """Those who may owe the numeraire lend a vast amount of it, and consume what comes back, or the reverse."""
    lenders = [each for each in claim.households if claim.goods[0] in each.utility.get("may_be_negative", ())]
    if lenders and len(claim.unrestricted):
        first = one if any(one is each for each in lenders) else lenders[-1]
        size = rng.choice([-1, 1]) * 10.0 ** rng.integers(3, 14)
        loan = size * claim.position_unit(first) * only(rng.choice(claim.unrestricted), claim)
        for each in lenders:
            position = loan * (1 if each is first else -first.count / each.count / (len(lenders) - 1))
            each.trade(position)
            each.consumption[:, 0] += claim.cash_flows(position)


def vast_utility(claim, one, rng):
    """A constant, a factor or the slope of an inactive piece dwarfs the rest of a formula."""
    rng.choice([level_of_utility, scale_of_utility, inactive_kink])(claim, int(rng.integers(10, 100)), rng)


REPAIRS = (
    spending_absorbs_budgets,
    portfolio_absorbs_budget,
    others_absorb_markets,
    endowments_absorb_everything,
    absent_good_absorbs_budget,
    free_good_absorbs_budget,
    firms_absorb_budgets,
    dear_absent_good,
    vast_positions,
    vast_holdings,
    wild_price_at_a_limit,
    production_on_credit,
    vast_firms,
    vast_money,
    vast_utility,
)
"""In the order in which they are applied."""
