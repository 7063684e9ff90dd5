"""How many planted economies are proved, by family.

    python benchmarks/proofs.py [--first-seed N] [--seeds N] [--solve] [--format-2]

Each proof starts from the planted equilibrium, or with --solve from nothing. Exits 1 if fewer than 95% of
the economies with a unique plan are proved, or if a proof from the planted point encloses another one.

--format-2 measures the families with formulas, markets and trees. No independent test of uniqueness covers those, so a
plan counts as unique there unless the prover refuses it for a singular Jacobian. Their prices need not be unique,
so there a proof may enclose another equilibrium.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.stats import pmean

from geicheck import prove
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._planted import ALL_FAMILIES, FAMILIES, plant
from geicheck._primitives import Agent
from geicheck._support.arrays import Array

TARGET = 0.95
# The planted data are doubles, so the exact equilibrium is this close to the planted one, or closer.
SAME_POINT = 1e-6
# Far above the rounding of the planted data, and far below the smallest singular value that is meant.
RANK_TOLERANCE = 1e-11
SINGULAR = "The point is degenerate"
COLUMNS = ("unique", "unique proved", "other", "other proved", "elsewhere")


def has_unique_plan(economy: Economy, planted: Candidate) -> bool:
    """Whether no shift among the linear choices in use leaves all budgets and markets as they are.

    This is linear algebra on the planted point, and asks nothing of the prover. Redundant contracts, and
    agents who could swap storage or production, make a plan not unique.
    """
    columns = []
    for index, (agent, plan) in enumerate(zip(economy.agents, planted.plans, strict=True)):
        for goods, contracts in linear_choices(economy, agent, plan):
            budgets = np.zeros((len(economy.agents), len(economy.nodes)))
            budgets[index] = (goods * planted.p).sum(axis=1)
            budgets[index, 0] -= contracts @ planted.q
            markets = agent.count * np.concatenate([goods[planted.p > 0], contracts])
            columns.append(np.concatenate([budgets.ravel(), markets]))
    return not columns or bool(np.linalg.matrix_rank(columns, rtol=RANK_TOLERANCE) == len(columns))


def linear_choices(economy: Economy, agent: Agent, plan: Plan) -> Iterator[tuple[Array, Array]]:
    """The goods (node × good) and the contracts that one more unit of each choice in use brings in."""
    no_goods, no_contracts = np.zeros(len(economy.goods)), np.zeros(len(economy.contracts))
    in_utility = agent.utility.retention_weight > 0 and np.all(plan.retention[0][agent.utility.shares[0] > 0] > 0)
    for good, unit in enumerate(np.eye(len(economy.goods))):
        if plan.retention[0, good] > 0 and not (in_utility and agent.utility.shares[0, good] > 0):
            yield np.vstack([-unit, agent.storage[:, :, good]]), no_contracts
    if in_utility and (saved := consumption_replaced(agent, plan)) is not None:
        yield np.vstack([saved - plan.retention[0], agent.storage @ plan.retention[0]]), no_contracts
    for activity, level in zip(agent.activities, plan.activities, strict=True):
        if level > 0:
            yield np.vstack([-activity.input, activity.output]), no_contracts
    for contract, unit in zip(economy.contracts, np.eye(len(economy.contracts)), strict=True):
        if not contract.costly or plan.long @ unit > 0:
            yield np.vstack([no_goods, contract.delivery]), unit
        if contract.costly and plan.short @ unit > 0:
            yield -np.vstack([contract.issuing_cost, contract.delivery]), -unit


def consumption_replaced(agent: Agent, plan: Plan) -> Array | None:
    """The consumption that today's retention stands in for, where v(f(c) + ρ f(w)) is linear in that swap."""
    utility = agent.utility
    wanted = utility.shares[0] > 0
    shares = utility.shares[0, wanted]
    linear = utility.retention == "joint" and (utility.elasticity != 1 or np.isclose(shares.sum(), 1))
    if not linear or not plan.consumption[0].any():
        return None
    # Up to a constant, f is a weighted power mean of c / s.
    retained, consumed = (
        pmean(bundle[wanted] / shares, 1 - 1 / utility.elasticity, weights=shares)
        for bundle in (plan.retention[0], plan.consumption[0])
    )
    return plan.consumption[0] * utility.retention_weight * retained / consumed


def measure(family: str, seeds: range, from_nothing: bool) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        economy, planted = plant(family, seed)
        proof = prove(economy, None if from_nothing else planted)
        unique = has_unique_plan(economy, planted) if family in FAMILIES else SINGULAR not in proof.reason
        kind = "unique" if unique else "other"
        counts[kind] += 1
        if proof.enclosure is not None:
            counts[f"{kind} proved"] += 1
            prices = np.mean(proof.enclosure["p"], axis=-1)
            counts["elsewhere"] += not np.allclose(prices, planted.p, rtol=SAME_POINT, atol=0)
        elif kind == "unique":
            print(f"{family} {seed}: {proof.reason}", file=sys.stderr)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first-seed", type=int, default=5000, metavar="N")
    parser.add_argument("--seeds", type=int, default=40, metavar="N", help="economies per family")
    parser.add_argument("--solve", action="store_true", help="give the prover no candidate")
    parser.add_argument("--format-2", action="store_true", help="the families with formulas, markets and trees")
    args = parser.parse_args()
    print(f"{'family':20}", *(f"{column:>14}" for column in COLUMNS), f"{'CPU s each':>11}")
    totals: Counter[str] = Counter()
    for family in [family for family in ALL_FAMILIES if family not in FAMILIES] if args.format_2 else FAMILIES:
        began = time.process_time()
        counts = measure(family, range(args.first_seed, args.first_seed + args.seeds), args.solve)
        seconds = (time.process_time() - began) / args.seeds
        print(f"{family:20}", *(f"{counts[column]:14}" for column in COLUMNS), f"{seconds:11.2f}", flush=True)
        totals += counts
    print(f"{'all':20}", *(f"{totals[column]:14}" for column in COLUMNS))
    enclosed_another = totals["elsewhere"] and not args.solve and not args.format_2
    return 0 if totals["unique proved"] >= TARGET * totals["unique"] and not enclosed_another else 1


if __name__ == "__main__":
    sys.exit(main())
