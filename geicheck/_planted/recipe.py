"""What an economy is to contain, before any number is chosen."""

from dataclasses import dataclass, replace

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

_LIFETIME_FORMS = ("worst", "cvar", "mean-variance", "habit")
_NEED_GOODS_TODAY = frozenset(("storage", "production", "issuing-costs"))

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
    dates: int = 2
    """The length of the event tree, if there are states."""

    def feasible(self) -> "Recipe":
        """Without the forms and options that cannot go with the rest."""
        options, impossible = self.options, set()
        if not self.states:
            impossible = {*_LIFETIME_FORMS, "epstein-zin"}
        if self.dates > 2:
            impossible = set(_LIFETIME_FORMS)
        if self.dates <= 2 or self.market == "rank-drop":
            options -= {"long-lived"}
        if not self.contracts:
            options -= {"no-consumption-today"}
        if "no-consumption-today" in options:
            options, impossible = options - _NEED_GOODS_TODAY, impossible | {"habit"}
        forms = [form for form in self.forms if form not in impossible] or ["log"]
        if self.dates > 2:
            # One discount factor serves all dates only for an agent who is risk neutral in the numeraire alone.
            forms = ["quasi-linear" if form == "risk-neutral" else form for form in forms]
        return replace(self, forms=tuple(forms), options=options)

    @property
    def consumption_today(self) -> bool:
        return "no-consumption-today" not in self.options

    @property
    def has_pure_factor(self) -> bool:
        """Whether nobody wants the numeraire, which only firms use. Then nothing else may yield it."""
        has_firms = self.goods > 1 and not self.options.isdisjoint({"constant-returns", "decreasing-returns"})
        otherwise_plain = set(self.forms) <= set(FORMS) and self.options.isdisjoint(
            {"storage", "production", "holdings"}
        )
        return "pure-factor" in self.options and has_firms and otherwise_plain

    @property
    def forwards(self) -> bool:
        """Whether the contracts are a bond and forwards on the other goods."""
        return self.market in ("near-rank-drop", "rank-drop") and "long-lived" not in self.options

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
    def contract_range(market: str, goods: int, states: int, dates: int = 2) -> tuple[int, int]:
        """The fewest and the most contracts that give a market structure. In a tree, it holds at some nodes."""
        if dates > 2 and market in ("incomplete", "complete", "redundant"):
            return {"incomplete": (1, 2), "complete": (2, 3), "redundant": (3, 4)}[market]
        return {
            "incomplete": (1, states - 1),
            "complete": (states, states),
            "no-contracts": (0, 0),
            "one-period": (0, 0),
            "redundant": (2, states + 2),
        }.get(market, (2, min(goods, states)))
