"""Transformations of contracts, limits, activities and firms, which also leave an equilibrium."""

import numpy as np

from tests.guarantee.claims import POSITIONS
from tests.guarantee.oracle import node_weights
from tests.guarantee.preferences import SharesUtility
from tests.guarantee.transformations import pick


def other_than(first, claim, rng):
    others = [one for one in claim.households if one is not first] or [first]
    return others[rng.integers(len(others))]


def only(contract, claim):
    return np.eye(len(claim.long_lived))[contract]


def most_that_fits(endowment, goods):
    """The largest multiple of `goods` that can be taken out of the endowment."""
    return (endowment[goods > 0] / goods[goods > 0]).min() if (goods > 0).any() else 0.0


def units_of_contracts(claim, power, rng):
    """Resize one contract, and every activity."""
    if not len(claim.long_lived):
        return
    contract, factor = rng.integers(len(claim.long_lived)), 10.0**power
    for table in (claim.q.T, claim.deliveries, claim.issuing_costs):
        table[contract] *= factor
    for one in claim.households:
        for table in (one.long.T, one.short.T, *(getattr(one, key) for key in POSITIONS)):
            table[contract] /= factor
        one.inputs, one.outputs, one.levels = one.inputs * factor, one.outputs * factor, one.levels / factor


def _unit_columns(table):
    return table / np.maximum(abs(table).max(axis=0), np.finfo(float).tiny)


def swap(claim, power, rng):
    """A contract is replaced by itself less another, so that its price today is 0, or 10^power times as far below."""
    pairs = [(j, k) for j in claim.unrestricted for k in claim.unrestricted if j > k]
    pairs = [(j, k) for j, k in pairs if claim.long_lived[j] == claim.long_lived[k] and abs(claim.q[0, k]) > 0]
    # The difference of two multiples of one contract would be rounding, at a price that is other rounding.
    pairs = [(j, k) for j, k in pairs if np.linalg.matrix_rank(_unit_columns(claim.payoffs[:, [j, k]]), tol=1e-3) == 2]
    if pairs:
        j, k = pairs[rng.integers(len(pairs))]
        units = claim.position_unit(claim.households[0])[0]
        ratio = np.clip(claim.q[0, j] / claim.q[0, k], -10 * units[k] / units[j], 10 * units[k] / units[j])
        ratio *= rng.choice([1, 1 + 10.0**power])
        claim.deliveries[j] -= ratio * claim.deliveries[k]
        claim.q[:, j] -= ratio * claim.q[:, k]
        for one in claim.households:
            one.trade(ratio * one.portfolio[:, [j]] * only(k, claim))
            one.holdings[k] += ratio * one.holdings[j]


def contract_in_an_absent_good(claim, power, rng):
    """A copy of a contract that delivers the same value in a good that does not exist."""
    if len(claim.unrestricted):
        contract = rng.choice(claim.unrestricted)
        claim.add_good(np.full(len(claim.p), 10.0**power))
        delivery = np.zeros_like(claim.p[1:])
        delivery[:, -1] = claim.payoffs[:, contract] / 10.0**power
        claim.add_contract(delivery, claim.q[:, contract])


def redundant_positions(claim, power, rng):
    """A new contract is a portfolio of old ones. Two households swap it for that portfolio, at 10^power of spending."""
    if len(claim.unrestricted):
        first, held = pick(claim, rng), rng.choice(claim.unrestricted, 2)
        second, is_long = other_than(first, claim, rng), claim.long_lived[held[0]]
        amounts = np.zeros(len(claim.long_lived))
        amounts[held] = (
            rng.uniform(0.5, 1, 2) * claim.position_unit(first)[0, held] * (claim.long_lived[held] == is_long)
        )
        claim.add_contract(np.tensordot(amounts, claim.deliveries, axes=1), claim.q @ amounts, is_long)
        legs = np.append(-amounts, 1)
        units = [claim.position_unit(one)[:, legs != 0] / abs(legs[legs != 0]) * one.count for one in (first, second)]
        swapped = 10.0**power * np.min(units, axis=(0, 2))[:, None] * legs
        first.trade(swapped / first.count)
        second.trade(-swapped / second.count)


def offsetting_positions(claim, power, rng):
    """A household buys and sells the same contract, at 10^power of its spending."""
    one = pick(claim, rng)
    extra = 10.0**power * claim.position_unit(one) * ~claim.issuing_costs.any(axis=1)
    one.long, one.short = one.long + extra, one.short + extra


def endowment_as_holdings(claim, power, rng):
    """A household holds a contract for life, in place of a part of its endowment. The part is at most 10^power."""
    if len(claim.unrestricted):
        one, holdings = pick(claim, rng), only(rng.choice(claim.unrestricted), claim)
        goods = claim.delivered(claim.kept_for_life(holdings))
        amount = min(most_that_fits(one.endowment, goods), claim.position_unit(one)[0] @ holdings) * 10.0**power
        one.holdings += amount * holdings
        one.endowment = np.maximum(one.endowment - amount * goods, 0)
        one.trade(claim.kept_for_life(amount * holdings))


def frozen_contract(claim, power, rng):
    """Limits keep everybody from trading a new contract, so it may have any price. One may hold some for life."""
    if claim.has_states:
        one, price = pick(claim, rng), rng.choice([-1, 1]) * 10.0**power
        delivery = rng.choice([0.5, 1]) * one.endowment[1:] + (rng.random() < 0.5) * 1e-3 * one.endowment[1:].min(
            axis=0
        )
        if not delivery.any():
            return
        claim.add_contract(delivery, price * claim.spending(one), long_lived=True)
        for each in claim.households:
            each.min_holding[-1] = each.max_holding[-1] = 0
        if rng.random() < 0.6:
            one.holdings[-1] = one.min_holding[-1] = one.max_holding[-1] = 0.5
            one.endowment[1:] -= 0.5 * delivery
            one.trade(claim.kept_for_life(0.5 * only(-1, claim)))


def frozen_numeraire(claim, power, rng):
    """Without goods today, the first contract is a new one that nobody may trade, at 10^power times its worth."""
    if not claim.has_goods[0]:
        claim.add_contract(claim.payoffs[:, [0]] * claim.numeraire, claim.q[:, 0].copy())
        claim.q[0, -1] *= 10.0**power
        for one in claim.households:
            one.min_holding[-1] = one.max_holding[-1] = 0
        claim.put_last_contract_first()


def one_sided_limit(claim, power, rng):
    """A copy of a contract is too dear and may not be sold short, or is too cheap and may not be bought."""
    if len(claim.unrestricted):
        contract, sign = rng.choice(claim.unrestricted), rng.choice([-1, 1])
        delivery = claim.payoffs[:, [contract]] * claim.numeraire
        claim.add_contract(delivery, claim.q[:, contract] + sign * 10.0**power * abs(delivery).max())
        for one in claim.households:
            (one.min_holding if sign > 0 else one.max_holding)[-1] = 0


def slack_limits(claim, power, rng):
    """A household's positions are limited, either just where they reach or 10^power times further."""
    if claim.has_states:
        one = pick(claim, rng)
        room = rng.choice([0, 10.0**power]) * claim.position_unit(one)[0]
        one.min_holding = np.maximum(one.min_holding, one.portfolio[claim.is_inner].min(axis=0) - room)
        one.max_holding = np.minimum(one.max_holding, one.portfolio[claim.is_inner].max(axis=0) + room)


def replica(claim):
    """For each contract that an activity can copy, the goods by state that one unit of the numeraire makes with it."""
    for contract in claim.unrestricted if claim.has_goods[0] else ():
        resale = claim.long_lived[contract] * claim.q[1:, [contract]] * claim.numeraire
        goods, cost = claim.deliveries[contract] + resale, claim.q[claim.parents[1:], contract, None]
        if (goods >= 0).all() and (cost > 0).all():
            yield contract, goods / cost


def replicating_activity(claim, power, rng):
    """An activity costs and delivers what a contract does. It may replace some of the endowment."""
    if replicas := list(replica(claim)):
        one, (_, output) = pick(claim, rng), replicas[rng.integers(len(replicas))]
        level = rng.choice([0, 0.5]) * most_that_fits(one.endowment[1:], output)
        one.add_activity(10.0**power * claim.numeraire, 10.0**power * output, level / 10.0**power * claim.is_inner)
        one.endowment[1:] -= level * output
        one.endowment[:, 0] += level * claim.is_inner


def produced_endowment(claim, power, rng):
    """A household owns nothing in one state, and makes what it had there by an activity that just breaks even."""
    index, node = rng.integers(len(claim.households)), rng.integers(len(claim.p))
    one, parent = claim.households[index], claim.parents[node]
    if node == 0 or not one.has_closed_form or not claim.has_goods[parent]:
        return
    utility = SharesUtility(claim.economy().agents[index].utility, node_weights(one, claim.parents, claim.has_goods[0]))
    # What spending at a node gives, in utility and through storage, is μ times its cost.
    mu = utility.radial_derivative(np.hstack([one.consumption, one.retention]))
    for each in reversed(range(len(mu))):
        mu[each] /= claim.spending(one)[each]
        if each:
            mu[claim.parents[each]] += (
                mu[each] * claim.p[each] @ one.storage[each - 1] @ one.retention[claim.parents[each]]
            )
    made = np.zeros_like(one.endowment)
    made[node] = one.endowment[node]
    if mu[node] * (claim.p * made).sum() > 0:
        used = mu[node] / mu[parent] * (claim.p * made).sum() * claim.numeraire
        one.add_activity(used * 10.0**power, made[1:] * 10.0**power, 10.0**-power * np.eye(len(mu))[parent])
        one.endowment -= made
        one.endowment[parent] += used


def break_even(claim, good):
    """Net output by node of a firm that turns a unit of the numeraire into as much of `good` as it would buy."""
    has_price = claim.has_goods & (claim.p[:, good] > 0)
    net = np.zeros_like(claim.p)
    net[has_price, 0], net[has_price, good] = -1, 1 / claim.p[has_price, good]
    return net


def circular_firms(claim, power, rng):
    """One firm turns the numeraire into another good, and one turns it back, at 10^power of all that there is."""
    if len(claim.goods) == 1:
        claim.add_good(np.full(len(claim.p), 2.0))
    good = rng.integers(1, len(claim.goods))
    if not any(firm.net[:, good].any() or firm.formula or firm.per_unit[:, good].any() for firm in claim.firms):
        net, levels = break_even(claim, good), 10.0**power * claim.node_values()[:, None]
        claim.add_firm(net, levels * net)
        claim.add_firm(-net, -levels * net)


def firm_makes_endowment(claim, power, rng):
    """A household's firm makes half of its endowment of a good from its labour. Profit is 1 − α of revenue."""
    one, alpha = pick(claim, rng), float(rng.choice([0.5, 0.9, 1]))
    good = rng.integers(len(claim.goods))
    made = 0.5 * one.count * one.endowment[:, good] * (claim.p[:, good] > 0)
    labour = np.where(made > 0, alpha * claim.p[:, good] * made / 10.0**power, 0)
    name = claim.add_good(np.where(made > 0, 10.0**power, 0))
    factors = np.divide(made, labour**alpha, out=np.zeros_like(made), where=made > 0)
    net = np.zeros_like(claim.p)
    net[:, good], net[:, -1] = made, -labour
    if made.any():
        formula = {"output": claim.goods[good], "formula": f"a * {name}^{alpha}", "parameters": {"a": factors.tolist()}}
        claim.add_firm(formula, net, one)
        one.endowment -= net / one.count


def cobb_douglas_firm(claim, margin):
    """An idle firm with constant returns that would make a new good, whose price is `margin` times its least cost."""
    inputs = np.flatnonzero((claim.p > 0).all(axis=0))[:3]
    least_cost = len(inputs) * np.exp(np.log(claim.p[:, inputs]).mean(axis=1))
    formula = " * ".join(f"{claim.goods[good]}^(1 / {len(inputs)})" for good in inputs)
    claim.add_firm({"output": claim.add_good(margin * least_cost), "formula": formula}, np.zeros_like(claim.p))


def idle_firm(claim, power, rng):
    """It would lose 10^power of its costs."""
    cobb_douglas_firm(claim, 1 - 10.0**power)


TRADES = {
    units_of_contracts: (-12, 12),
    swap: (-12, 0),
    contract_in_an_absent_good: (-20, 20),
    redundant_positions: (0, 4),
    offsetting_positions: (0, 4),
    endowment_as_holdings: (-1, 0),
    frozen_contract: (-20, 20),
    frozen_numeraire: (0, 20),
    one_sided_limit: (-12, 20),
    slack_limits: (-9, 20),
    replicating_activity: (-9, 9),
    produced_endowment: (-9, 9),
    circular_firms: (-3, 3),
    firm_makes_endowment: (-9, 9),
    idle_firm: (-18, -1),
}
"""The range of powers for each. Positions stop at 10⁴ times spending, where rounding is still well below 1e-9."""
