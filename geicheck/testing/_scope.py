"""The economies that a solver supports: all of format 1 less what is left out, and of format 2 what is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._planted import FORMS, MARKETS, Recipe
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest
from geicheck.testing._features import FEATURES, FORMAT_2_FEATURES, FORMAT_2_FORMS, features_of

Names = str | Iterable[str]

LARGEST_SIZE = 8
"""Hypothesis allows an example only some thousands of choices."""
STATES_IN_TREES = 2
"""A tree may have this many times `max_states`, or else it could hardly branch."""
FORMAT_2 = "format-2"
"""It stands for all the features that format 2 adds."""
NEEDS = {
    "kinks": ("formula", "lifetime"),
    "negative-consumption": ("formula",),
    "kept": ("formula",),
    "long-lived": ("trees",),
}
"""Each of these features can be drawn only with one of the others."""


@dataclass(frozen=True)
class Scope:
    without: frozenset[str] = frozenset()
    """The features of format 1 that are left out."""
    max_agents: int = 4
    max_goods: int = 3
    max_states: int = 4
    also: frozenset[str] = frozenset()
    """The features of format 2 that are drawn."""

    @classmethod
    def of(
        cls,
        without: Names,
        max_agents: int,
        max_goods: int,
        max_states: int,
        also: Names = (),
        only: Names | None = None,
    ) -> "Scope":
        """From a user's arguments. Raises `InputError`."""
        given = {"without": _listed(without), "also": _listed(also), "only": _listed(only or ())}
        problems = [
            f"{key}: there is no feature {name!r}. {suggest(str(name), (*FEATURES, FORMAT_2))}"
            for key, names in given.items()
            for name in names
            if name not in FEATURES
        ]
        for key, value, least in (("agents", max_agents, 1), ("goods", max_goods, 1), ("states", max_states, 0)):
            if not isinstance(value, Integral) or not least <= value <= LARGEST_SIZE:
                problems.append(f"max_{key}: expected a whole number from {least} to {LARGEST_SIZE}, found {value!r}.")
        if problems:
            raise InputError(*problems)
        format_1 = frozenset(FEATURES) - frozenset(FORMAT_2_FEATURES)
        drawn = (format_1 if only is None else frozenset(given["only"])).union(given["also"]) - set(given["without"])
        scope = cls(format_1 - drawn, int(max_agents), int(max_goods), int(max_states), drawn - format_1)
        scope._require_something_to_draw("without" if only is None else "only")
        named = {*given["also"], *given["only"]}
        for feature, needed in NEEDS.items():
            if feature in named and named.isdisjoint(needed):
                raise InputError(f"The feature {feature} needs {' or '.join(needed)} as well.")
        return scope

    def _require_something_to_draw(self, key: str) -> None:
        if not self.allowed(FORMS + FORMAT_2_FORMS):
            forms = ", ".join(FORMS if key == "without" else FORMS + FORMAT_2_FORMS)
            raise InputError(f"{key}: at least one of the utility forms {forms} must remain.")
        if not self.markets:
            raise InputError(
                "No market structure remains within these features and sizes."
                " It takes one-period, complete or incomplete, and the last needs two states."
            )

    def allowed(self, features: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(feature for feature in features if feature not in self.left_out)

    @property
    def left_out(self) -> frozenset[str]:
        return self.without | (frozenset(FORMAT_2_FEATURES) - self.also)

    def without_shorthand(self) -> "Scope":
        return replace(self, without=self.without | {"shorthand"})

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
        per_state = STATES_IN_TREES if economy.tree.depth > 1 else 1
        sizes = len(economy.agents), len(economy.goods), len(economy.states) / per_state
        if not np.less_equal(sizes, self._sizes).all():
            return False
        return not (self.without or self.also) or self.left_out.isdisjoint(features_of(economy, equilibrium))


def _listed(names: Names) -> list[str]:
    listed = [names] if isinstance(names, str) else list(names)
    return [feature for name in listed for feature in (FORMAT_2_FEATURES if name == FORMAT_2 else (name,))]
