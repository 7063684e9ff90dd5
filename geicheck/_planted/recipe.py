"""What an economy is to contain, before any number is chosen."""

from dataclasses import dataclass

from geicheck._planted.random_choices import Source

MARKETS = ("incomplete", "complete", "no-contracts", "one-period", "redundant", "near-rank-drop", "rank-drop")
FORMS = ("log", "risk-aversion", "bliss")
"""The forms of `shares`. The others are in `formulas`."""
OPTIONS = (
    "counts",
    "probabilities",
    "beliefs",
    "discount",
    "ces",
    "zero-shares",
    "shares-by-node",
    "unscaled-shares",
    "storage",
    "retention-joint",
    "retention-separate",
    "production",
    "issuing-costs",
)
"""What format 1 has."""

LATER_AGENT_CHANCE = 0.6
"""How often an agent other than the first takes up an option, so that agents with and without it meet."""


@dataclass(frozen=True)
class Recipe:
    """A market structure from MARKETS, some of FORMS, some of OPTIONS, and sizes."""

    market: str
    forms: tuple[str, ...]
    options: frozenset[str]
    agents: int
    goods: int
    states: int
    contracts: int

    @property
    def forwards(self) -> bool:
        """Whether the contracts are a bond and forwards on the other goods."""
        return self.market in ("near-rank-drop", "rank-drop")

    def uses(self, source: Source, option: str, index: int) -> bool:
        """Whether the agent at `index` takes up an option. The first always does, so that it matters."""
        return option in self.options and (index == 0 or source.chance(LATER_AGENT_CHANCE))

    @staticmethod
    def least_sizes(market: str) -> tuple[int, int]:
        """The fewest goods and states with which a market structure exists."""
        if market in ("near-rank-drop", "rank-drop"):
            return 2, 2
        return 1, {"one-period": 0, "incomplete": 2}.get(market, 1)

    @staticmethod
    def contract_range(market: str, goods: int, states: int) -> tuple[int, int]:
        """The fewest and the most contracts that give a market structure."""
        return {
            "incomplete": (1, states - 1),
            "complete": (states, states),
            "no-contracts": (0, 0),
            "one-period": (0, 0),
            "redundant": (2, states + 2),
        }.get(market, (2, min(goods, states)))
