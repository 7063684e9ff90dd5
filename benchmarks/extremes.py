"""How often each method solves small economies that mix a few extremes, such as a very poor agent and a rare state.

Run it as `python -m benchmarks.extremes`. No equilibrium is planted. Most of these economies have one, so a miss is a
lead to follow and not yet a fault. `--format 2` adds extremes of formulas, limits, firms and trees.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import geicheck
from benchmarks import extreme_features
from benchmarks.extreme_features import Data, log_uniform, some
from benchmarks.reliability import METHODS, Outcome, Trial, timed_solve
from geicheck._support.progress import Progress

MOST_EXTREMES = 4


def nodes_and_goods(data: Data) -> tuple[int, int]:
    return 1 + len(data["states"]), len(data["goods"])


def add_contract(data: Data, delivery: np.ndarray) -> None:
    name = f"contract {len(data['contracts']) + 1}"
    data["contracts"].append({"name": name, "delivery": delivery, "issuing_cost": np.zeros(delivery.shape[1])})


def add_activity(agent: Data, used: np.ndarray, output: np.ndarray) -> None:
    agent["activities"].append({"name": f"activity {len(agent['activities']) + 1}", "input": used, "output": output})


def ordinary_economy(rng: Generator, fewest_goods: int) -> Data:
    """Log utility, endowments of one size, and Arrow securities, a bond, forwards or contracts on random bundles."""
    states, goods = rng.integers(1, 4), rng.integers(fewest_goods, 4)
    data: Data = {
        "goods": [f"good {number + 1}" for number in range(goods)],
        "states": [f"state {number + 1}" for number in range(states)],
        "contracts": [],
        "agents": [
            {
                "name": f"agent {number + 1}",
                "endowment": rng.uniform(0.5, 3, (1 + states, goods)),
                "utility": {"shares": np.tile(rng.dirichlet(np.full(goods, 4)), (1 + states, 1))},
                "storage": np.zeros((goods, goods)),
                "activities": [],
            }
            for number in range(rng.integers(2, 4))
        ],
    }
    forwards = [np.tile(row, (states, 1)) for row in np.eye(goods)]
    arrow = [np.outer(row, np.eye(goods)[0]) for row in np.eye(states)]
    bundles = list(rng.uniform(0, 1, (rng.integers(states) + 1, states, goods)))
    for delivery in (arrow, forwards[:1], forwards, bundles)[rng.integers(4)]:
        add_contract(data, delivery)
    return data


def risk_aversion(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        agent["utility"]["risk_aversion"] = log_uniform(rng, 0.05, 100)


def elasticity(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        agent["utility"]["elasticity"] = log_uniform(rng, 0.05, 50)


def retention(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        form = str(rng.choice(["joint", "separate"]))
        agent["utility"] |= {"retention": form, "retention_weight": log_uniform(rng, 0.01, 3)}
        agent["storage"] = np.diag(rng.uniform(0, 1, len(data["goods"]))) * rng.integers(2)


def rare_state(rng: Generator, data: Data) -> None:
    beliefs = np.ones(len(data["states"]))
    beliefs[rng.integers(len(beliefs))] = log_uniform(rng, 1e-9, 1e-2)
    for agent in some(rng, data["agents"]):
        agent["beliefs"] = beliefs / beliefs.sum()


def near_rank_drop(rng: Generator, data: Data) -> None:
    """Forwards, where common shares and little aggregate risk make spot prices almost equal across states."""
    nodes, goods = nodes_and_goods(data)
    totals = sum(agent["endowment"] for agent in data["agents"])
    target = totals[0] * (1 + log_uniform(rng, 1e-8, 1e-1) * rng.uniform(-1, 1, totals.shape))
    for agent in data["agents"]:
        agent["endowment"] *= target / totals
        agent["utility"]["shares"] = data["agents"][0]["utility"]["shares"].copy()
    data["contracts"] = []
    for row in np.eye(goods):
        add_contract(data, np.tile(row, (nodes - 1, 1)))


def redundant_contract(rng: Generator, data: Data) -> None:
    add_contract(data, sum(rng.integers(1, 3) * one["delivery"] for one in some(rng, data["contracts"])))


def issuing_costs(rng: Generator, data: Data) -> None:
    for contract in some(rng, data["contracts"]):
        contract["issuing_cost"][rng.integers(len(data["goods"]))] = log_uniform(rng, 1e-8, 1)


def storage_that_ties(rng: Generator, data: Data) -> None:
    """Storage of the numeraire that is good enough to be used, beside a bond that pays the same."""
    nodes, goods = nodes_and_goods(data)
    add_contract(data, np.tile(np.eye(goods)[0], (nodes - 1, 1)))
    survival = rng.uniform(0.8, 1.5)
    for agent in some(rng, data["agents"]):
        agent["storage"][0, 0] = survival
        agent["endowment"][0] *= 3


def activity_that_ties(rng: Generator, data: Data) -> None:
    """An activity whose output is a multiple of what a contract delivers."""
    used = np.eye(len(data["goods"]))[rng.integers(len(data["goods"]))]
    output = rng.uniform(1, 4) * rng.choice(data["contracts"])["delivery"]
    for agent in some(rng, data["agents"]):
        add_activity(agent, used.copy(), output.copy())


def activity_on_credit(rng: Generator, data: Data) -> None:
    """The last agent has nothing today, and an activity whose input it must borrow."""
    nodes, goods = nodes_and_goods(data)
    firm = data["agents"][-1]
    firm["endowment"][0] = 0
    add_activity(firm, np.eye(goods)[0], rng.uniform(0.5, 2.5, (nodes - 1, goods)))


def nothing_today(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"][1:]):
        agent["endowment"][0] = 0


def nothing_in_some_states(rng: Generator, data: Data) -> None:
    nodes, _ = nodes_and_goods(data)
    rng.choice(data["agents"][1:])["endowment"][rng.integers(1, nodes, 2)] = 0


def zero_shares(rng: Generator, data: Data) -> None:
    nodes, goods = nodes_and_goods(data)
    for agent in some(rng, data["agents"][1:]):
        agent["utility"]["shares"][rng.integers(nodes, size=nodes), rng.integers(1, goods)] = 0


def unwanted_good(rng: Generator, data: Data) -> None:
    good = rng.integers(1, len(data["goods"]))
    for agent in data["agents"]:
        agent["utility"]["shares"][:, good] = 0


def absent_good(rng: Generator, data: Data) -> None:
    """At one node nobody has, wants or delivers one of the goods."""
    nodes, goods = nodes_and_goods(data)
    node, good = rng.integers(nodes), rng.integers(1, goods)
    for agent in data["agents"]:
        agent["endowment"][node, good] = agent["utility"]["shares"][node, good] = 0
    for contract in data["contracts"]:
        row = contract["delivery"][node - 1] if node else contract["issuing_cost"]
        row[0], row[good] = row[0] + row[good], 0


def wealth(rng: Generator, data: Data) -> None:
    rng.choice(data["agents"])["endowment"] *= log_uniform(rng, 1e-8, 1e8)


def counts(rng: Generator, data: Data) -> None:
    for agent in some(rng, data["agents"]):
        agent["count"] = log_uniform(rng, 1e-8, 1e8)


def units_of_goods(rng: Generator, data: Data) -> None:
    units = log_uniform(rng, 1e-6, 1e6, len(data["goods"]))
    for contract in data["contracts"]:
        contract["delivery"] *= units
        contract["issuing_cost"] *= units
    for agent in data["agents"]:
        agent["endowment"] *= units
        agent["storage"] *= np.outer(units, 1 / units)
        for activity in agent["activities"]:
            activity["input"] *= units
            activity["output"] *= units


def units_of_contracts(rng: Generator, data: Data) -> None:
    for contract in data["contracts"]:
        unit = log_uniform(rng, 1e-8, 1e8)
        contract["delivery"] *= unit
        contract["issuing_cost"] *= unit


def near_bliss(rng: Generator, data: Data) -> None:
    """A bliss point a little above the largest Cobb–Douglas index of the agent's endowment."""
    agent = rng.choice(data["agents"])
    index = (agent["endowment"] ** agent["utility"]["shares"]).prod(axis=1).max()
    agent["utility"].pop("risk_aversion", None)
    agent["utility"]["bliss"] = (index or 1) * (1 + log_uniform(rng, 0.02, 1))


Extreme = Callable[[Generator, Data], None]
EXTREMES: tuple[Extreme, ...] = (
    *(risk_aversion, elasticity, retention, rare_state),
    *(near_rank_drop, redundant_contract, issuing_costs, storage_that_ties, activity_that_ties, activity_on_credit),
    *(nothing_today, nothing_in_some_states, zero_shares, unwanted_good, absent_good),
    *(wealth, counts, units_of_goods, units_of_contracts, near_bliss),
)
"""In the order in which they are applied, so that a change of units reaches all that the others have added."""
NEED_TWO_GOODS = {elasticity, near_rank_drop, zero_shares, unwanted_good, absent_good}


def chosen_from(rng: Generator, extremes: tuple[Extreme, ...], fewest: int, most: int) -> list[Extreme]:
    numbers = rng.choice(len(extremes), rng.integers(fewest, most + 1), replace=False)
    return [extremes[number] for number in sorted(numbers)]


def extreme_economy(seed: int, file_format: int = 1) -> geicheck.Economy:
    """An ordinary economy with a few of the extremes, which its name lists."""
    rng = np.random.default_rng(seed)
    if file_format == 1:
        chosen = chosen_from(rng, EXTREMES, 2, MOST_EXTREMES)
    else:
        chosen = chosen_from(rng, EXTREMES, 0, 1) + chosen_from(rng, extreme_features.EXTREMES, 2, MOST_EXTREMES - 1)
        if extreme_features.only_the_tail_counts in chosen:
            chosen = [extreme for extreme in chosen if extreme not in extreme_features.CANNOT_FOLLOW_A_LIFETIME]
    needs_two_goods = (NEED_TWO_GOODS | extreme_features.NEED_TWO_GOODS).intersection(chosen)
    data = ordinary_economy(rng, fewest_goods=2 if needs_two_goods else 1)
    for extreme in chosen:
        extreme(rng, data)
    name = ", ".join(extreme.__name__.replace("_", " ") for extreme in chosen)
    try:
        return geicheck.Economy.from_dict(data | {"name": name})
    except geicheck.InputError:
        # Two extremes can clash, as when a formula wants a good that is absent. Another draw takes this one's place.
        return extreme_economy(int(rng.integers(2**32)), file_format)


def summary(outcomes: list[Outcome], methods: list[str]) -> list[str]:
    """The economies that each method solves, and that they solve between them."""
    lines, solved_by = [], {outcome.trial.seed: [] for outcome in outcomes}
    for method in methods:
        own = [outcome for outcome in outcomes if outcome.trial.method == method]
        kinds, seconds = Counter(outcome.kind for outcome in own), sum(outcome.seconds for outcome in own)
        lines.append(
            f"{method}: {kinds['solved']} of {len(own)} solved, {kinds['false success']} false,"
            f" {kinds['exception']} exceptions, {seconds:.1f} CPU seconds"
        )
    for outcome in outcomes:
        if outcome.kind == "solved":
            solved_by[outcome.trial.seed].append(outcome.trial.method)
    misses = {f"only {method}": [method] for method in methods if len(methods) > 1}
    if misses:
        lines.append(f"both: {list(solved_by.values()).count(methods)}")
    for label, solvers in (misses | {"neither" if misses else "missed": []}).items():
        seeds = [seed for seed, found in solved_by.items() if found == solvers]
        lines.append(f"{label}: {len(seeds)}, seeds {seeds}")
    return lines


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="number of economies")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--format", type=int, choices=(1, 2), default=1, help="whose features to use")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--max-seconds", type=float, default=4, help="time limit of each solve")
    args = parser.parse_args(argv)
    methods = [method for method in METHODS if method in args.method]
    outcomes = []
    with Progress() as progress:
        for done, seed in enumerate(range(args.first_seed, args.first_seed + args.count)):
            progress.show(f"{done} of {args.count}")
            economy = extreme_economy(seed, args.format)
            outcomes += [timed_solve(economy, Trial(economy.name, one, seed, args.max_seconds)) for one in methods]

    print(*summary(outcomes, methods), sep="\n")
    for miss in outcomes:
        if miss.kind != "solved":
            print(f"- seed {miss.trial.seed} ({miss.trial.family}), {miss.trial.method}, {miss.kind}: {miss.message}")
    return int(any(outcome.kind in ("exception", "false success") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
