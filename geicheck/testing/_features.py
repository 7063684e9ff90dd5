"""The features of the format that an economy uses."""

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted import FORMS, MARKETS, OPTIONS
from geicheck._primitives import Agent, FormulaUtility, Utility
from geicheck._primitives.expressions import has_kinks
from geicheck.testing._payoffs import generic_spans, spans

FORMAT_2_FORMS = ("formula", "lifetime", "epstein-zin", "risk-neutral")
FORMAT_2_FEATURES = (
    *FORMAT_2_FORMS,
    *("kinks", "negative-consumption", "kept"),
    *("signed", "holdings", "limits", "no-consumption-today"),
    *("firms", "production-functions"),
    *("trees", "long-lived"),
)
FEATURES = (*MARKETS, *FORMS, *OPTIONS, "shorthand", *FORMAT_2_FEATURES)
"""What `without`, `also` and `only` can name."""

FEATURES_WITH_LEVELS = (
    *("storage", "retention-joint", "retention-separate", "production", "issuing-costs"),
    *("negative-consumption", "kept", "limits", "firms", "production-functions"),
)
"""An economy can have these and yet leave them unused in equilibrium."""

NEAR_DROP_CONDITION = 20
"""Payoffs that are worse conditioned than this need portfolios far larger than their transfers."""
NEGLIGIBLE = 1e-9
"""Shares that sum to 1, or beliefs that equal the probabilities, do so only up to rounding."""


def features_of(economy: Economy, equilibrium: Candidate | None = None) -> set[str]:
    """What the economy has. How near it is to a rank drop shows only at an equilibrium."""
    tests = _market_tests(economy, equilibrium) if economy.states else {"one-period": True}
    found = {feature for feature, holds in tests.items() if holds}
    for agent in economy.agents:
        found |= {feature for feature, holds in _agent_tests(economy, agent).items() if holds}
    return found | {"production-functions" if firm.net is None else "firms" for firm in economy.firms}


def features_in_use(economy: Economy, equilibrium: Candidate) -> set[str]:
    """The technologies and kinds of retention of which somebody takes a positive amount, and limits that are met."""
    found = set()
    for agent, plan in zip(economy.agents, equilibrium.plans, strict=True):
        utility, least = agent.utility, NEGLIGIBLE * agent.endowment.max()
        amounts = {
            "storage": np.einsum("slk,sk->sl", agent.storage, plan.retention[economy.parents[1:]]),
            "production": plan.activities_by_node,
            "issuing-costs": plan.short_by_node @ economy.issuing_costs,
            "negative-consumption": -plan.consumption,
        }
        if isinstance(utility, Utility):
            amounts[f"retention-{utility.retention}"] = utility.retention_weight * plan.retention
        else:
            amounts["kept"] = utility.depends_on.kept * plan.retention
        found |= {feature for feature, amount in amounts.items() if (amount > least).any()}
        positions = plan.portfolio_by_node[economy.tree.inner]
        if (np.minimum(positions - agent.min_holding, agent.max_holding - positions) <= NEGLIGIBLE).any():
            found.add("limits")
    for firm, net in zip(economy.firms, equilibrium.net, strict=True):
        if net.max() > NEGLIGIBLE * economy.endowments.max():
            found.add("production-functions" if firm.net is None else "firms")
    return found


def _market_tests(economy: Economy, equilibrium: Candidate | None) -> dict[str, object]:
    """Markets are complete if they are so after every node. The other structures need hold after just one."""
    contracts, generic = len(economy.contracts), generic_spans(economy)
    actual = generic if equilibrium is None else spans(economy, equilibrium.p, equilibrium.q_by_node)
    complete = all(span.rank == span.children for span in actual)
    moves_with_prices = (economy.deliveries == economy.deliveries[:, :1]).all() or economy.long_lived.any()
    nearly_singular = any(span.rank == contracts and span.condition > NEAR_DROP_CONDITION for span in actual)
    siblings = np.bincount(economy.parents[1:])[economy.parents[1:]]
    return {
        "complete": complete,
        "incomplete": not complete,
        "no-contracts": not contracts,
        "redundant": any(span.rank < contracts for span in generic),
        "rank-drop": any(one.rank < other.rank for one, other in zip(actual, generic, strict=True)),
        "near-rank-drop": equilibrium is not None and moves_with_prices and nearly_singular,
        "probabilities": (np.abs(economy.probabilities - 1 / siblings) > NEGLIGIBLE).any(),
        "issuing-costs": economy.issuing_costs.any(),
        "signed": (economy.deliveries < 0).any(),
        "holdings": economy.holdings.any(),
        "limits": np.isfinite([economy.min_holdings, economy.max_holdings]).any(),
        "no-consumption-today": not economy.consumption_today,
        "trees": economy.tree.explicit,
        "long-lived": economy.long_lived.any(),
    }


def _agent_tests(economy: Economy, agent: Agent) -> dict[str, object]:
    utility = agent.utility
    return (_shares_tests(utility) if isinstance(utility, Utility) else _formula_tests(utility)) | {
        "counts": agent.count != 1,
        "beliefs": (np.abs(agent.beliefs - economy.probabilities) > NEGLIGIBLE).any(),
        "discount": agent.discount != 1,
        "storage": agent.storage.any(),
        "production": bool(agent.activities),
    }


def _shares_tests(utility: Utility) -> dict[str, object]:
    return {
        "log": utility.risk_aversion == 1,
        "risk-aversion": utility.risk_aversion not in (1, None),
        "bliss": utility.bliss is not None,
        "ces": utility.elasticity != 1,
        "zero-shares": not utility.shares.all(),
        "shares-by-node": (utility.shares != utility.shares[0]).any(),
        "unscaled-shares": (np.abs(utility.shares.sum(axis=1) - 1) > NEGLIGIBLE).any(),
        f"retention-{utility.retention}": utility.retention_weight > 0,
    }


def _formula_tests(utility: FormulaUtility) -> dict[str, object]:
    return {
        utility.form.replace("_", "-"): True,
        "kinks": any(map(has_kinks, utility.trees)),
        "negative-consumption": utility.may_be_negative.any(),
        "kept": utility.depends_on.kept.any(),
    }
