"""The features of the format that an economy uses, and the part of the format that a solver supports."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted import FORMS, MARKETS, OPTIONS, Recipe
from geicheck._primitives import Agent
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest
from geicheck._verifier import payoff_rank

FEATURES = (*MARKETS, *FORMS, *OPTIONS, "shorthand")
"""What `without` can leave out."""

LARGEST_SIZE = 8
"""Hypothesis allows an example only some thousands of choices."""
NEAR_DROP_CONDITION = 20
"""Forwards whose payoffs are worse conditioned than this need portfolios far larger than their transfers."""
NEGLIGIBLE = 1e-9
"""Shares that sum to 1, or beliefs that equal the probabilities, do so only up to rounding."""


@dataclass(frozen=True)
class Scope:
    """The economies that a solver supports."""

    without: frozenset[str] = frozenset()
    max_agents: int = 4
    max_goods: int = 3
    max_states: int = 4

    @classmethod
    def of(cls, without: str | Iterable[str], max_agents: int, max_goods: int, max_states: int) -> "Scope":
        """From a user's arguments. Raises `InputError`."""
        names = [without] if isinstance(without, str) else list(without)
        problems = [
            f"without: there is no feature {name!r}. {suggest(str(name), FEATURES)}"
            for name in names
            if name not in FEATURES
        ]
        for key, value, least in (("agents", max_agents, 1), ("goods", max_goods, 1), ("states", max_states, 0)):
            if not isinstance(value, Integral) or not least <= value <= LARGEST_SIZE:
                problems.append(f"max_{key}: expected a whole number from {least} to {LARGEST_SIZE}, found {value!r}.")
        if problems:
            raise InputError(*problems)
        scope = cls(frozenset(names), int(max_agents), int(max_goods), int(max_states))
        if not scope.allowed(FORMS):
            raise InputError(f"without: at least one of the utility forms {', '.join(FORMS)} must remain.")
        if not scope.markets:
            raise InputError("No market structure remains within these features and sizes.")
        return scope

    def allowed(self, features: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(feature for feature in features if feature not in self.without)

    @property
    def markets(self) -> tuple[str, ...]:
        """The market structures that can be drawn. Most are a kind of complete or of incomplete market."""
        spanning = {"complete", "incomplete"} - self.without
        if self.max_states < 2:
            spanning -= {"incomplete"}
        possible = {
            "no-contracts": "incomplete" not in self.without,
            "rank-drop": "incomplete" in spanning,
            "near-rank-drop": bool(spanning),
            "redundant": bool(spanning),
        }
        return tuple(
            market
            for market in self.allowed(MARKETS)
            if possible.get(market, True) and np.less_equal(Recipe.least_sizes(market), self._sizes[1:]).all()
        )

    @property
    def _sizes(self) -> tuple[int, int, int]:
        return self.max_agents, self.max_goods, self.max_states

    def admits(self, economy: Economy, equilibrium: Candidate | None = None) -> bool:
        sizes = len(economy.agents), len(economy.goods), len(economy.states)
        fits = np.less_equal(sizes, self._sizes).all()
        return bool(fits and not (self.without and self.without & features_of(economy, equilibrium)))


def features_of(economy: Economy, equilibrium: Candidate | None = None) -> set[str]:
    """What the economy has. How near it is to a rank drop shows only at an equilibrium."""
    found = _market_features(economy, equilibrium)
    for agent in economy.agents:
        found |= _agent_features(economy, agent)
    return found


def features_in_use(economy: Economy, equilibrium: Candidate) -> set[str]:
    """The technologies and kinds of retention of which somebody takes a positive amount."""
    found = set()
    for agent, plan in zip(economy.agents, equilibrium.plans, strict=True):
        amounts = {
            "storage": agent.storage @ plan.retention[0],
            "production": plan.activities,
            "issuing-costs": plan.short @ economy.issuing_costs,
            f"retention-{agent.utility.retention}": agent.utility.retention_weight * plan.retention,
        }
        least = NEGLIGIBLE * agent.endowment.max()
        found |= {feature for feature, amount in amounts.items() if (amount > least).any()}
    return found


def _market_features(economy: Economy, equilibrium: Candidate | None) -> set[str]:
    states, contracts = len(economy.states), len(economy.contracts)
    if not states:
        return {"one-period"}
    ranks = payoff_rank(economy, np.ones((1 + states, len(economy.goods))) if equilibrium is None else equilibrium.p)
    rank = ranks.generic_rank if equilibrium is None else ranks.rank
    forwards = equilibrium is not None and rank > 1 and (economy.deliveries == economy.deliveries[:, :1]).all()
    tests = {
        "complete": rank == states,
        "incomplete": rank < states,
        "no-contracts": not contracts,
        "redundant": ranks.generic_rank < contracts,
        "rank-drop": rank < ranks.generic_rank,
        "near-rank-drop": forwards and rank == contracts and ranks.condition > NEAR_DROP_CONDITION,
        "probabilities": np.ptp(economy.probabilities) > NEGLIGIBLE,
        "issuing-costs": economy.issuing_costs.any(),
    }
    return {feature for feature, holds in tests.items() if holds}


def _agent_features(economy: Economy, agent: Agent) -> set[str]:
    utility = agent.utility
    tests = {
        "log": utility.risk_aversion == 1,
        "risk-aversion": utility.risk_aversion not in (1, None),
        "bliss": utility.bliss is not None,
        "counts": agent.count != 1,
        "beliefs": (np.abs(agent.beliefs - economy.probabilities) > NEGLIGIBLE).any(),
        "discount": agent.discount != 1,
        "ces": utility.elasticity != 1,
        "zero-shares": not utility.shares.all(),
        "shares-by-node": (utility.shares != utility.shares[0]).any(),
        "unscaled-shares": (np.abs(utility.shares.sum(axis=1) - 1) > NEGLIGIBLE).any(),
        "storage": agent.storage.any(),
        f"retention-{utility.retention}": utility.retention_weight > 0,
        "production": bool(agent.activities),
    }
    return {feature for feature, holds in tests.items() if holds}
