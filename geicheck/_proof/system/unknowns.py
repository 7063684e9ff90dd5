"""The unknowns that remain once the corners are fixed. Each has one equation, in `equations.py`."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from geicheck._parsing import ParsedEconomy
from geicheck._proof.degenerate.shared_technology import fixed_levels, fixed_ratios
from geicheck._proof.markets.assets import Asset, Market, assets_of
from geicheck._proof.markets.payoff_rank import AssetSpan
from geicheck._proof.refusal import Refusal, when
from geicheck._proof.utility import Amount, Bundle, Term, terms_of


@dataclass(frozen=True)
class ActiveSet:
    """A guess at what is not zero. A wrong guess can make a proof fail, but never make it wrong."""

    free: frozenset[Market]
    """The markets whose price is zero."""
    bundles: frozenset[Bundle]
    """The bundles that are not zero."""
    spanning: tuple[int, ...]
    """The cost-free contracts that are held. The rest must be redundant."""
    levels: Mapping[Asset, float]
    """The assets in use, portfolios included, each with its approximate level."""
    absent: Mapping[Market, Fraction]
    """The markets for goods that do not exist at that node, each with a positive price that is chosen for it."""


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


Unknown: TypeAlias = SpotPrice | ContractPrice | Multiplier | Amount | Asset
"""An asset stands for its level, and its equation says that it breaks even."""


def wanted_markets(terms: Iterable[Term], positive: Set[Bundle]) -> set[Market]:
    """The nodes and goods that are part of a positive bundle."""
    return {(term.node, good) for term in terms if not positive.isdisjoint(term.bundles) for good in term.goods}


class System:
    """An economy with its corners fixed."""

    def __init__(self, economy: ParsedEconomy, active: ActiveSet) -> None:
        self.economy, self.active = economy, active
        self.nodes = range(len(economy.states) + 1)
        self.markets = [(node, good) for node in self.nodes for good in range(len(economy.goods))]
        self.terms = list(terms_of(economy))
        self._check_fixed_prices()
        self.span = AssetSpan(economy, active.free)
        self.fixed_ratios = fixed_ratios(economy, self.terms, active.bundles, active.levels, self.span)
        """Retention that is a fixed multiple of another agent's, and so is no unknown."""
        self.positive = active.bundles - self.fixed_ratios.keys() | {
            bundle for bundle, ratio in self.fixed_ratios.items() if ratio.multiple > 0
        }
        """The bundles that are not zero."""
        amounts = [
            Amount(bundle, good)
            for term in self.terms
            for bundle in term.bundles
            if bundle in self.positive
            for good in term.unknown_goods(bundle)
        ]
        in_utility = {(bundle.agent, good) for bundle, good in amounts if bundle.stored}
        self.assets = [
            asset
            for asset in assets_of(economy, active.free, active.spanning)
            if asset.kind != "retention" or (asset.agent, asset.index) not in in_utility
        ]
        """The linear choices. Goods in a positive bundle of retention are not among them."""
        self.fixed_levels = fixed_levels(self.assets, active.levels, self.span)
        """Assets held at a fixed level, because they break even when another agent's does."""
        self.used = [
            asset
            for asset in self.assets
            if asset.kind == "portfolio" or (asset in active.levels and asset not in self.fixed_levels)
        ]
        """The assets whose level is an unknown."""
        self.traded = sorted({asset.index for asset in self.used if asset.contracts_bought})
        fixed = active.free | active.absent.keys()
        self.unknowns: list[Unknown] = [
            *(Multiplier(agent, node) for agent in range(len(economy.agents)) for node in self.nodes),
            *(amount for amount in amounts if amount.bundle not in self.fixed_ratios),
            *self.used,
            *(SpotPrice(*market) for market in self.markets if market[1] and market not in fixed),
            *map(ContractPrice, self.traded),
        ]

    def _check_fixed_prices(self) -> None:
        active = self.active
        priced = {(node, 0) for node in self.nodes} | wanted_markets(self.terms, active.bundles)
        if priced & (active.free | active.absent.keys()) or active.free & active.absent.keys():
            raise Refusal("The numeraire, and any good that gives utility, must be traded at a positive price.")


def describe(economy: ParsedEconomy, part: Unknown | Bundle) -> str:
    """An unknown or a bundle in the user's own names, for a message."""
    match part:
        case SpotPrice(node, good):
            return f"the price of {economy.goods[good]} {when(economy, node)}"
        case ContractPrice(contract):
            return f"the price of {economy.contracts[contract].name}"
        case Multiplier(agent, node):
            return f"{economy.agents[agent].name}'s marginal utility of income {when(economy, node)}"
        case Amount(bundle):
            return describe(economy, bundle)
        case Bundle(agent, node, kind):
            return f"{economy.agents[agent].name}'s {kind} {when(economy, node)}"
        case Asset():
            return f"{economy.agents[part.agent].name}'s {_use(economy, part)}"


def _use(economy: ParsedEconomy, asset: Asset) -> str:
    if asset.kind == "retention":
        return f"storage of {economy.goods[asset.index]}"
    if asset.kind == "activities":
        return f"activity {economy.agents[asset.agent].activities[asset.index].name}"
    side = "" if asset.kind == "portfolio" else f"{asset.kind} "
    return f"{side}position in {economy.contracts[asset.index].name}"
