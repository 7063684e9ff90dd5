"""How often each method solves small economies of each family, and `bde` from random starts.

A success counts only if it survives a second look: its prices and plans are written as JSON, read back and
verified, and its markets and budgets are added up again here.

`--prices` measures `verify` instead: it must accept the planted prices alone, and reject them with one price 0.1% off.
If it accepts that too, the price counts as not unique only if the sums hold for the plans that it found, and
their errors are a hundredth of the tolerance. That shows that the tolerance is not to blame. It cannot show a condition
that the verifier lacks, which is what `false_acceptances` looks for.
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
from geicheck._files.candidates import read_candidate
from geicheck._planted import (
    ALL_FAMILIES,
    FAMILIES,
    MARKET_FAMILIES,
    TREE_FAMILIES,
    UTILITY_FAMILIES,
    plant,
    random_economy,
)
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers
from geicheck._verifier import judge

METHODS = ("walrasian", "mcp")
ROWS = (*ALL_FAMILIES, "unplanted", "bde")
GROUPS = {"format-1": FAMILIES, "utility": UTILITY_FAMILIES, "markets": MARKET_FAMILIES, "trees": TREE_FAMILIES}
TOL = 1e-9
SUMS_TOL = 1e-7
"""The sums below are scaled more crudely than the verifier's errors."""
STARTS = 100
PRICE_ERROR = 1e-3
LEAST_PRICE = 0.01
"""A smaller price, such as that of a fair swap, is moved by 0.1% of this."""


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
    """"solved", "gave up", "false success" or "exception". For prices, see `verify_prices`."""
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
    """Whether budgets balance, positions keep their limits, and goods and contracts clear. A free good may be left."""
    p, parents = np.array(answer["p"]), economy.parents[1:]
    inner = np.isin(np.arange(len(p)), parents)

    def by_node(entries: dict, key: str) -> np.ndarray:
        later = np.zeros((len(parents), len(entries[key])))
        return np.array(entries.get(f"{key}_by_node", [entries[key], *later])).reshape(len(p), -1)

    q = by_node(answer, "q")
    payoffs = (economy.deliveries * p[1:]).sum(axis=2).T + economy.long_lived * q[1:]
    net = np.reshape([firm["net"] for firm in answer.get("firms", ())], (-1, *p.shape))
    surplus, supply, gaps, beyond = net.sum(axis=0), np.maximum(net, 0).sum(axis=0), [], []
    positions, outstanding = np.zeros_like(q), np.zeros_like(q)
    for number, (agent, plan) in enumerate(zip(economy.agents, answer["agents"], strict=True)):
        retention = np.array(plan["retention"])
        portfolio = by_node(plan | {"portfolio": np.subtract(plan["long"], plan["short"])}, "portfolio")
        short = by_node(plan, "short") if "short_by_node" in plan else np.maximum(-portfolio, 0)
        short[0] = plan["short"]
        has, uses = agent.endowment.copy(), retention + plan["consumption"] + short @ economy.issuing_costs
        has[1:] += np.einsum("slk,sk->sl", agent.storage, retention[parents])
        for activity, levels in zip(agent.activities, by_node(plan, "activities").T, strict=True):
            uses += np.outer(levels, activity.input)
            has[1:] += levels[parents, None] * activity.output
        income = np.append(q[0] @ agent.holdings, (payoffs * portfolio[parents]).sum(axis=1))
        for firm, made in zip(economy.firms, net, strict=True):
            income += firm.owners[number] / agent.count * (p * made).sum(axis=1)
        gaps.append(((has - uses) * p).sum(axis=1) + income - (q * portfolio).sum(axis=1))
        beyond.append(np.maximum(0, np.maximum(agent.min_holding - portfolio, portfolio - agent.max_holding)))
        surplus += agent.count * (has - uses)
        supply += agent.count * has
        positions += agent.count * portfolio
        outstanding[inner] += agent.count * agent.holdings * economy.long_lived
        outstanding[0] += agent.count * agent.holdings * ~economy.long_lived
    dividends = np.einsum("sj,jsl->sl", outstanding[parents], economy.deliveries)
    surplus[1:] += dividends
    supply[1:] += np.abs(dividends)
    wealth = (supply * p).sum(axis=1) + np.abs(q * outstanding).sum(axis=1)
    if not economy.consumption_today:
        wealth[0] = wealth.max()
    misplaced = (np.abs(positions - outstanding) + np.sum(beyond, axis=0)) * inner[:, None]
    left_at_no_price = (surplus > 0) & (surplus * p <= SUMS_TOL * wealth[:, None])
    return bool(
        (np.abs(gaps) <= SUMS_TOL * wealth).all()
        and ((np.abs(surplus) <= SUMS_TOL * supply) | left_at_no_price).all()
        and (np.abs(q * misplaced) <= SUMS_TOL * wealth.max()).all()
        and (np.abs(payoffs * misplaced[parents]) <= SUMS_TOL * wealth.max()).all()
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
        answer = json.loads(json.dumps(result._candidate.to_dict()))
        sound = also_holds(economy, answer) and judge(economy, read_candidate(economy, answer), TOL).accepted
        kind = "solved" if sound else "false success"
    return Outcome(trial, kind, seconds, result.stats["restarts"], result.message)


def verify_prices(trial: Trial) -> Outcome:
    """The kinds are "right", "not unique", "true rejected", "false accepted" and "exception"."""
    economy, equilibrium = plant(trial.family, trial.seed)
    began = time.process_time()
    try:
        kind, message = _verdict_on_prices(economy, equilibrium.p.copy(), equilibrium.q_by_node, trial)
    except Exception as error:
        kind, message = "exception", repr(error)
    return Outcome(trial, kind, time.process_time() - began, message=message)


def _verdict_on_prices(economy: geicheck.Economy, p: np.ndarray, q: np.ndarray, trial: Trial) -> tuple[str, str]:
    def prices() -> dict:
        return {"p": p.tolist(), "q": q[0].tolist()} | ({"q_by_node": q.tolist()} if economy.tree.explicit else {})

    if (audit := geicheck.verify(economy, prices(), TOL)).verdict != "equilibrium":
        return "true rejected", audit.message
    first = 0 if economy.consumption_today else 1
    cells = [("p", node, good) for node in range(first, len(p)) for good in range(1, p.shape[1])]
    cells += [("q", node, contract) for node in economy.tree.inner for contract in range(q.shape[1])][first:]
    if not cells:
        return "right", ""
    generator = np.random.default_rng(trial.seed)
    name, *cell = cells[generator.integers(len(cells))]
    table, at = {"p": p, "q": q}[name], tuple(map(int, cell))
    step = PRICE_ERROR * max(abs(table[at]), LEAST_PRICE)
    table[at] += generator.choice((-1, 1)) * step
    if (audit := geicheck.verify(economy, prices(), TOL)).verdict != "equilibrium":
        return "right", ""
    accepted = audit._candidate.to_dict()
    if sums_hold(economy, accepted) and geicheck.verify(economy, accepted, TOL / 100).verdict == "equilibrium":
        return "not unique", ""
    return "false accepted", f"{name}{list(at)} was moved."


def prices_row(family: str, _: str, outcomes: list[Outcome]) -> str:
    kinds = [outcome.kind for outcome in outcomes]
    accepted = len(kinds) - kinds.count("true rejected") - kinds.count("exception")
    cells = [family, f"{accepted} of {len(kinds)}", *map(kinds.count, ("right", "not unique", "false accepted"))]
    return "| " + " | ".join(map(str, cells)) + " |"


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
    parser.add_argument("--families", "--family", nargs="+", choices=(*ROWS, *GROUPS), default=ROWS)
    parser.add_argument("--prices", action="store_true", help="measure `verify` on prices alone, and no solver")
    parser.add_argument("--method", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--max-seconds", type=float, default=60, help="time limit of each solve")
    parser.add_argument("--jobs", type=int, default=1)
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    families = [family for name in args.families for family in GROUPS.get(name, (name,))]
    if args.prices:
        families = [family for family in families if family in ALL_FAMILIES]
    trials = [
        Trial(family, method, args.first_seed + offset, args.max_seconds)
        for family in families
        for method in (["verify"] if args.prices else args.method)
        for offset in range(min(args.count, STARTS) if family == "bde" else args.count)
    ]
    outcomes = []
    with Progress() as progress:
        for outcome in Workers(args.jobs).map(verify_prices if args.prices else attempt, trials):
            outcomes.append(outcome)
            progress.show(f"{len(outcomes)} of {len(trials)}")

    if args.prices:
        print("| Family | True prices accepted | 0.1% off: rejected | Not unique | Wrongly accepted |")
        print("|---|--:|--:|--:|--:|")
    else:
        print("| Family | Method | Solved | False | Exceptions | Median ms | Slowest ms | Median restarts | Restarts |")
        print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    for key, group in groupby(outcomes, lambda outcome: (outcome.trial.family, outcome.trial.method)):
        print((prices_row if args.prices else table_row)(*key, list(group)))
    misses = [outcome for outcome in outcomes if outcome.kind not in ("solved", "right", "not unique")]
    if misses:
        print()
    for miss in misses:
        print(f"- {miss.trial.family}, {miss.trial.method}, seed {miss.trial.seed}, {miss.kind}: {miss.message}")
    # An unplanted economy may have no equilibrium.
    return int(any(miss.kind != "gave up" or miss.trial.family != "unplanted" for miss in misses))


if __name__ == "__main__":
    sys.exit(main())
