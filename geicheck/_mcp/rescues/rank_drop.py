"""An economy whose equilibrium lies exactly where the payoffs M(p) lose rank.

At full rank, agents trade a subspace that is larger than what the contracts pay there, and the run ends at a
pseudo-equilibrium or nowhere. So it is repeated with agents confined to fewer contracts.
"""

from collections.abc import Iterator

import numpy as np

from geicheck._mcp.numerics import Step
from geicheck._mcp.runner import Runner


def runs_at_lower_rank(runner: Runner, end: Step, rng: np.random.Generator) -> Iterator[Step]:
    """Runs from the end of one at full rank, unless that was solved and the payoffs kept their rank."""
    full = runner.all_contracts
    rank = full.rank_at(runner.point(end.x))
    if full.rank < 2 or (rank == full.rank and runner.solved(end)):
        return
    # The rank that this run came to, and a random one, so that the restarts between them try every rank.
    for lower in dict.fromkeys([rank, int(rng.integers(1, full.rank))]):
        if lower < full.rank:
            x = runner.point(end.x)
            yield runner.solve(full.confine(x, lower), x)
