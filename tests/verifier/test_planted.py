"""The verifier on whole families of economies: complete, sound, free of units, and never thrown."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from geicheck._core.economy import Economy
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._planted import ALL_FAMILIES, FAMILIES, plant
from geicheck._verifier import find_arbitrage, judge, payoff_rank, pseudo_equilibrium, state_prices, welfare_gains
from tests.verifier.builders import FIELDS, broken, candidate, mapped
from tests.verifier.builders import economy as build

SEEDS = range(4)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_true_equilibria_pass_exact_noisy_and_rounded(family):
    noise = np.random.default_rng(0)
    # Large positions at many dates magnify any noise.
    size, digits = (1e-15, 12) if family == "tree-near-rank-drop" else (1e-13, 10)
    for seed in SEEDS:
        economy, answer = plant(family, seed)
        noisy = mapped(
            economy,
            answer,
            lambda x: x * (1 + size * noise.uniform(-1, 1, x.shape)) + size / 10 * noise.random(x.shape),
        )
        assert broken(economy, answer) == broken(economy, noisy) == set()
        assert broken(economy, mapped(economy, answer, lambda x: x.round(digits)), 1e-6) == set()


@pytest.mark.parametrize("family", FAMILIES)
def test_moving_any_price_of_a_consumed_good_is_noticed(family):
    economy, answer = plant(family, 0)
    consumed = sum(plan.consumption for plan in answer.plans) > 1e-3
    for node, good in np.argwhere(consumed[:, 1:]):
        p = answer.p.copy()
        p[node, good + 1] *= 1.0001
        assert "optimality" in broken(economy, replace(answer, p=p), 1e-6)
    assert not broken(economy, answer)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_same_economy_in_formulas_has_the_same_verdicts(family):
    economy, answer = plant(family, 2)
    economy = Economy.from_dict(with_formulas(economy))
    assert broken(economy, answer, 1e-11) == set()
    data = economy.to_dict()
    data["agents"][0]["discount"] = 1.0001 * economy.agents[0].discount
    assert broken(Economy.from_dict(data), answer, 1e-6) == {"optimality"}


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_wild_numbers_are_rejected_with_finite_errors_and_no_warning(family):
    economy, answer = plant(family, 1)
    draw = np.random.default_rng(2)
    wild = [0, 1e-320, -1e-300, 1e-30, -1, 1e30, 1e200, 1.7e308, -1.7e308]
    for share in (0.1, 0.5, 1) if family in FAMILIES else (0.1, 1):
        spoilt = mapped(
            economy,
            answer,
            lambda x, share=share: np.where(draw.random(x.shape) < share, draw.choice(wild, x.shape), x),
        )
        judgement = judge(economy, spoilt, 1e-6)
        json.dumps([judgement.errors, judgement.excess_supply.tolist()], allow_nan=False)
        assert share < 1 or not judgement.accepted
        assert pseudo_equilibrium(economy, spoilt, 1e-6) is None
        for function in (state_prices, find_arbitrage):
            function(economy, spoilt.p, spoilt.q_by_node)
        payoff_rank(economy, spoilt.p, spoilt.q_by_node)


def in_other_units(units, contract_unit, heads):
    """One economy with everything in it and one wrong answer, with each good counted in its own unit."""
    agents = [
        {
            "endowment": (np.array(endowment) * units).tolist(),
            "count": heads * count,
            "utility": {"shares": [0.4, 0.6], "risk_aversion": 3, "retention_weight": 0.2},
            "activities": [{"name": "k", "input": (units * [1, 0]).tolist(), "output": (units * [0, 1]).tolist()}],
        }
        for endowment, count in [([[1, 2], [2, 1], [3, 3]], 1), ([[3, 1], [1, 1], [1, 2]], 2)]
    ]
    contracts = [
        {
            "delivery": (contract_unit * units * delivery).tolist(),
            "issuing_cost": (contract_unit * units * cost).tolist(),
        }
        for delivery, cost in [([1, 0], 0), ([0, 1], 0), ([1, 1], 0.1)]
    ]
    economy = build(agents, goods=2, states=2, contracts=contracts, storage=[0.5, 0.5])
    draw = np.random.default_rng(3)
    plans = [
        {
            "consumption": draw.uniform(1.5, 2, (3, 2)) * units,
            "retention": draw.uniform(-0.01, 0.02, (3, 2)) * units,
            "activities": draw.random(1),
            "portfolio": draw.normal(size=3) / contract_unit,
        }
        for _ in agents
    ]
    p = np.array([[1, 1.2], [1, 1.4], [1, 1.5]]) * units[0] / units
    return economy, candidate(economy, p, np.array([1, 1.7, 2.5]) * units[0] * contract_unit, plans=plans)


@pytest.mark.parametrize("change", [([1e6, 1e6], 1, 1), ([1e-6, 1e6], 1, 1), ([1, 1], 1e-7, 1), ([1, 1], 1, 1e6)])
def test_errors_do_not_depend_on_units(change):
    units, contract_unit, heads = change
    plain = judge(*in_other_units(np.ones(2), 1, 1), 1e-9).errors
    assert min(plain.values()) > 1e-4
    assert judge(*in_other_units(np.array(units), contract_unit, heads), 1e-9).errors == pytest.approx(plain, rel=1e-9)


def utility(agent, consumption, retention):
    """Straight from the definition in the format's documentation."""
    tastes = agent.utility
    eta, rho, a = tastes.elasticity, tastes.retention_weight, tastes.shares
    s = a / a.sum(axis=1, keepdims=True)

    def f(c):
        if eta == 1:
            return (c**a).prod(axis=1)
        return (s**s).prod(axis=1) * (s ** (1 / eta) * c ** (1 - 1 / eta)).sum(axis=1) ** (eta / (eta - 1))

    def v(x):
        if tastes.bliss is not None:
            return -((tastes.bliss - x) ** 2)
        return np.log(x) if tastes.risk_aversion == 1 else x ** (1 - tastes.risk_aversion) / (1 - tastes.risk_aversion)

    if tastes.retention == "joint" or rho == 0:
        return agent.weights @ v(f(consumption) + rho * f(retention))
    return agent.weights @ (v(f(consumption)) + rho * v(f(retention)))


def reoptimised(economy: Economy, answer, index):
    """The agent's plan after a general-purpose optimiser has tried to improve it."""
    agent, plan, p = economy.agents[index], answer.plans[index], answer.p
    parts = [getattr(plan, key) for key in FIELDS]

    def unpack(x):
        pieces = np.split(x, np.cumsum([part.size for part in parts])[:-1])
        return [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]

    def unspent(x):
        c, w, y, long, short = unpack(x)
        net = agent.endowment - c - w
        net[0] -= short @ economy.issuing_costs + sum(
            k * each.input for k, each in zip(y, agent.activities, strict=True)
        )
        net[1:] += agent.storage @ w[0] + np.tensordot(long - short, economy.deliveries, 1)
        net[1:] += sum(k * each.output for k, each in zip(y, agent.activities, strict=True))
        return (net * p).sum(axis=1) - np.eye(len(p))[0] * (answer.q @ (long - short))

    start = np.maximum(np.concatenate([part.ravel() for part in parts]), 1e-12)
    # Budgets are linear, so these slopes are exact, and every step stays affordable wherever the optimiser stops.
    slopes = np.column_stack([unspent(unit) for unit in np.eye(len(start))]) - unspent(0 * start)[:, None]
    found = minimize(
        lambda x: -utility(agent, *unpack(x)[:2]),
        start,
        method="SLSQP",
        bounds=[(1e-12, None)] * len(start),
        constraints={"type": "ineq", "fun": unspent, "jac": lambda _: slopes},
        options={"ftol": 1e-13, "maxiter": 40},
    )
    assert unspent(found.x).min() > -1e-7
    return replace(plan, **dict(zip(FIELDS, unpack(found.x), strict=True)))


@pytest.mark.parametrize(
    "family", ["incomplete", "ces", "storage", "retention-separate", "production", "issuing-costs"]
)
def test_a_plain_optimiser_improves_a_plan_exactly_when_the_verifier_rejects_it(family):
    economy, answer = plant(family, 0, agents=2, goods=2, states=2)
    data = economy.to_dict()
    data["agents"][0]["discount"] = 1.2 * economy.agents[0].discount
    for world, faults in [(economy, set()), (Economy.from_dict(data), {"optimality"})]:
        assert broken(world, answer) == faults
        old, new = answer.plans[0], reoptimised(world, answer, 0)
        gain = welfare_gains(world, answer.plans, (new, *answer.plans[1:]))[0]
        assert (gain > 1e-6) == bool(faults)
        kept = utility(world.agents[0], (1 - gain) * new.consumption, (1 - gain) * new.retention)
        assert kept == pytest.approx(
            utility(world.agents[0], old.consumption, np.maximum(old.retention, 1e-12)), rel=1e-6
        )
