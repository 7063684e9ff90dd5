"""A search for claims that the verifier accepts and an independent oracle rejects, and for true ones that it rejects.

Run it as `python -m benchmarks.false_acceptances --cases 20000 --jobs 2`, with the `test` extra installed. A case is
one damage to a disguised planted equilibrium, which is judged too. The cases and the oracle are in tests/guarantee.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from geicheck._planted import ALL_FAMILIES
from tests.guarantee import search

EXCEPTION = "exception"
FAULTS = (search.FALSE_ACCEPTANCE, search.FALSE_REJECTION, EXCEPTION)
EXPECTED = (search.REJECTED, search.HARMLESS, search.REFUSED)
TRIALS_PER_TASK = 10


def outcomes_of(trial: search.Trial) -> list[tuple[str, search.Trial, str]]:
    """Each outcome with its case and its reason. The case of a false verdict is shrunk."""
    try:
        return [(each, case.shrunk(each) if each in FAULTS else case, why) for each, case, why in trial.outcomes()]
    except Exception as error:
        return [(EXCEPTION, trial, repr(error))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes; they do not change the cases")
    parser.add_argument("--families", nargs="+", choices=ALL_FAMILIES, default=ALL_FAMILIES, metavar="FAMILY")
    parser.add_argument("--near-tolerance", action="store_true", help="damage by about tol, not by 1%% or more")
    parser.add_argument("--all", action="store_true", help="also list the damage that is rightly accepted or refused")
    arguments = parser.parse_args()

    factors = search.PERTURBED if arguments.near_tolerance else search.DAMAGED
    count = -(-arguments.cases // search.CASES_PER_TRIAL)
    trials = search.hypothesis_trials(factors, count, arguments.seed, tuple(arguments.families))
    counts: Counter[str] = Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for outcomes in pool.map(outcomes_of, trials, chunksize=TRIALS_PER_TASK):
            for outcome, case, reason in outcomes:
                counts[outcome] += 1
                if outcome not in EXPECTED or (arguments.all and outcome != search.REJECTED):
                    print(f"{outcome}: {case}\n    {reason}", flush=True)

    cases = [case for trial in trials for case in trial.cases()]
    print(f"{len(cases)} cases, {len(set(cases))} distinct, from {len(trials)} equilibria")
    for outcome in (*EXPECTED, search.UNDECIDED, search.UNSOLVED, *FAULTS):
        print(f"{outcome}: {counts[outcome]}")
    return int(any(counts[outcome] for outcome in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
