"""The active set and the starting point that a candidate suggests.

An amount counts as zero if its value is at most a threshold times the spending per head at its node. An asset is at
a bound if the value of its distance from it is that small at every node.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set

import numpy as np
from flint import arb

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.degenerate.absent_goods import prices_of_absent_goods
from geicheck._proof.degenerate.indifference import indifferent_amounts
from geicheck._proof.degenerate.redundant_contracts import check_rank, independent_first
from geicheck._proof.guess.multipliers import fit_multipliers
from geicheck._proof.markets.assets import (
    Asset,
    Market,
    approximate_prices,
    approximate_values,
    assets_of,
    contract_market,
    contract_supply,
    goods_markets,
    worthless_contracts,
)
from geicheck._proof.refusal import check_size
from geicheck._proof.system import ActiveSet, ContractPrice, Multiplier, SpotPrice, System, Unknown
from geicheck._proof.utility import NEGLIGIBLE, Amount, Bundle, Reading, Term, Weight, terms_of

# Shares of a node's spending below which a quantity is taken for zero. The first suits the solvers' tolerance.
# The second is for an agent so poor that all it stores or trades falls below that.
THRESHOLDS = (1e-7, 0.0)


def guess(economy: ParsedEconomy, candidate: Candidate, threshold: float) -> tuple[System, list[arb]]:
    """A system and its start."""
    # A wild candidate may overflow in doubles, which only spoils the guess.
    with np.errstate(all="ignore"):
        reading = Guess(economy, candidate, threshold)
        system = System(economy, reading.active_set())
        check_size(len(system.unknowns))
        check_rank(economy, system.used, approximate_prices(candidate))
        return system, reading.start(system)


class Guess(Reading):
    """A candidate with plans, and a threshold for zero."""

    def __init__(self, economy: ParsedEconomy, candidate: Candidate, threshold: float) -> None:
        self._economy, self._candidate, self.threshold = economy, candidate, threshold
        self._prices, self._net = approximate_prices(candidate), candidate.net
        self._portfolios = [plan.portfolio_by_node for plan in candidate.plans]
        counts = np.array([float(agent.count) for agent in economy.agents])
        used = np.abs([plan.consumption + plan.retention for plan in candidate.plans])
        per_head = np.einsum("i,inl->nl", counts / counts.sum(), used)
        spending = (per_head * np.abs(candidate.p)).sum(axis=1)
        self._negligible_value = threshold * np.where(spending > 0, spending, spending.mean())
        self._stocks = np.max([agent.endowment.astype(float) for agent in economy.agents], axis=0)
        self._stocks[self._stocks <= 0] = 1

    def amount(self, amount: Amount) -> float:
        owner, _, kind = amount.bundle
        table = -self._net[owner] if kind == "inputs" else getattr(self._candidate.plans[owner], kind)
        return float(table[amount.market])

    def looks_positive(self, amount: Amount) -> bool:
        level, market = self.amount(amount), amount.market
        if self.looks_free(market):
            return bool(level > self.threshold * self._stocks[market])
        return bool(level * self._prices[market] > self._negligible_value[market[0]])

    def looks_free(self, market: Market) -> bool:
        return market[1] > 0 and not self._prices[market] * self._stocks[market] > self._negligible_value[market[0]]

    def active_set(self) -> ActiveSet:
        economy, p, terms = self._economy, self._candidate.p, list(terms_of(self._economy))
        guesses = [term.guess(self) for term in terms]
        positive = {amount for own in guesses for amount in own.positive}
        unvalued = {amount: level for own in guesses for amount, level in own.unvalued.items()}
        priced = {market for term in terms for market in term.priced_markets(positive)}
        free = frozenset(filter(self.looks_free, set(goods_markets(economy)) - priced))
        indifferent, remainders = indifferent_amounts(
            economy, unvalued | dict(self._unwanted_purchases(terms, free)), positive - unvalued.keys(), free, p
        )
        positive |= {*indifferent, *remainders}
        assets = list(assets_of(economy, free))
        levels = {asset: self._level(asset) for asset in self._in_use(assets, free)}
        at_upper = frozenset(asset for asset in assets if asset not in levels and self._nearer_upper(asset))
        wanted = {amount.market for amount in positive} | {
            (bundle.node, economy.firms[bundle.owner].output or 0) for bundle, _ in positive if bundle.kind == "inputs"
        }
        held = (asset for asset in assets if asset in levels or (asset.upper if asset in at_upper else asset.lower))
        return ActiveSet(
            free=free,
            amounts=frozenset(positive),
            pieces={kink: pieces for own in guesses for kink, pieces in own.pieces.items()},
            levels=levels,
            at_upper=at_upper,
            absent=prices_of_absent_goods(economy, p, free | wanted, held),
            indifferent=indifferent,
            remainders=remainders,
            contract_prices={market: float(self._prices[market]) for market in contract_supply(economy)},
        )

    def start(self, system: System) -> list[arb]:
        """A value for each unknown. A candidate holds all but multipliers and weights, which follow from the rest."""
        values = {unknown: arb(self._read(system, unknown)) for unknown in system.unknowns}
        return list(fit_multipliers(system, values, self.looks_positive).values())

    def _unwanted_purchases(self, terms: Iterable[Term], free: Set[Market]) -> Iterator[tuple[Amount, float]]:
        """What agents pay for, though it is no part of their utility."""
        wanted = {amount for term in terms for amount in term.amounts}
        for agent in range(len(self._economy.agents)):
            for node, good in goods_markets(self._economy):
                for bundle in (Bundle(agent, node, "consumption"), Bundle(agent, node, "retention")):
                    amount = Amount(bundle, good)
                    if amount not in wanted and (node, good) not in free and self.looks_positive(amount):
                        yield amount, self.amount(amount)

    def _in_use(self, assets: Sequence[Asset], free: Set[Market]) -> list[Asset]:
        """Net positions come first. Among agents with the same asset, the one furthest from its bounds does."""
        used, sides, worthless = [], defaultdict(set), worthless_contracts(assets, free)
        for asset in assets:
            gross = {market: abs(flow) for market, flow in asset.flows.items() if market not in free}
            room, values = self._room(asset), approximate_values(gross, np.abs(self._prices))
            pays_nothing = asset.kind == "portfolio" and not worthless.isdisjoint(
                asset.flows.keys() - asset.payoff.keys()
            )
            if room == np.inf or (room > 0 if pays_nothing else (room * values > self._negligible_value).any()):
                used.append(asset)
            if asset.kind in ("long", "short") and (asset in used[-1:] or asset.lower or self._nearer_upper(asset)):
                sides[asset.node, asset.index].add(asset.kind)
        supply = contract_supply(self._economy)
        used = [
            asset
            for asset in sorted(used, key=self._room, reverse=True)
            # A costly contract that has no supply is traded only if it has both a buyer and a seller.
            if asset.kind not in ("long", "short")
            or len(sides[asset.node, asset.index]) > 1
            or supply[contract_market(self._economy, asset.node, asset.index)]
        ]
        positions = independent_first((asset for asset in used if asset.kind == "portfolio"), self._prices)
        return positions + [asset for asset in used if asset.kind != "portfolio"]

    def _distances_to_bounds(self, asset: Asset) -> tuple[float, float]:
        level = self._level(asset)
        below = np.inf if asset.lower is None else level - float(asset.lower)
        return below, np.inf if asset.upper is None else float(asset.upper) - level

    def _room(self, asset: Asset) -> float:
        return min(self._distances_to_bounds(asset))

    def _nearer_upper(self, asset: Asset) -> bool:
        below, above = self._distances_to_bounds(asset)
        return above < below and asset.lower != asset.upper

    def _level(self, asset: Asset) -> float:
        if asset.agent is None:
            market, flow = max(asset.flows.items(), key=lambda item: abs(item[1]))
            return float(self._net[asset.index][market]) / float(flow)
        if asset.contracts_bought:
            return float(asset.contracts_bought * self._portfolios[asset.agent][asset.node, asset.index])
        plan = self._candidate.plans[asset.agent]
        return float(
            (plan.retention if asset.kind == "retention" else plan.activities_by_node)[asset.node, asset.index]
        )

    def _read(self, system: System, unknown: Unknown) -> float:
        match unknown:
            case SpotPrice(node, good):
                return math.log(max(self._prices[node, good], NEGLIGIBLE))
            case ContractPrice(node, contract):
                return float(self._prices[contract_market(self._economy, node, contract)])
            case Amount():
                level = self.amount(unknown)
                return level if unknown in system.signed else math.log(max(level, NEGLIGIBLE))
            case Asset():
                return system.active.levels[unknown]
            case Weight(kink):
                return 1 / len(system.active.pieces[kink].tied)
            case Multiplier():
                return 0.0
