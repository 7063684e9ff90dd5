"""Changes to agents, goods and states that turn an equilibrium into one of another economy, but for rounding.

Each takes the claim, a power of ten for the size of the change, and a generator for the details. One that does not
apply to an economy leaves it alone.
"""

from copy import deepcopy

import numpy as np

from tests.guarantee.claims import CHOICES, POSITIONS, formula_at, in_units, rewrite
from tests.guarantee.preferences import goods_index


def pick(claim, rng, among=None):
    """A household. Half of the time it is the last, which is the latest copy if there is one."""
    among = among or claim.households
    return among[-1 if rng.random() < 0.5 else rng.integers(len(among))]


def with_formula(claim):
    return [one for one in claim.households if one.has_formula]


def add_term(claim, one, term):
    """Add a felicity to the household's formula, at every node."""
    if "lifetime" in one.utility:
        term = " + ".join([f"today({term})"] * int(claim.has_goods[0]) + [f"E({term})"] * claim.has_states)
    rewrite(one.utility, lambda text: f"{text} + {term}")


def scaled_copy(claim, power, rng):
    """Split off a type that is 10^power times as rich, and has the same tastes in units that much larger."""
    original = claim.households[rng.integers(len(claim.households))]
    copy, factor = deepcopy(original), 10.0**power
    for table in ("endowment", *POSITIONS, *CHOICES):
        setattr(copy, table, factor * getattr(copy, table))
    if "bliss" in copy.utility:
        copy.utility["bliss"] *= factor ** (copy.shares[0].sum() if copy.utility["elasticity"] == 1 else 1)
    rewrite(copy.utility, lambda text: in_units(text, dict.fromkeys(claim.goods, factor)))
    part = rng.choice([0.5, 1e-3, 1e-8, 1e-13, min(0.5, factor)])
    copy.count, copy.ownership = original.count * part / factor, original.ownership * part
    original.count, original.ownership = original.count * (1 - part), original.ownership * (1 - part)
    claim.households.append(copy)


def _rescale_firms(claim, factors):
    by_name = dict(zip(claim.goods, factors.tolist(), strict=True))
    for firm in claim.firms:
        firm.net = firm.net * factors
        firm.per_unit = None if firm.formula else firm.per_unit * factors
        output = by_name.get(firm.formula.get("output"))
        rewrite(firm.formula, lambda text, output=output: f"{output!r} * ({in_units(text, by_name)})")


def population(claim, power, rng):
    for one in claim.households:
        one.count *= 10.0**power
    _rescale_firms(claim, np.full(len(claim.goods), 10.0**power))


def units_of_goods(claim, power, rng):
    """Count some goods in other units, or all goods if that would need other tastes at each node."""
    factors = 10.0 ** (power * rng.integers(2, size=len(claim.goods)))
    with_shares = [one for one in claim.households if not one.has_formula]
    if any(np.ptp(one.shares, axis=0).any() and not _can_reweigh(claim, one) for one in with_shares):
        factors[:] = 10.0**power
    claim.p *= factors[0] / factors
    claim.q *= factors[0]
    claim.deliveries *= factors
    claim.issuing_costs *= factors
    _rescale_firms(claim, factors)
    for one in with_shares:
        elasticity, ones = one.utility.get("elasticity", 1), np.ones_like(one.shares)
        before = goods_index(one.shares, elasticity, ones)
        one.shares = one.shares * factors ** (1 - elasticity)
        growth = goods_index(one.shares, elasticity, ones * factors) / before
        if "bliss" in one.utility:
            one.utility["bliss"] *= growth[0]
        elif _can_reweigh(claim, one):
            one.reweigh((growth[1:] / growth[0]) ** (one.utility["risk_aversion"] - 1))
    for one in claim.households:
        rewrite(one.utility, lambda text: in_units(text, dict(zip(claim.goods, factors, strict=True))))
        one.storage = one.storage * factors[:, None] / factors
        for table in ("endowment", "inputs", "outputs", "consumption", "retention"):
            setattr(one, table, factors * getattr(one, table))


def _can_reweigh(claim, one):
    return one.has_closed_form and "bliss" not in one.utility and not claim.is_tree


def absent_good(claim, power, rng):
    """A good that nobody has or wants may have any price."""
    claim.add_good(np.where(rng.random(len(claim.p)) < 0.7, 10.0**power, rng.integers(2)))


def free_good(claim, power, rng):
    """A good that nobody wants is left over at a price of zero, and someone may take some of it."""
    claim.add_good(np.zeros(len(claim.p)))
    owner, taker = pick(claim, rng), pick(claim, rng)
    owner.endowment[:, -1] = 10.0**power * claim.has_goods
    taker.consumption[:, -1] = rng.choice([0, 0.5]) * owner.endowment[:, -1] * owner.count / taker.count


def satiating_free_good(claim, power, rng):
    """A household wants a free good up to some amount, and has that much. Beyond it, utility is flat or falls."""
    if with_formula(claim):
        one, enough = pick(claim, rng, with_formula(claim)), 10.0**power
        good = claim.add_good(np.zeros(len(claim.p)))
        add_term(claim, one, rng.choice([f"min({good} / {enough!r}, 1)", f"(-({good} / {enough!r} - 1)^2)"]))
        one.shares[:, -1], one.consumption[:, -1] = claim.has_goods, enough * claim.has_goods
        one.endowment[:, -1] = 3 * one.consumption[:, -1]


def level_of_utility(claim, power, rng):
    if with_formula(claim):
        constant = float(rng.choice([-1, 1]) * 10.0**power)
        rewrite(pick(claim, rng, with_formula(claim)).utility, lambda text: f"{text} + ({constant!r})")


def scale_of_utility(claim, power, rng):
    if with_formula(claim):
        rewrite(pick(claim, rng, with_formula(claim)).utility, lambda text: f"{10.0**power!r} * ({text})")


def inactive_kink(claim, power, rng):
    """A penalty, 10^power times as steep as is usual, starts at twice what the household consumes of some good."""
    if with_formula(claim):
        one = pick(claim, rng, with_formula(claim))
        good = abs(one.consumption).max(axis=0).argmax()
        most = 2 * float(abs(one.consumption[:, good]).max()) or 1.0
        add_term(claim, one, f"{10.0**power!r} * min(1 - {claim.goods[good]} / {most!r}, 0)")


def minor_good(claim, power, rng):
    """Cobb–Douglas households own and consume a new good. Its share is 10^power for the last, and 1% for others."""
    takers = [
        one
        for one in claim.households
        if one.has_closed_form
        and (one.utility["elasticity"], one.utility["retention_weight"]) == (1, 0)
        and one.shares[:, 0].all()
        and (
            one.utility.get("risk_aversion", 0) == 1 or (one.utility.get("risk_aversion", 0) > 1 and not claim.is_tree)
        )
    ]
    claim.add_good(np.ones(len(claim.p)))
    for one in takers:
        share = 10.0**power if one is takers[-1] else 0.01
        amounts = share * one.consumption[:, 0] / one.shares[:, 0]
        one.shares[:, -1], one.endowment[:, -1], one.consumption[:, -1] = share, amounts, amounts
        if one.utility["risk_aversion"] != 1:
            amounts = np.where(amounts > 0, amounts, 1)
            one.reweigh((amounts[1:] / amounts[0]) ** (share * (one.utility["risk_aversion"] - 1)))


def rare_state(claim, power, rng):
    """Split off a copy of a state and all that follows it, with 10^power of its probability. One may believe in 0."""
    if not claim.has_states:
        return
    copied = [rng.integers(1, len(claim.p))]
    for node, parent in enumerate(claim.parents):
        copied += [node] * (parent in copied)
    first, nodes = len(claim.p), np.append(np.arange(len(claim.p)), copied)
    states = nodes[1:] - 1
    parents = [claim.parents[copied[0]], *(first + copied.index(parent) for parent in claim.parents[copied[1:]])]
    claim.nodes += [f"copy{node}" for node in range(first, len(nodes))]
    claim.parents, claim.deliveries = np.append(claim.parents, parents), claim.deliveries[:, states]
    claim.p, claim.q, claim.has_goods = claim.p[nodes], claim.q[nodes], claim.has_goods[nodes]
    for firm in claim.firms:
        firm.net, firm.per_unit = firm.net[nodes], None if firm.formula else firm.per_unit[nodes]
        firm.formula = formula_at(firm.formula, nodes)
    sceptic = pick(claim, rng) if rng.random() < 0.4 else None
    for one in claim.households:
        one.beliefs, one.storage, one.outputs = one.beliefs[states], one.storage[states], one.outputs[:, states]
        part = 0 if one is sceptic else 10.0**power
        one.beliefs[[copied[0] - 1, first - 1]] *= 1 - part, part
        one.utility = formula_at(one.utility, nodes)
        for table in ("endowment", "shares", *CHOICES):
            setattr(one, table, getattr(one, table)[nodes])


TRANSFORMATIONS = {
    scaled_copy: (-12, 12),
    population: (-12, 12),
    units_of_goods: (-6, 6),
    absent_good: (-30, 30),
    free_good: (-20, 20),
    satiating_free_good: (-9, 9),
    level_of_utility: (3, 30),
    scale_of_utility: (-30, 30),
    inactive_kink: (-6, 20),
    minor_good: (-12, -2),
    rare_state: (-12, -1),
}
"""The range of powers for each."""
