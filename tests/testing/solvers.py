"""Solvers to be fuzzed: sound ones, and ones with a single subtle fault each."""

from functools import cache, wraps

import numpy as np

import geicheck
from geicheck import _walrasian
from geicheck._files.candidates import read_candidate
from geicheck._planted import in_full

MISREADING_RESTARTS = 0
"""A misread economy may have no equilibrium, and then every restart is a long and futile one."""


@cache
def _solved(economy, restarts):
    """Different solvers meet the same examples, and their failures shrink through the same economies."""
    if restarts and (first_attempt := _solved(economy, 0)).status == "equilibrium":
        return first_attempt
    return geicheck.solve(economy, "mcp", max_restarts=restarts)


def _answer(result):
    """Without the remarks of `to_dict`, which take longer than solving."""
    return result._candidate.to_dict() | {"status": result.status}


def sound(data, restarts=5):
    return _answer(_solved(geicheck.Economy.from_dict(data), restarts))


def prices_alone(data):
    return {key: value for key, value in sound(data).items() if key in ("status", "p", "q", "q_by_node")}


def misreading(change):
    """A solver that solves correctly an economy in which `change` has altered each agent."""

    @wraps(change)
    def solver(data):
        full = in_full(geicheck.Economy.from_dict(data))
        for agent in full["agents"]:
            change(agent, full)
        return sound(full, MISREADING_RESTARTS)

    return solver


def misreporting(change):
    """A solver that finds an equilibrium, and lets `change` alter its report."""

    @wraps(change)
    def solver(data):
        result = sound(data)
        change(result, geicheck.Economy.from_dict(data))
        return result

    return solver


@misreading
def ignores_counts(agent, economy):
    agent["count"] = 1


@misreading
def ignores_beliefs(agent, economy):
    agent["beliefs"] = economy["probabilities"]


@misreading
def ignores_discount(agent, economy):
    agent["discount"] = 1


@misreading
def ignores_issuing_costs(agent, economy):
    for contract in economy["contracts"]:
        contract["issuing_cost"] = 0 * contract["issuing_cost"]


@misreading
def transposes_storage(agent, economy):
    agent["storage"] = agent["storage"].transpose(0, 2, 1)


@misreading
def normalises_shares(agent, economy):
    shares = agent["utility"]["shares"]
    agent["utility"]["shares"] = shares / shares.sum(axis=1, keepdims=True)


@misreading
def uses_todays_shares(agent, economy):
    agent["utility"]["shares"] = agent["utility"]["shares"][0]


@misreading
def inverts_elasticity(agent, economy):
    agent["utility"]["elasticity"] = 1 / agent["utility"]["elasticity"]


@misreading
def retains_jointly(agent, economy):
    agent["utility"]["retention"] = "joint"


@misreading
def averages_output(agent, economy):
    for activity in agent["activities"]:
        activity["output"] = activity["output"].mean(axis=0)


@misreading
def ignores_limits(agent, economy):
    for owner in (agent, *economy["contracts"]):
        owner.pop("min_holding", None)
        owner.pop("max_holding", None)


@misreading
def forgets_resale(agent, economy):
    for contract in economy["contracts"]:
        contract["life"] = "short"


def forgets_dividends(data):
    """Agents can sell what they own, but its deliveries are not counted as new goods: somebody must pay them."""
    economy = geicheck.Economy.from_dict(data)
    full, mean = in_full(economy), economy.counts @ economy.holdings / economy.counts.sum()
    for entries, agent in zip(full["agents"], economy.agents, strict=True):
        entries["holdings"] = {
            one.name: amount for one, amount in zip(economy.contracts, agent.holdings - mean, strict=True)
        }
    answer = sound(full, MISREADING_RESTARTS)
    return answer | {"agents": [plan | {"long": plan["long"] + mean} for plan in answer["agents"]]}


def drops_profits(data):
    """They go to an outsider, who is then left out of the answer."""
    full = in_full(geicheck.Economy.from_dict(data))
    owned = [firm for firm in full.get("firms", ()) if "owners" in firm]
    if not owned:
        return sound(data)
    for firm in owned:
        firm["owners"] = {"outsider": 1}
    outsider = full["agents"][-1] | {"name": "outsider", "endowment": 0 * full["agents"][-1]["endowment"]}
    answer = sound(full | {"agents": [*full["agents"], outsider]}, MISREADING_RESTARTS)
    return answer | {"agents": answer["agents"][:-1]}


@misreporting
def flips_portfolios(result, economy):
    for plan in result["agents"]:
        plan["long"], plan["short"] = plan["short"], plan["long"]


@misreporting
def scales_sigma_to_one(result, economy):
    if result["sigma"]:
        result["sigma"] = np.divide(result["sigma"], sum(result["sigma"]))
        del result["p_tilde"]


@misreporting
def caps_portfolios(result, economy):
    for plan in result["agents"]:
        plan["long"], plan["short"] = np.minimum(plan["long"], 10), np.minimum(plan["short"], 10)


def stops_early(data):
    result = geicheck.solve(geicheck.Economy.from_dict(data), "mcp", max_iterations=4)
    return _answer(result) | {"status": "equilibrium"} if max(result.errors.values()) < 1e-2 else sound(data)


def misprices_by_a_thousandth(data):
    answer = prices_alone(data)
    return answer | {"q": np.multiply(answer["q"], 1.001)}


def refuses_redundant_contracts(data):
    deliveries = geicheck.Economy.from_dict(data).deliveries
    dependent = deliveries.size and np.linalg.matrix_rank(deliveries.reshape(len(deliveries), -1)) < len(deliveries)
    return {"status": "failed", "message": "Singular matrix."} if dependent else sound(data)


def rounds_to_eight_decimals(data):
    result = sound(data)
    for plan in result["agents"]:
        plan["consumption"] = np.round(plan["consumption"], 8)
    return result


def sound_demand(data, prices):
    economy = geicheck.Economy.from_dict(data)
    return [plan.to_dict() for plan in _walrasian.demand(economy, read_candidate(economy, prices))]


def demand_that_leaves_change(data, prices):
    return [plan | {"consumption": np.multiply(plan["consumption"], 0.999)} for plan in sound_demand(data, prices)]


def demand_with_common_beliefs(data, prices):
    agents = [{key: value for key, value in agent.items() if key != "beliefs"} for agent in data["agents"]]
    return sound_demand(data | {"agents": agents}, prices)


def demand_that_believes_sigma(data, prices):
    beliefs = {"beliefs": np.divide(prices["sigma"], sum(prices["sigma"]))} if prices["sigma"] else {}
    return sound_demand(data | {"agents": [agent | beliefs for agent in data["agents"]]}, prices)
