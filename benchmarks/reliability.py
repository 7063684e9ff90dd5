"""How often each method solves small economies of each family, and `bde` from random starts.

A success counts only if it survives a second look: the result is written as JSON, read back and verified, and
its markets and budgets are added up again here.
"""

import argparse
import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

import geicheck
from geicheck._planted import FAMILIES, plant, random_economy
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers

METHODS = ("walrasian", "mcp")
ROWS = (*FAMILIES, "unplanted", "bde")
TOL = 1e-9
SUMS_TOL = 1e-7
"""The sums below are scaled more crudely than the verifier's errors."""
STARTS = 100


@dataclass(frozen=True)
class Trial:
    family: str
    method: str
    seed: int
    max_seconds: float


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    kind: str
    """"solved", "gave up", "false success" or "exception"."""
    seconds: float
    restarts: int = 0
    message: str = ""


def random_start(economy: geicheck.Economy, seed: int) -> dict:
    """Modified prices, each within a factor of five of the numeraire's today."""
    shape = (len(economy.nodes), len(economy.goods))
    p_tilde = 5 ** np.random.default_rng(seed).uniform(-1, 1, shape)
    p_tilde[0, 0] = 1
    return {"p_tilde": p_tilde.tolist()}


def sums_hold(economy: geicheck.Economy, answer: dict) -> bool:
    """Whether budgets balance and goods and contracts clear."""
    p, q = np.array(answer["p"]), np.array(answer["q"])
    payoffs = np.vstack([-q, (economy.deliveries * p[1:]).sum(axis=2).T])
    surplus, supply, positions, gaps = np.zeros_like(p), np.zeros_like(p), np.zeros_like(q), []
    for agent, plan in zip(economy.agents, answer["agents"], strict=True):
        retention, portfolio = np.array(plan["retention"]), np.subtract(plan["long"], plan["short"])
        has, uses = agent.endowment.copy(), retention + plan["consumption"]
        has[1:] += agent.storage @ retention[0]
        uses[0] += np.array(plan["short"]) @ economy.issuing_costs
        for activity, level in zip(agent.activities, plan["activities"], strict=True):
            uses[0] += level * activity.input
            has[1:] += level * activity.output
        gaps.append(((has - uses) * p).sum(axis=1) + payoffs @ portfolio)
        surplus += agent.count * (has - uses)
        supply += agent.count * has
        positions += agent.count * portfolio
    wealth = (supply * p).sum(axis=1)
    return bool(
        (np.abs(gaps) <= SUMS_TOL * wealth).all()
        and (np.abs(surplus) <= SUMS_TOL * supply).all()
        and (np.abs(payoffs * positions) <= SUMS_TOL * wealth.max()).all()
    )


def attempt(trial: Trial) -> Outcome:
    start = None
    if trial.family == "bde":
        economy = geicheck.load("bde")
        start = random_start(economy, trial.seed)
    elif trial.family == "unplanted":
        economy = random_economy(trial.seed)
    else:
        economy, _ = plant(trial.family, trial.seed)
    return timed_solve(economy, trial, start, sums_hold)


def timed_solve(
    economy: geicheck.Economy,
    trial: Trial,
    start: dict | None = None,
    also_holds: Callable[[geicheck.Economy, dict], bool] = lambda economy, answer: True,
) -> Outcome:
    """A success is verified again from its JSON, and must pass `also_holds`."""
    began = time.process_time()
    try:
        result = geicheck.solve(economy, trial.method, start, trial.seed, TOL, max_seconds=trial.max_seconds)
    except Exception as error:
        return Outcome(trial, "exception", time.process_time() - began, message=repr(error))
    seconds, kind = time.process_time() - began, "gave up"
    if result.status == "equilibrium":
        answer = json.loads(json.dumps(result.to_dict()))
        sound = also_holds(economy, answer) and geicheck.verify(economy, answer, TOL).verdict == "equilibrium"
        kind = "solved" if sound else "false success"
    return Outcome(trial, kind, seconds, result.stats["restarts"], result.message)


def table_row(family: str, method: str, outcomes: list[Outcome]) -> str:
    kinds = [outcome.kind for outcome in outcomes]
    seconds, restarts = [one.seconds for one in outcomes], [one.restarts for one in outcomes]
    cells = [
        "`bde`, random starts" if family == "bde" else family,
        method,
        f"{kinds.count('solved')} of {len(kinds)}",
        kinds.count("false success"),
        kinds.count("exception"),
        f"{1000 * statistics.median(seconds):.0f}",
        f"{1000 * max(seconds):.0f}",
        f"{statistics.median(restarts):g}",
        sum(restarts),
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help=f"economies a family, and starts up to {STARTS}")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--max-seconds", type=float, default=60, help="time limit of each solve")
    parser.add_argument("--jobs", type=int, default=1)
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    trials = [
        Trial(family, method, args.first_seed + offset, args.max_seconds)
        for family in args.family
        for method in args.method
        for offset in range(min(args.count, STARTS) if family == "bde" else args.count)
    ]
    outcomes = []
    with Progress() as progress:
        for outcome in Workers(args.jobs).map(attempt, trials):
            outcomes.append(outcome)
            progress.show(f"{len(outcomes)} of {len(trials)}")

    print("| Family | Method | Solved | False | Exceptions | Median ms | Slowest ms | Median restarts | Restarts |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for key, group in groupby(outcomes, lambda outcome: (outcome.trial.family, outcome.trial.method)):
        print(table_row(*key, list(group)))
    misses = [outcome for outcome in outcomes if outcome.kind != "solved"]
    if misses:
        print()
    for miss in misses:
        print(f"- {miss.trial.family}, {miss.trial.method}, seed {miss.trial.seed}, {miss.kind}: {miss.message}")
    # An unplanted economy may have no equilibrium.
    return int(any(miss.kind != "gave up" or miss.trial.family != "unplanted" for miss in misses))


if __name__ == "__main__":
    sys.exit(main())
