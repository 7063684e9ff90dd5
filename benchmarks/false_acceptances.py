"""A search for claims that the verifier accepts and an independent oracle rejects, and for true ones that it rejects.

Run it as `python -m benchmarks.false_acceptances --cases 20000 --seed 0`, with the `test` extra installed. Each case
is a transformed planted equilibrium, judged before and after damage. The cases and the oracle are in tests/guarantee.
"""

import argparse
import sys
from collections import Counter

from tests.guarantee import search

FAULTS = (search.FALSE_ACCEPTANCE, search.FALSE_REJECTION)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--near-tolerance", action="store_true", help="damage by about tol, not by 1%% or more")
    arguments = parser.parse_args()

    cases = search.draw(
        search.PERTURBED if arguments.near_tolerance else search.DAMAGED, arguments.cases, arguments.seed
    )
    counts: Counter[str] = Counter()
    for number, case in enumerate(cases, start=1):
        try:
            outcomes = case.outcomes()
        except Exception as error:
            outcomes = [("exception", repr(error))]
        for outcome, reason in outcomes:
            counts[outcome] += 1
            if outcome not in (search.REJECTED, search.HARMLESS):
                print(f"{outcome} in case {number}: {case}\n    {reason}", flush=True)

    print(f"{len(cases)} cases, {len(set(cases))} distinct")
    for outcome in (search.REJECTED, search.HARMLESS, search.UNDECIDED, *FAULTS, "exception"):
        print(f"{outcome}: {counts[outcome]}")
    return int(any(counts[outcome] for outcome in (*FAULTS, "exception")))


if __name__ == "__main__":
    sys.exit(main())
