"""What is wrong with the plans that come with equilibrium prices.

Each common mistake (a sign, a factor, totals for amounts per head, one wrong number) is undone in turn, and the
verifier judges the corrected plans at the equilibrium's exact prices. A mistake is named only if undoing it removes
the error. Comparing with the equilibrium's plans would not be enough, since those need not be unique.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from geicheck._audit.nearest import ACCURACY
from geicheck._audit.optimal_plans import clear_markets
from geicheck._audit.rounding import last_digits
from geicheck._core.candidate import Candidate, Plan
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets
from geicheck._support.arrays import Array
from geicheck._verifier import judge, when

Tables: TypeAlias = dict[str, Array]
"""All agents' plans, by the kind of choice, each as agent × node × …, and the firms' as firm × node × good."""

# A correction explains an error if it leaves no more than this part. The rest may be the rounding of the plans.
UNEXPLAINED_SHARE = 0.1
# Of corrections that leave errors within this factor of each other, the first and more general one is named.
SIMILAR_ERRORS = 3.0
# Plans count as rounded if their error is within this factor of what moving each entry by half a last digit leaves,
# and that is below the limit: with only a digit or two, rounding would explain anything.
ROUNDING_MARGIN = 3.0
ROUNDING_LIMIT = 1e-2
# An entry is measured against at least this part of the largest in the agent's table, since it may be zero.
LEAST_SCALE = 1e-3


class GivenPlans:
    """The plans of `given`, or its portfolios alone, beside those of the `equilibrium` whose prices it has."""

    def __init__(
        self, economy: Economy, given: Candidate, equilibrium: Candidate, tol: float, portfolios_only: bool
    ) -> None:
        self.economy, self.equilibrium, self.tol, self.portfolios_only = economy, equilibrium, tol, portfolios_only
        self.exact = _tables(economy, equilibrium)
        tables = _tables(economy, given)
        self.given = {"portfolio": tables["portfolio"]} if portfolios_only else tables
        self.last_digits = {kind: last_digits(table) for kind, table in self.given.items()}
        self.gaps = {kind: self._gaps_beyond_rounding(kind) for kind in self.given}
        self.error = self._error(self.given)

    def are_only_rounded(self) -> bool:
        """Whether each entry is the equilibrium's, rounded, or else their error is one that rounding leaves.

        The second test serves where several plans are optimal, so that the entries may differ.
        """
        if not any(gaps.any() for gaps in self.gaps.values()):
            return True
        signs = np.random.default_rng(0)
        moved = {
            kind: self.exact[kind] + signs.choice([-0.5, 0.5], steps.shape) * steps * (self.given[kind] != 0)
            for kind, steps in self.last_digits.items()
        }
        return self.error <= max(self.tol, min(ROUNDING_MARGIN * self._error(moved), ROUNDING_LIMIT))

    def mistake(self) -> str:
        """What is wrong with plans that are not only rounded."""
        subject = "the portfolios given" if self.portfolios_only else "the plans"
        corrections = [(words, self._error(self.given | change)) for words, change in self._corrections()]
        least = min(error for _, error in corrections)
        limit = max(self.tol, min(SIMILAR_ERRORS * least, UNEXPLAINED_SHARE * self.error))
        for words, error in corrections:
            if error <= limit:
                rest = "they are right" if error <= self.tol else f"their largest error is {error:.1e}"
                return f"{subject} are wrong: {words}. With that corrected, {rest}."
        words, _ = next(self._single_entries())
        return f"{subject} are wrong. For example, against those of the nearest equilibrium, {words}."

    def _gaps_beyond_rounding(self, kind: str) -> Array:
        """Each entry's relative gap from the equilibrium's, less half of its last digit."""
        given, exact = self.given[kind], self.exact[kind]
        sizes = np.maximum(np.abs(given), np.abs(exact))
        largest = sizes.max(axis=tuple(range(1, sizes.ndim)), keepdims=True, initial=0.0)
        owned = self.economy.endowments.max(axis=(1, 2), keepdims=True)
        noise = ACCURACY * np.maximum(largest, owned.max() if kind == "net" else owned)
        gaps = np.abs(given - exact) - self.last_digits[kind] / 2 - noise
        return np.where(gaps > 0, gaps / np.maximum(sizes, LEAST_SCALE * largest), 0.0)

    def _corrections(self) -> Iterator[tuple[str, Tables]]:
        """Each mistake in words, with the tables that undo it."""
        economy = self.economy
        if (economy.counts != 1).any():
            per_head = {kind: (table.T / economy.counts).T for kind, table in self.given.items() if kind != "net"}
            yield "they are totals for each type of agent, and should be per head", per_head
        if self.gaps["portfolio"].any():
            yield from self._portfolio_corrections()
        yield from self._single_entries()

    def _portfolio_corrections(self) -> Iterator[tuple[str, Tables]]:
        economy, given, exact = self.economy, self.given["portfolio"], self.exact["portfolio"]
        # Portfolios are compared by the income that they bring at each node, which redundant contracts leave unique.
        incomes, tree = AssetMarkets(economy, self.equilibrium).incomes, economy.tree
        if economy.holdings.any():
            carried = (np.arange(len(economy.nodes)) == 0)[:, None] | (tree.has_children[:, None] & economy.long_lived)
            words = "they are trades, and should be the positions after trade, holdings included"
            yield words, {"portfolio": given + economy.holdings[:, None] * carried}
        agents, _, contracts = np.indices(given.shape)
        agent = np.abs(incomes(given - exact)).max(axis=1).argmax()
        contract = self.gaps["portfolio"].sum(axis=(0, 1)).argmax()
        parts = {
            "every position": agents >= 0,
            f"the portfolio of agent {economy.agents[agent].name}": agents == agent,
            f"every position in {economy.contracts[contract].name}": contracts == contract,
        }
        for name, part in parts.items():
            words = f"{name} has the wrong sign (a purchase is positive, and a sale negative)"
            yield words, {"portfolio": np.where(part, -given, given)}
        for name, part in parts.items():
            received, needed = (incomes(table * part).ravel() for table in (given, exact))
            factor = received @ needed / (needed @ needed)
            if factor and np.isfinite(factor):
                words = f"{name} is {factor:.6g} times what it should be"
                yield words, {"portfolio": np.where(part, given / factor, given)}

    def _single_entries(self) -> Iterator[tuple[str, Tables]]:
        """In each table, the entry that is furthest from the equilibrium's."""
        for kind, gaps in self.gaps.items():
            if gaps.any():
                index = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
                corrected = self.given[kind].copy()
                given, exact = corrected[index], self.exact[kind][index]
                corrected[index] = exact
                words = f"{_entry_name(self.economy, kind, index)} is {given:.6g} and not {exact:.6g}"
                if exact and 0 < (ratio := given / exact) < 2:
                    words += f", which is {100 * abs(ratio - 1):.2g}% too {'large' if ratio > 1 else 'small'}"
                yield words, {kind: corrected}

    def _error(self, tables: Tables) -> float:
        """The verifier's largest error for the equilibrium with these tables in place of its own."""
        tables = self.exact | tables
        firms = tuple(replace(firm, net=net) for firm, net in zip(self.equilibrium.firms, tables["net"], strict=True))
        point = replace(self.equilibrium, plans=_plans(self.economy, tables), firms=firms)
        if self.portfolios_only:
            point = clear_markets(self.economy, point, self.tol, trade=False)
        return max(judge(self.economy, point, self.tol).errors.values())


def _tables(economy: Economy, candidate: Candidate) -> Tables:
    plans = candidate.plans
    most = max(len(plan.activities) for plan in plans)
    offsetting = np.array([np.minimum(plan.long_by_node, plan.short_by_node) for plan in plans])
    is_costly = economy.issuing_costs.any(axis=1)
    return {
        "consumption": np.array([plan.consumption for plan in plans]),
        "retention": np.array([plan.retention for plan in plans]),
        "activities": np.array(
            [np.pad(plan.activities_by_node, [(0, 0), (0, most - len(plan.activities))]) for plan in plans]
        ),
        "portfolio": np.array([plan.portfolio_by_node for plan in plans]),
        "net": candidate.net,
        # To buy and sell the same contract is harmless if issuing it costs nothing.
        "offsetting": np.where(is_costly | (offsetting < 0), offsetting, 0.0),
    }


def _plans(economy: Economy, tables: Tables) -> tuple[Plan, ...]:
    long, short = (np.maximum(sign * tables["portfolio"], 0.0) + tables["offsetting"] for sign in (1, -1))
    return tuple(
        Plan.from_nodes(
            economy,
            agent.name,
            tables["consumption"][i],
            tables["retention"][i],
            tables["activities"][i, :, : len(agent.activities)],
            long[i],
            short[i],
        )
        for i, agent in enumerate(economy.agents)
    )


def _entry_name(economy: Economy, kind: str, index: tuple[int, ...]) -> str:
    owner, node, last = index
    if kind == "net":
        return f"firm {economy.firms[owner].name}'s net output of {economy.goods[last]} {when(economy, node)}"
    agent = economy.agents[owner]
    if kind in ("consumption", "retention"):
        return f"agent {agent.name}'s {kind} of {economy.goods[last]} {when(economy, node)}"
    place = f" {when(economy, node)}" * (economy.tree.depth > 1)
    if kind == "activities":
        return f"agent {agent.name}'s level of {agent.activities[last].name}{place}"
    position = "position" if kind == "portfolio" else "lesser of the long and short positions"
    return f"agent {agent.name}'s {position} in {economy.contracts[last].name}{place}"
