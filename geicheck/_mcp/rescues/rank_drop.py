"""An economy whose equilibrium lies exactly where the payoffs M lose rank.

At full rank, agents trade a subspace that is larger than what the contracts pay there, and the run ends at a
pseudo-equilibrium or nowhere. So it is repeated with agents confined to fewer contracts.
"""

from collections.abc import Iterator

import numpy as np

from geicheck._mcp.numerics import Step
from geicheck._mcp.runner import Runner

_LEAST_DIGITS, _MOST_DIGITS = 1.0, 5.0
"""In a tree, a random run drops the directions that are weaker than the strongest by some number of digits."""


def runs_at_lower_rank(runner: Runner, end: Step, rng: np.random.Generator) -> Iterator[Step]:
    """Runs from the end of one at full rank, unless that was solved and the payoffs kept their rank."""
    full = runner.all_contracts
    tries = [full.ranks_at(runner.point(end.x))]
    if (tries[0] == full.ranks).all() and runner.solved(end):
        return
    # The ranks that this run came to, and random ones, so that the restarts between them try others.
    if len(full.ranks) > 1:
        tries.append(full.ranks_at(runner.point(end.x), 10 ** -rng.uniform(_LEAST_DIGITS, _MOST_DIGITS)))
    elif full.ranks.sum() > 1:
        tries.append(rng.integers(1, full.ranks))
    for ranks in {each.tobytes(): each for each in tries}.values():
        if (ranks < full.ranks).any():
            x = runner.point(end.x)
            yield runner.solve(full.confine(x, ranks), x)
