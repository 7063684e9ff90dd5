"""Deride's augmented Walrasian method, from top to bottom.

The unknowns are the modified prices p̃ = σ p at each node. They give each contract the price q̃ = Σ_children p̃ · D
(`contracts`). At p̃ every firm and agent solves its own problem (`firms`, `agents`), which leaves an imbalance e(p̃) in
the markets (`market`). An equilibrium is a max-min ("maxinf") point, max over p̃ of min over 0 ≤ g ≤ 1, of

    W(p̃, g) = ⟨g, e(p̃)⟩ − (r/2) ‖e(p̃)‖².

Let the error be the largest imbalance, or the distortion that smoothing leaves in the plans if that is larger. From a
start (`starts`), repeat until it is 0 (`stopping`):

    r rises to max(100 / error, 1 / error²)
    Phase I:   g = argmin W(p̃, ·), which is 1 on each shortage of a good and 0 elsewhere
    Phase II:  p̃ takes one Levenberg–Marquardt step to raise W(·, g) = −(r/2) ‖e − g/r‖² + constant (`phase_two`)

Then p, q, σ and the plans are read off p̃ (`recovery`). The lines that name a module of `rescues` can be skipped.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Search
from geicheck._support.arrays import Array
from geicheck._walrasian import starts
from geicheck._walrasian.market import Market, Outcome
from geicheck._walrasian.phase_two import PhaseTwo
from geicheck._walrasian.recovery import recover
from geicheck._walrasian.rescues import bliss_point, continuation, free_numeraire, isolated_nodes, rank_drop
from geicheck._walrasian.stopping import Ending, StoppingRule, worth_judging

PENALTY = 100.0
"""r times the error, so that g / r is a hundredth of it."""
RESTARTS_WITH_A_CAUSE = 3
"""A failure whose cause has a name is given up after so many restarts, if each has failed for a named cause too."""


def candidates(economy: Economy, search: Search) -> Iterator[Candidate]:
    """For the first attempt and each restart: each point at which it converged, or else the best that it reached."""
    # A trial price may overflow. Its outcome then has an infinite error, and is rejected like any bad step.
    quietly = np.errstate(all="ignore")
    market = quietly(starts.market_of)(economy)
    populations, remarks = market.populations, []
    for rng in search.attempts():
        search.remark = ""
        endings = worth_judging(_attempt(market, search, rng))
        while (ending := quietly(next)(endings, None)) is not None:
            search.agent_solves = market.agent_solves
            yield quietly(recover)(market, ending)
        # A rescue may have changed the agents for this attempt.
        search.agent_solves, market.populations = market.agent_solves, populations
        remarks.append(search.remark)
        search.remark = max(remarks, key=bool)
        if all(remarks) and search.restarts >= RESTARTS_WITH_A_CAUSE:
            return


def _attempt(market: Market, search: Search, rng: np.random.Generator) -> Iterator[Ending]:
    """One run of the iteration, and then any that the rescues ask for."""
    start = starts.first_outcome(market, search, rng)
    if not start.is_solved and not search.exhausted and (others := isolated_nodes.with_log_utility(market, start)):
        market.populations = others
        start = starts.first_outcome(market, search, rng)
    ending = iterate(market, start, search, rank_drop.is_possible(market, start.point))
    search.remark = free_numeraire.remark(market, ending)
    yield ending

    if not ending.promising and not search.exhausted:
        nearer = continuation.easier_economies(market, start, search, partial(iterate, market))
        if nearer is not None:
            ending = iterate(market, nearer, search, stop_early=False)
            yield ending
    yield from rank_drop.further_runs(
        market,
        ending,
        search,
        lambda point, stop_early: iterate(market, starts.cold(market, point), search, stop_early),
    )


def iterate(market: Market, outcome: Outcome, search: Search, stop_early: bool, enough: float = 0.0) -> Ending:
    """The best outcome that the iteration reaches from `outcome`. It stops at once at an error that is `enough`."""
    stopping = StoppingRule(search, outcome, stop_early, market.any_linear, enough)
    phase_two, penalty, market.insolvencies = PhaseTwo(market), 0.0, 0
    while outcome.is_solved and market.insolvencies < continuation.MOST_INSOLVENCIES:
        error = max(outcome.error, outcome.distortion)
        overshoot = bliss_point.overshoot(outcome.agents)
        if stopping.is_met(outcome, error, overshoot):
            break
        if bliss_point.margin_is_in_the_way(outcome.smoothing, error, overshoot):
            if bliss_point.is_satiated(outcome.smoothing.bliss_margin, overshoot):
                return Ending(outcome, max(error, overshoot))
            outcome = market.outcome(outcome.point, outcome.recentred(bliss_point.narrowed(outcome.smoothing)))
            stopping.errors, phase_two = [], PhaseTwo(market)
            continue

        penalty = max(penalty, PENALTY / error, 1 / error**2)
        weights = phase_one(market, outcome)
        improved = phase_two.step(outcome, target=weights / penalty)
        if improved is None:
            break
        outcome = improved
    return stopping.best


def phase_one(market: Market, outcome: Outcome) -> Array:
    """g. It weighs the goods markets only, so the rest of ‖e‖² is the paper's ρ‖Z‖², with ρ = r/2."""
    weights, markets = np.zeros_like(outcome.imbalance), slice(len(market.space.markets))
    goods, contracts = market.space.apart(outcome.imbalance[markets])
    weights[markets] = market.space.joined(goods < 0, 0 * contracts)
    return weights
