"""Reads off a candidate which bundles, assets and prices are zero, and where to start Newton's method.

An amount counts as zero if its value is at most a threshold times the spending per head at its node.
All this is done in doubles. A fault here can lose a proof, but cannot forge one.
"""

import math
from collections.abc import Iterator, Set

import numpy as np
from flint import arb

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.degenerate.absent_goods import prices_of_absent_goods
from geicheck._proof.degenerate.redundant_contracts import check_rank, spanning_contracts
from geicheck._proof.degenerate.zero_consumption import fill_in_multipliers
from geicheck._proof.markets.assets import Asset, Market, approximate_values, assets_of, storage
from geicheck._proof.markets.payoff_rank import AssetSpan
from geicheck._proof.refusal import check_size
from geicheck._proof.system import (
    ActiveSet,
    ContractPrice,
    Multiplier,
    Point,
    SpotPrice,
    System,
    Unknown,
    wanted_markets,
)
from geicheck._proof.utility import Amount, Bundle, terms_of

# Shares of a node's spending below which a quantity is taken for zero. The first suits the solvers' tolerance.
# The second is for an agent so poor that all it stores or trades falls below that.
THRESHOLDS = (1e-7, 0.0)
# Where an amount starts that must be positive, if the candidate has none. Its condition is nearly linear in its
# logarithm, so Newton's method finds it from here, while even an enormous step leaves the budgets undisturbed.
_NEGLIGIBLE = 1e-60


def guesses(economy: ParsedEconomy, candidate: Candidate) -> Iterator[tuple[System, list[arb]]]:
    """A system and its start for each threshold, without repeats."""
    tried = []
    for threshold in THRESHOLDS:
        # A wild candidate may overflow in doubles, which only spoils the guess.
        with np.errstate(all="ignore"):
            guess = Guess(economy, candidate, threshold)
            system = System(economy, guess.active_set())
            check_size(len(system.unknowns))
            check_rank(economy, system.active.spanning, candidate.p)
            start = guess.start(system)
        if (system.active, start) not in tried:
            tried.append((system.active, start))
            yield system, start


class Guess:
    """A candidate with plans, and a threshold for zero."""

    def __init__(self, economy: ParsedEconomy, candidate: Candidate, threshold: float) -> None:
        self._economy, self._candidate = economy, candidate
        counts = np.array([float(agent.count) for agent in economy.agents])
        used = np.array([plan.consumption + plan.retention for plan in candidate.plans])
        spending = np.einsum("i,inl,nl->n", counts / counts.sum(), np.abs(used), np.abs(candidate.p))
        self._negligible_value = threshold * spending

    def active_set(self) -> ActiveSet:
        economy, candidate, terms = self._economy, self._candidate, list(terms_of(self._economy))
        bundles = frozenset(bundle for term in terms for bundle in term.guess_positive_bundles(self._looks_positive))
        wanted = wanted_markets(terms, bundles)
        free = frozenset(self._free_markets(wanted))
        spanning = spanning_contracts(economy, AssetSpan(economy, free), candidate.p)
        assets = list(assets_of(economy, free, spanning))
        used = [asset for asset in assets if asset.kind != "portfolio" and self._in_use(asset, free)]
        # A costly contract is traded only if it has both a buyer and a seller.
        sides = {(asset.kind, asset.index) for asset in used}
        levels = {
            asset: self._level(asset)
            for asset in used
            if asset.kind not in ("long", "short") or {("long", asset.index), ("short", asset.index)} <= sides
        }
        absent = prices_of_absent_goods(economy, candidate.p, free | wanted, levels)
        levels |= {asset: self._level(asset) for asset in assets if asset.kind == "portfolio"}
        return ActiveSet(free, bundles, spanning, levels, absent)

    def start(self, system: System) -> list[arb]:
        """A value for each unknown. A candidate holds all but the multipliers, which follow from the rest."""
        values = {unknown: self._read(system, unknown) for unknown in system.unknowns}
        values |= self._log_multipliers(Point(system, list(map(arb, values.values()))))
        return list(map(arb, values.values()))

    def _amount(self, bundle: Bundle, good: int) -> float:
        return float(getattr(self._candidate.plans[bundle.agent], bundle.kind)[bundle.node, good])

    def _looks_positive(self, bundle: Bundle, good: int) -> bool:
        value = self._amount(bundle, good) * self._candidate.p[bundle.node, good]
        return bool(value > self._negligible_value[bundle.node])

    def _free_markets(self, wanted: Set[Market]) -> Iterator[Market]:
        for (node, good), price in np.ndenumerate(self._candidate.p):
            stock = max(float(agent.endowment[node, good]) for agent in self._economy.agents) or 1.0
            if good and (node, good) not in wanted and not price * stock > self._negligible_value[node]:
                yield node, good

    def _in_use(self, asset: Asset, free: frozenset[Market]) -> bool:
        priced = {market: flow for market, flow in asset.flows.items() if market not in free}
        values = self._level(asset) * np.abs(approximate_values(priced, self._candidate.p))
        return bool((values > self._negligible_value).any())

    def _level(self, asset: Asset) -> float:
        plan = self._candidate.plans[asset.agent]
        if asset.contracts_bought:
            return float(asset.contracts_bought * plan.portfolio[asset.index])
        return float((plan.retention[0] if asset.kind == "retention" else plan.activities)[asset.index])

    def _read(self, system: System, unknown: Unknown) -> float:
        match unknown:
            case SpotPrice(node, good):
                return math.log(max(self._candidate.p[node, good], _NEGLIGIBLE))
            case ContractPrice(contract):
                return float(self._candidate.q[contract])
            case Amount(bundle, good):
                return math.log(max(self._amount(bundle, good), _NEGLIGIBLE))
            case Asset():
                return system.active.levels.get(unknown, 0.0)
            case Multiplier():
                return 0.0

    def _log_multipliers(self, point: Point) -> dict[Unknown, float]:
        """μ is the marginal utility of the numeraire, wherever an agent buys it for its utility alone."""
        logs = np.full((len(self._economy.agents), len(point.system.nodes)), np.nan)
        goods, held = range(len(self._economy.goods)), dict.fromkeys(point.levels, 0.0)
        for (bundle, good), marginal in point.log_marginal_utilities.items():
            place = bundle.agent, bundle.node
            if bundle.stored:
                if Amount(bundle, good) in point.unknowns and self._looks_positive(bundle, good):
                    held[storage(self._economy, bundle.agent, good)] = float(marginal.exp().value)
            elif good == 0 and np.isnan(logs[place]) and any(self._looks_positive(bundle, one) for one in goods):
                logs[place] = float(marginal.value)
        for agent in np.flatnonzero(np.isnan(logs).any(axis=1)):
            fill_in_multipliers(
                logs[agent], {asset: held[asset] for asset in held if asset.agent == agent}, self._candidate
            )
        return {Multiplier(*place): float(log) for place, log in np.ndenumerate(logs)}
