"""Ways to spoil an equilibrium. Each takes the claim, the household at fault, a factor and a generator.

The first kind changes plans or prices. The second changes the economy under them, and mostly leaves the accounts in
order, so that only one condition can reject the claim.
"""

import numpy as np

from tests.guarantee.claims import CHOICES, in_units, rewrite
from tests.guarantee.trades import break_even, cobb_douglas_firm, frozen_contract, only, other_than, replica
from tests.guarantee.transformations import add_term, pick, with_formula


def _entry(mask, rng):
    """One where the mask holds, or any if it nowhere does."""
    return tuple(rng.choice(np.argwhere(mask | ~mask.any())))


def _enjoyed(one, rng):
    """The table of consumption or of retention, and an entry in it that has a share in utility."""
    which, *entry = _entry(np.array([one.consumption, one.retention]) * (one.shares > 0) != 0, rng)
    return (one.consumption, one.retention)[which], tuple(entry)


def _position(claim, rng):
    """A table of node × contract with a single 1, at a node with children."""
    table = np.zeros_like(claim.q)
    table[_entry(claim.is_inner[:, None] & (table == 0), rng)] = 1
    return table


def _has_contracts(claim):
    return claim.q.size > 0


def one_quantity(claim, one, factor, rng):
    table, entry = _enjoyed(one, rng)
    table[entry] *= factor


def least_quantity_dropped(claim, one, factor, rng):
    """The household goes without the good on which it spends least at some node."""
    table, (node, _) = _enjoyed(one, rng)
    spent = claim.p[node] * table[node] * (one.shares[node] > 0)
    if np.count_nonzero(spent > 0) > 1:
        table[node, np.where(spent > 0, spent, np.inf).argmin()] = 0
    else:
        table[node] *= factor


def unwanted_quantity(claim, one, factor, rng):
    """The household buys or owes some of a good that it went without."""
    node, good = _entry((one.consumption == 0) & (claim.p > 0), rng)
    one.consumption[node, good] += (factor - 1) * claim.spending(one)[node] / (claim.p[node, good] or 1)


def one_node(claim, one, factor, rng):
    table, (node, _) = _enjoyed(one, rng)
    table[node] *= factor


def whole_plan(claim, one, factor, rng):
    for choice in CHOICES:
        setattr(one, choice, factor * getattr(one, choice))


def gift(claim, one, factor, rng):
    """Some of the household's endowment at one node is another's, which leaves only the two budgets wrong."""
    other, entry = other_than(one, claim, rng), _entry(one.endowment * claim.p > 0, rng)
    amount = min(abs(factor - 1), 1) * one.endowment[entry]
    one.endowment[entry] -= amount
    other.endowment[entry] += amount * one.count / other.count


def barter(claim, one, factor, rng):
    """Two households exchange goods of equal value, which leaves only optimality wrong."""
    other, (node, good) = (
        other_than(one, claim, rng),
        _entry((one.consumption * claim.p > 0) * (1 - claim.numeraire) > 0, rng),
    )
    amount = min(abs(factor - 1), 1) * min(each.count * abs(each.consumption[node, good]) for each in (one, other))
    bundle = amount * (np.eye(len(claim.goods))[good] - claim.p[node, good] * claim.numeraire)
    one.consumption[node] -= bundle / one.count
    other.consumption[node] += bundle / other.count


def one_position(claim, one, factor, rng):
    if not _has_contracts(claim):
        return one_quantity(claim, one, factor, rng)
    return one.trade((factor - 1) * claim.position_unit(one) * _position(claim, rng))


def debt_rolled_over(claim, one, factor, rng):
    """The household borrows at some node to consume, and pays by borrowing again for as long as it can."""
    if not _has_contracts(claim):
        return one_node(claim, one, factor, rng)
    node, contract = np.argwhere(_position(claim, rng))[0]
    debt = np.zeros_like(claim.q)
    debt[node, contract] = abs(factor - 1) * claim.position_unit(one)[node, contract]
    one.consumption[node, 0] += claim.q[node] @ debt[node]
    for later in np.flatnonzero(claim.is_inner & (claim.q[:, contract] != 0) & (np.arange(len(debt)) > node)):
        debt[later, contract] = claim.payoffs[later - 1] @ debt[claim.parents[later]] / claim.q[later, contract]
    return one.trade(-debt)


def one_technology(claim, one, factor, rng):
    """Change the level of an activity, even an idle one, or else keep a good that may well spoil."""
    (node,) = _entry(claim.is_inner, rng)
    budget = abs(factor - 1) * claim.spending(one)[node]
    if one.levels.size:
        k = rng.integers(len(one.inputs))
        one.levels[node, k] = factor * one.levels[node, k] or budget / (claim.p[node] @ one.inputs[k] or 1)
    else:
        (good,) = _entry(claim.p[node] * one.shares[node] > 0, rng)
        one.retention[node, good] += budget / (claim.p[node, good] or 1)


def one_firm(claim, one, factor, rng):
    """Change one entry of a firm's plan, or its scale at a node, or shut it down there, or run it backwards."""
    if not claim.firms:
        return one_technology(claim, one, factor, rng)
    net = claim.firms[rng.integers(len(claim.firms))].net
    node, good = _entry(net != 0, rng)
    if rng.random() < 0.4:
        net[node, good] *= factor
    else:
        net[node] *= rng.choice([factor, factor, 0, -factor])
    return None


def output_from_nothing(claim, one, factor, rng):
    """The household consumes what its new firm, which breaks even at best, says it makes without any input."""
    claim.add_good(np.ones(len(claim.p)))
    (node,), net = _entry(claim.has_goods, rng), np.zeros_like(claim.p)
    net[node, 0] = abs(factor - 1) * one.count * claim.spending(one)[node]
    formula = {"output": claim.goods[0], "formula": rng.choice(["{}", "log(1 + {})"]).format(claim.goods[-1])}
    claim.add_firm(formula if rng.random() < 0.5 else -break_even(claim, -1), net, one)
    one.consumption += net / one.count


def spot_price(claim, one, factor, rng):
    """Change one price other than the numeraire's, or a contract's if there is no other."""
    has_price = (claim.p[:, 1:] > 0) & claim.has_goods[:, None]
    if not has_price.any():
        return contract_price(claim, one, factor, rng)
    claim.p[:, 1:][_entry(has_price, rng)] *= factor
    return None


def contract_price(claim, one, factor, rng):
    """Change one price by a factor, or by as much of what the contract pays if it costs next to nothing."""
    if not _has_contracts(claim):
        return one_quantity(claim, one, factor, rng)
    sizes = np.maximum(abs(claim.q), 0.1 * abs(claim.payoffs).max(axis=0))
    claim.q += (factor - 1) * sizes * _position(claim, rng)
    return None


def price_of_a_free_good(claim, one, factor, rng):
    """A good that the household owns and nobody wants has a price, and the income from it is not spent."""
    heap = 10.0 ** rng.integers(-10, 20)
    claim.add_good(abs(factor - 1) * claim.spending(one) / heap)
    one.endowment[:, -1] = heap * claim.has_goods


def bubble(claim, one, factor, rng):
    """A long-lived copy of a contract is dearer by an amount that grows as that contract does, until the last date."""
    if not (replicas := list(replica(claim))):
        return contract_price(claim, one, factor, rng)
    contract, output = replicas[rng.integers(len(replicas))]
    excess = np.full(len(claim.p), (factor - 1) * claim.q[0, contract])
    for node, parent in enumerate(claim.parents[1:], start=1):
        excess[node] = excess[parent] * claim.p[node] @ output[node - 1]
    resale = ~claim.long_lived[contract] * claim.q[1:, [contract]] * claim.numeraire
    return claim.add_contract(claim.deliveries[contract] - resale, claim.q[:, contract] + excess, long_lived=True)


def other_patience(claim, one, factor, rng):
    """The household discounts differently, or has other beliefs about one state."""
    if not claim.has_states:
        return other_taste(claim, one, factor, rng)
    if "lifetime" not in one.utility and rng.random() < 0.4:
        one.discount *= factor
    else:
        (state,) = _entry(one.beliefs < 1, rng)
        one.beliefs[state] = factor * one.beliefs[state] or abs(factor - 1)
        one.beliefs /= np.bincount(claim.parents[1:], one.beliefs)[claim.parents[1:]]
    return None


def other_taste(claim, one, factor, rng):
    """One good counts for more or less in the household's utility."""
    node, good = _entry(one.shares > 0, rng)
    if one.has_formula:
        rewrite(one.utility, lambda text: in_units(text, {claim.goods[good]: factor}))
    else:
        degree = one.shares[node].sum()
        one.shares[node, good] *= factor
        one.shares[node] *= degree / one.shares[node].sum()


def other_felicity(claim, one, factor, rng):
    """A formula gains a kink just short of the plan, a bad, or a subsistence level that the plan does not meet."""
    if not with_formula(claim):
        return other_taste(claim, one, factor, rng)
    one, size = pick(claim, rng, with_formula(claim)), abs(factor - 1)
    good = _entry(one.consumption > 0, rng)[1]
    amounts, name = abs(one.consumption[claim.has_goods, good]), claim.goods[good]
    most, least = float(amounts.max()) or 1.0, float(amounts.min())
    terms = (
        f"min(1 - {name} / {most / (1 + size)!r}, 0)",
        f"(-{size!r} * ({name} / {most!r})^2)",
        f"1e-20 * log({name} - {least * (1 + size)!r})",
        f"(-1e-40 / ({name} - {least * (1 + size)!r}))",
    )
    return add_term(claim, one, terms[rng.integers(len(terms))])


def free_good_wanted(claim, one, factor, rng):
    """A household takes too little of a free good of which there is plenty, or so much that its utility falls."""
    if not with_formula(claim):
        return price_of_a_free_good(claim, one, factor, rng)
    one, amount = pick(claim, rng, with_formula(claim)), 10.0 ** int(rng.integers(-12, 12))
    x, more = f"({claim.add_good(np.zeros(len(claim.p)))} / {amount!r})", 1 + abs(factor - 1)
    terms = (f"min({x}, {more!r})", f"(-({x} - {factor!r})^2)", f"{more - 1!r} * log(1 + {x})")
    add_term(claim, one, terms[rng.integers(len(terms))])
    one.consumption[:, -1] = amount * claim.has_goods
    one.endowment[:, -1] = one.consumption[:, -1] * rng.choice([1, 10, 1e12])
    return None


def limit_moved(claim, one, factor, rng):
    """One of the household's limits is a little looser, or else its position is beyond a limit."""
    if not _has_contracts(claim):
        return other_taste(claim, one, factor, rng)
    sign, limits = (1, one.max_holding) if rng.random() < 0.5 else (-1, one.min_holding)
    (contract,) = _entry(np.isfinite(limits), rng)
    step = abs(factor - 1) * claim.position_unit(one)[0, contract]
    furthest = (sign * one.portfolio[claim.is_inner, contract]).max()
    limits[contract] = sign * (furthest + (step if factor > 1 and np.isfinite(limits[contract]) else -step))
    (one.min_holding if sign > 0 else one.max_holding)[contract] = -sign * np.inf
    return None


def mispriced_contract(claim, one, factor, rng):
    """Nobody trades a mispriced copy of a contract. Perhaps only the household may, or only a little."""
    if not len(claim.unrestricted):
        return limit_moved(claim, one, factor, rng)
    contract, (node,) = rng.choice(claim.unrestricted), _entry(claim.is_inner, rng)
    prices, payoffs = claim.q[:, contract].copy(), claim.payoffs[:, [contract]]
    prices[node] += (factor - 1) * max(abs(prices[node]), 0.1 * abs(payoffs[claim.parents[1:] == node]).max())
    claim.add_contract(payoffs * claim.numeraire, prices)
    if rng.random() < 0.6:
        for each in claim.households:
            each.max_holding[-1] = (each is one) * rng.choice([1, 1e20]) * claim.position_unit(one)[node, -1]
            each.min_holding[-1] = -each.max_holding[-1]
    return None


def holdings_moved(claim, one, factor, rng):
    """The household owns more of a contract than the claim knows, and perhaps another owns less."""
    if not _has_contracts(claim):
        return one_node(claim, one, factor, rng)
    more = (factor - 1) * claim.position_unit(one)[0] * only(rng.integers(claim.q.shape[1]), claim)
    other = other_than(one, claim, rng)
    one.holdings += more
    other.holdings -= rng.integers(2) * more * one.count / other.count
    return None


def profits_misdirected(claim, one, factor, rng):
    """Some of every firm belongs to the household, which does not spend its profit."""
    if not claim.firms:
        return holdings_moved(claim, one, factor, rng)
    part, is_owned = min(abs(factor - 1), 1), sum(each.ownership for each in claim.households) > 0
    for each in claim.households:
        each.ownership = (1 - part) * each.ownership + part * (each is one) * is_owned
    return None


def profitable_and_idle(claim, one, factor, rng):
    """A new firm or activity would make a profit, and does nothing."""
    margin, kind, units = 1 + abs(factor - 1), rng.integers(4), 10.0 ** rng.integers(-12, 12)
    if kind == 0 and (replicas := list(replica(claim))):
        one.add_activity(units * claim.numeraire, units * margin * replicas[0][1], 0)
    elif kind == 1:
        claim.add_good(np.full(len(claim.p), units))
        net, (node,) = break_even(claim, -1), _entry(claim.has_goods, rng)
        net[node, -1] *= margin
        claim.add_firm(net * 10.0 ** rng.integers(-12, 12), 0 * net)
    elif kind == 2:
        # The best input is a tenth of the least value of a node, where profit is (margin − 1) times cost.
        best, alpha = 0.1 * float(claim.node_values().min()), 1 / margin
        formula = f"{best * margin!r} * ({claim.goods[0]} / {best!r})^{alpha!r}"
        claim.add_firm({"output": claim.add_good(np.ones(len(claim.p))), "formula": formula}, 0 * claim.p, one)
    else:
        cobb_douglas_firm(claim, margin)


def frozen_contract_traded(claim, one, factor, rng):
    """A tiny trade beyond a limit, at a wild price, pays for more consumption today."""
    contracts = claim.q.shape[1]
    frozen_contract(claim, rng.integers(3, 30), rng)
    if claim.q.shape[1] > contracts:
        one.trade(
            -np.eye(len(claim.q))[:, [0]] * only(-1, claim) * (factor - 1) * claim.spending(one)[0] / claim.q[0, -1]
        )
    one.consumption[0] *= factor


DAMAGES = (
    one_quantity,
    least_quantity_dropped,
    unwanted_quantity,
    one_node,
    whole_plan,
    gift,
    barter,
    one_position,
    debt_rolled_over,
    one_technology,
    one_firm,
    output_from_nothing,
    spot_price,
    contract_price,
    price_of_a_free_good,
    bubble,
    other_patience,
    other_taste,
    other_felicity,
    free_good_wanted,
    limit_moved,
    mispriced_contract,
    holdings_moved,
    profits_misdirected,
    profitable_and_idle,
    frozen_contract_traded,
)
