"""Changes to an economy and to an equilibrium of it that leave an equilibrium, but for rounding.

Each takes the claim, a power of ten for the size of the change, and a generator for the details.
"""

from copy import deepcopy

import numpy as np

from tests.guarantee.claims import CHOICES
from tests.guarantee.oracle import AgentProblem
from tests.guarantee.preferences import goods_index


def pick(claim, rng):
    """A household. Half of the time it is the last, which is the latest copy if there is one."""
    return claim.households[-1 if rng.random() < 0.5 else rng.integers(len(claim.households))]


def scaled_copy(claim, power, rng):
    """Split off a type that is 10^power times as rich. Utility is homothetic once the bliss point moves too."""
    original = claim.households[rng.integers(len(claim.households))]
    copy, factor = deepcopy(original), 10.0**power
    for table in ("endowment", *CHOICES):
        setattr(copy, table, factor * getattr(copy, table))
    if "bliss" in copy.utility:
        copy.utility["bliss"] *= factor ** (copy.shares[0].sum() if copy.utility["elasticity"] == 1 else 1)
    part = rng.choice([0.5, 1e-3, 1e-8, 1e-13, min(0.5, factor)])
    copy.count = original.count * part / factor
    original.count *= 1 - part
    claim.households.append(copy)


def population(claim, power, rng):
    for one in claim.households:
        one.count *= 10.0**power


def units_of_goods(claim, power, rng):
    """Count some goods in other units, or all goods if that would need a different bliss point at each node."""
    factors = 10.0 ** (power * rng.integers(2, size=claim.p.shape[1]))
    if any("bliss" in one.utility and np.ptp(one.shares, axis=0).any() for one in claim.households):
        factors[:] = 10.0**power
    claim.p *= factors[0] / factors
    claim.q *= factors[0]
    claim.deliveries *= factors
    claim.issuing_costs *= factors
    for one in claim.households:
        elasticity, ones = one.utility["elasticity"], np.ones_like(one.shares)
        before = goods_index(one.shares, elasticity, ones)
        one.shares = one.shares * factors ** (1 - elasticity)
        growth = goods_index(one.shares, elasticity, ones * factors) / before
        if "bliss" in one.utility:
            one.utility["bliss"] *= growth[0]
        else:
            one.weights = one.weights * (growth[1:] / growth[0]) ** (one.utility["risk_aversion"] - 1)
        one.storage = one.storage * factors[:, None] / factors
        for table in ("endowment", "inputs", "outputs", "consumption", "retention"):
            setattr(one, table, factors * getattr(one, table))


def units_of_contracts(claim, power, rng):
    """Resize one contract, and every activity."""
    contract, factor = rng.integers(len(claim.q)), 10.0**power
    for table in (claim.q, claim.deliveries, claim.issuing_costs):
        table[contract] *= factor
    for one in claim.households:
        one.long[contract] /= factor
        one.short[contract] /= factor
        one.inputs, one.outputs, one.levels = one.inputs * factor, one.outputs * factor, one.levels / factor


def absent_good(claim, power, rng):
    """A good that nobody has or wants may have any price."""
    claim.add_good(np.where(rng.random(len(claim.p)) < 0.7, 10.0**power, rng.integers(2)))


def free_good(claim, power, rng):
    """A good that nobody wants is left over at a price of zero, and someone may take some of it."""
    claim.add_good(np.zeros(len(claim.p)))
    owner, taker = pick(claim, rng), pick(claim, rng)
    owner.endowment[:, -1] = 10.0**power
    taker.consumption[:, -1] = rng.choice([0, 0.5]) * 10.0**power * owner.count / taker.count


def contract_in_an_absent_good(claim, power, rng):
    """A copy of a contract that delivers the same value in a good that does not exist."""
    if len(claim.costless):
        contract = rng.choice(claim.costless)
        claim.add_good(np.full(len(claim.p), 10.0**power))
        delivery = np.zeros_like(claim.p[1:])
        delivery[:, -1] = claim.payoffs[1:, contract] / 10.0**power
        claim.add_contract(delivery, claim.q[contract])


def redundant_positions(claim, power, rng):
    """A new contract is a portfolio of old ones. Two households swap it for that portfolio, at 10^power of spending."""
    if len(claim.costless):
        first = pick(claim, rng)
        second = rng.choice([one for one in claim.households if one is not first])
        amounts = np.zeros(len(claim.q))
        held = rng.choice(claim.costless, 2)
        amounts[held] = rng.uniform(0.5, 1, 2) * claim.position_unit(first)[held]
        claim.add_contract(np.tensordot(amounts, claim.deliveries, axes=1), amounts @ claim.q)
        units = [claim.position_unit(one)[-1] * one.count for one in (first, second)]
        swap = 10.0**power * min(units) * np.append(-amounts, 1)
        first.trade(swap / first.count)
        second.trade(-swap / second.count)


def offsetting_positions(claim, power, rng):
    """A household buys and sells the same contract, at 10^power of its spending."""
    one = pick(claim, rng)
    extra = 10.0**power * claim.position_unit(one)[claim.costless]
    one.long[claim.costless] += extra
    one.short[claim.costless] += extra


def replicating_activity(claim, power, rng):
    """An activity costs and delivers what 10^power units of a contract do. It may replace some of the endowment."""
    one, contract = pick(claim, rng), rng.integers(len(claim.q))
    used = 10.0**power * claim.q[contract] * np.eye(claim.p.shape[1])[0]
    output, level = 10.0**power * claim.deliveries[contract], 0
    if contract in claim.costless:
        level = rng.choice([0, 0.5]) * (one.endowment[1:][output > 0] / output[output > 0]).min()
    one.add_activity(used, output, level)
    one.endowment += level * np.vstack([used, -output])


def produced_endowment(claim, power, rng):
    """A household owns nothing in one state, and makes what it had there by an activity that just breaks even."""
    index, node = rng.integers(len(claim.households)), rng.integers(1, len(claim.p))
    one, economy, candidate = claim.households[index], claim.economy(), claim.candidate()
    mu = AgentProblem(economy, candidate, economy.agents[index], candidate.plans[index]).marginal_utilities()
    made = np.zeros_like(one.endowment)
    made[node] = one.endowment[node]
    used = mu[node] / mu[0] * (claim.p * made).sum() * np.eye(claim.p.shape[1])[0]
    if used.any():
        one.add_activity(used * 10.0**power, made[1:] * 10.0**power, 10.0**-power)
        one.endowment -= made
        one.endowment[0] += used


def rare_state(claim, power, rng):
    """Split off a copy of one state, with 10^power of its probability."""
    state = rng.integers(len(claim.p) - 1)
    states = np.append(np.arange(len(claim.p) - 1), state)
    nodes = np.append(0, 1 + states)
    claim.p, claim.deliveries = claim.p[nodes], claim.deliveries[:, states]
    for one in claim.households:
        one.weights, one.storage, one.outputs = one.weights[states], one.storage[states], one.outputs[:, states]
        one.weights[[state, -1]] *= 1 - 10.0**power, 10.0**power
        for table in ("endowment", "shares", "consumption", "retention"):
            setattr(one, table, getattr(one, table)[nodes])


def minor_good(claim, power, rng):
    """Cobb–Douglas households own and consume a new good. Its share is 10^power for the last, and 1% for others."""
    takers = [
        one
        for one in claim.households
        if one.utility["elasticity"] == 1
        and one.utility["retention_weight"] == 0
        and one.utility.get("risk_aversion", 0) >= 1
    ]
    claim.add_good(np.ones(len(claim.p)))
    for one in takers:
        share = 10.0**power if one is takers[-1] else 0.01
        amounts = share * one.consumption[:, 0] / one.shares[:, 0]
        one.shares[:, -1], one.endowment[:, -1], one.consumption[:, -1] = share, amounts, amounts
        one.weights = one.weights * (amounts[1:] / amounts[0]) ** (share * (one.utility["risk_aversion"] - 1))


TRANSFORMATIONS = {
    scaled_copy: (-12, 12),
    population: (-12, 12),
    units_of_goods: (-6, 6),
    units_of_contracts: (-12, 12),
    absent_good: (-30, 30),
    free_good: (-20, 20),
    contract_in_an_absent_good: (-20, 20),
    redundant_positions: (0, 4),
    offsetting_positions: (0, 4),
    replicating_activity: (-9, 9),
    produced_endowment: (-9, 9),
    rare_state: (-12, -1),
    minor_good: (-12, -2),
}
"""The range of powers for each. Positions stop at 10⁴ times spending, where rounding is still well below 1e-9."""
