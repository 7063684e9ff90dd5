"""The account of a rejection when a candidate gives portfolios and no consumption.

The audit then adds the consumption of the best plans. If a budget fails, the portfolio does not pay for a best plan,
and so is not optimal. The candidate never claimed that consumption, so the fault is not called overspending.
"""

from dataclasses import replace

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets
from geicheck._verifier import Judgement, when

# Agents beyond these are counted and not named.
MOST_AGENTS = 4
# An agent whose income is off by less than this part of the largest such gap is not named.
MINOR_GAP = 1e-3


def blame_portfolios(economy: Economy, given: Candidate, best: Candidate, judgement: Judgement) -> Judgement:
    """`judgement` of the `given` portfolios, with its budget error restated as their distance from the `best` ones."""
    markets = AssetMarkets(economy, given)
    held, wanted = (np.array([plan.portfolio_by_node for plan in each.plans]) for each in (given, best))
    gaps = np.abs(markets.incomes(held - wanted)).max(axis=1)
    agents = np.flatnonzero(gaps > MINOR_GAP * gaps.max()).tolist()
    if not agents:
        return judgement
    sizes, phrases = economy.tree.on_nodes(markets.sizes), []
    for i in agents[:MOST_AGENTS]:
        node, j = map(int, np.unravel_index((np.abs(held[i] - wanted[i]) * sizes).argmax(), sizes.shape))
        place = f" {when(economy, node)}" * (economy.tree.depth > 1)
        agent, contract = economy.agents[i].name, economy.contracts[j].name
        phrases.append(
            f"agent {agent} would hold {wanted[i, node, j]:.7g} of {contract}{place}, not {held[i, node, j]:.7g}"
        )
    words = "; ".join(phrases) + f"; and so for {len(agents) - MOST_AGENTS} more" * (len(agents) > MOST_AGENTS)
    errors = judgement.errors
    return replace(
        judgement,
        errors=errors | {"budget": 0.0, "optimality": max(errors["budget"], errors["optimality"])},
        worst=judgement.worst | {"budget": "", "optimality": words},
        message=f"At these prices {words}.",
    )
