"""The MCP method, from top to bottom.

An equilibrium solves every agent's Karush–Kuhn–Tucker (KKT) conditions and clears every market. With X spending at a
node, V the utility that it buys, μ the budget's multiplier, σ state prices, and transfers B θ between states:

    spending     μ_ξ σ_ξ − ∂V/∂X_ξ ≥ 0                        ⊥  X_ξ ≥ 0        (σ_0 = 1)
    budgets      p_0·e_0 − σᵀB θ − X_0 = 0                    ⊥  μ_0
                 p_ξ·e_ξ + (B θ)_ξ − X_ξ = 0                  ⊥  μ_ξ
    portfolio    Σ_ξ σ_ξ B_ξ (1 − μ_ξ / μ_0) = 0              ⊥  θ
    goods        supply − demand(p, X) = 0                    ⊥  p
    contracts    Σ_agents θ = 0                               ⊥  κ, which moves σ: log σ = prior + B κ
    span         B is a basis of the contracts' payoffs M(p)  ⊥  B

An agent with a formula chooses each good in place of X. Storage, production, firms, issuing costs and limits each add
a pair such as cost − present value ≥ 0 ⊥ level ≥ 0. In a tree, every node with children has the conditions of today.
Together these are one square mixed complementarity problem (MCP), F(x) ⊥ x. The method has five steps.

1. Scale the economy, so that every variable is near 1.           model/scaled_economy.py
2. State F(x) ⊥ x over arrays (algebra/, formulas/).              model/equilibrium.py
3. Choose a start.                                                starts/
4. Solve F(x) = s with x·s = ν² by Newton's method, as ν → 0.     numerics/newton.py
5. Turn x into prices, bundles and portfolios.                    recovery.py

If the caller asks for another candidate, steps 3 to 5 are repeated from a random start. What only some extreme
economies need is in rescues/ and model/rescues/. docs/mcp.md has a worked example.
"""

from collections.abc import Iterator

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._mcp.model import EquilibriumModel, ScaledEconomy
from geicheck._mcp.numerics import Solver, Step, Task, solver_named
from geicheck._mcp.recovery import recover
from geicheck._mcp.rescues import identical_agents, nothing_to_spend, poor_producer, rank_drop, worthless_state
from geicheck._mcp.runner import Runner
from geicheck._mcp.starts import generic_start, given_start

_MOST_SMOOTHING = 0.5
"""Later restarts begin further inside, which is slower, but surer where there are many corners."""


def candidates(economy: Economy, search: Search, backend: str = "newton") -> Iterator[Candidate]:
    """The point at which each run ends, solved or not. `backend` is "newton", "ipopt" or "path"."""
    found = _search(economy, search, solver_named(backend))
    # Trial points may overflow, and are then rejected. The caller's code must not run with warnings off.
    quiet_next = np.errstate(all="ignore")(next)
    while (candidate := quiet_next(found, None)) is not None:
        yield candidate


def _search(economy: Economy, search: Search, solver: Solver) -> Iterator[Candidate]:
    runners = [Runner(EquilibriumModel.of(ScaledEconomy.of(economy)), search, solver)]  # Steps 1 and 2
    for rng in search.attempts():
        if search.restarts == 1 and (rescaled := poor_producer.rescaled(economy)) is not None:
            runners.append(Runner(EquilibriumModel.of(rescaled), search, solver))
        runner = runners[search.restarts % len(runners)]
        for end in _attempt(runner, search, rng):  # Steps 3 and 4
            x = runner.on_corners(end)
            worthless_state.round_state_prices(runner.mcp, x)
            nothing_to_spend.round_spending(runner.mcp, x)
            yield recover(runner.mcp, x)  # Step 5
            if search.exhausted:
                return


def _attempt(runner: Runner, search: Search, rng: np.random.Generator) -> Iterator[Step]:
    """The end of each run that comes of one start."""
    if search.restarts == 0 and search.start is not None:
        start = given_start(runner.mcp, search.start)
        yield runner.solve_near(start, has_plans=bool(search.start.plans))
    elif search.restarts == identical_agents.RESTART and not search.found:
        start = identical_agents.autarky_start(runner.mcp)
    else:
        start = generic_start(runner.mcp, rng if search.restarts else None)
    smoothing = (
        Task.smoothing if search.restarts <= identical_agents.RESTART else rng.uniform(Task.smoothing, _MOST_SMOOTHING)
    )
    yield (end := runner.solve(runner.all_contracts, start, smoothing))
    yield from rank_drop.runs_at_lower_rank(runner, end, rng)
