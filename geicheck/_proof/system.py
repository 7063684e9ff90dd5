"""The unknowns that remain once the corners are fixed. Each has one equation, in `point.py`."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from geicheck._parsing import ParsedEconomy
from geicheck._proof.assets import Asset, Market, assets_of
from geicheck._proof.preferences import Bundle, terms_of, wanted_markets
from geicheck._proof.refusal import Refusal
from geicheck._proof.spanning import Span
from geicheck._proof.ties import tied_assets, tied_bundles


@dataclass(frozen=True)
class ActiveSet:
    """A guess at what is not zero. A wrong guess can make a proof fail, but never make it wrong."""

    free: frozenset[Market]
    """The markets whose price is zero."""
    bundles: frozenset[Bundle]
    """The bundles whose index f is positive."""
    spanning: tuple[int, ...]
    """The cost-free contracts that are held. The rest must be redundant."""
    levels: Mapping[Asset, float]
    """The assets in use, portfolios included, each with its approximate level."""
    idle: Mapping[Market, Fraction]
    """The markets with nothing to trade, each with a positive price that is chosen for it."""


@dataclass(frozen=True)
class SpotPrice:
    """log p. Its equation clears the market."""

    node: int
    good: int


@dataclass(frozen=True)
class ContractPrice:
    """q. Its equation clears the contract."""

    contract: int


@dataclass(frozen=True)
class Multiplier:
    """log μ, the marginal utility of income. Its equation is the budget."""

    agent: int
    node: int


class Amount(NamedTuple):
    """The logarithm of one good in a bundle. Its equation is the first-order condition."""

    bundle: Bundle
    good: int


Unknown: TypeAlias = SpotPrice | ContractPrice | Multiplier | Amount | Asset
"""An asset stands for its level, and its equation says that it breaks even."""


class System:
    """An economy with its corners fixed."""

    def __init__(self, economy: ParsedEconomy, active: ActiveSet) -> None:
        self.economy = economy
        self.active = active
        self.nodes = range(len(economy.states) + 1)
        self.markets = [(node, good) for node in self.nodes for good in range(len(economy.goods))]
        self.terms = list(terms_of(economy))
        self._check_fixed_prices()
        self.span = Span(economy, active.free)
        self.copies = tied_bundles(economy, self.terms, active.bundles, active.levels, self.span)
        self.positive = active.bundles - self.copies.keys() | {
            bundle for bundle, copy in self.copies.items() if copy.multiple > 0
        }
        """The bundles whose index is positive."""
        amounts = [
            Amount(bundle, good)
            for term in self.terms
            for bundle in term.bundles
            if bundle in self.positive
            # But for today's retention, the numeraire fixes the rest of a bundle: see `Index.cheapest_mix`.
            for good in (term.index.shares if bundle.stored else [0])
        ]
        enjoyed = {(bundle.agent, good) for bundle, good in amounts if bundle.stored}
        self.assets = [
            asset
            for asset in assets_of(economy, active.free, active.spanning)
            if asset.kind != "retention" or (asset.agent, asset.index) not in enjoyed
        ]
        """The linear choices. Goods in a positive bundle of retention are not among them."""
        self.tied = tied_assets(self.assets, active.levels, self.span)
        self.used = [
            asset
            for asset in self.assets
            if asset.kind == "portfolio" or (asset in active.levels and asset not in self.tied)
        ]
        self.traded = sorted({asset.index for asset in self.used if asset.contracts_bought})
        fixed = active.free | active.idle.keys()
        self.unknowns: list[Unknown] = [
            *(Multiplier(agent, node) for agent in range(len(economy.agents)) for node in self.nodes),
            *(amount for amount in amounts if amount.bundle not in self.copies),
            *self.used,
            *(SpotPrice(*market) for market in self.markets if market[1] and market not in fixed),
            *map(ContractPrice, self.traded),
        ]

    def _check_fixed_prices(self) -> None:
        active = self.active
        priced = {(node, 0) for node in self.nodes} | wanted_markets(self.terms, active.bundles)
        if priced & (active.free | active.idle.keys()) or active.free & active.idle.keys():
            raise Refusal("The numeraire, and any good that somebody enjoys, must be traded at a positive price.")
