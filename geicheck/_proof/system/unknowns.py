"""The unknowns that remain once the corners are fixed. Each has one equation, in `equations.py`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from flint import arb

from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.balls import exact
from geicheck._proof.degenerate.shared_retention import fixed_ratios
from geicheck._proof.degenerate.spanned_assets import BreakEvens
from geicheck._proof.markets.assets import (
    Asset,
    Market,
    assets_of,
    contract_market,
    contract_supply,
    goods_markets,
    numeraire,
    worthless_contracts,
)
from geicheck._proof.refusal import CORNER, Refusal, later, when
from geicheck._proof.utility import Amount, Bundle, Kink, Pieces, Weight, describe_bundle, signed_amounts, terms_of


@dataclass(frozen=True)
class ActiveSet:
    """A guess at what is not at a bound. A wrong guess can make a proof fail, but never make it wrong."""

    free: frozenset[Market]
    """The goods whose price is zero."""
    amounts: frozenset[Amount]
    """The consumption, enjoyed retention and inputs that are not held at zero."""
    pieces: Mapping[Kink, Pieces]
    levels: Mapping[Asset, float]
    """The assets in use, between their bounds, each with its approximate level. The earlier get an equation."""
    at_upper: frozenset[Asset]
    """The assets at their upper bounds. All the rest are at their lower ones."""
    absent: Mapping[Market, Fraction]
    """The goods that do not exist at a node, each with a positive price that is chosen for it."""
    indifferent: Mapping[Amount, Fraction]
    """Amounts that add nothing to utility and cost nothing, each with the level that is chosen for it."""
    remainders: frozenset[Amount]
    """At each last node where an agent's μ is zero, the amount that takes up its budget."""
    contract_prices: Mapping[Market, float]
    """The candidate's. They choose among the prices of untraded contracts."""


@dataclass(frozen=True)
class SpotPrice:
    """log p. Its equation clears the market."""

    node: int
    good: int


@dataclass(frozen=True)
class ContractPrice:
    """q. Its equation clears the contract."""

    node: int
    contract: int


@dataclass(frozen=True)
class Multiplier:
    """log μ, the marginal utility of income. Its equation is the budget."""

    agent: int
    node: int


Unknown: TypeAlias = SpotPrice | ContractPrice | Multiplier | Amount | Weight | Asset
"""An asset stands for its level, and its equation says that it breaks even."""


class System:
    """An economy with its corners fixed. An untraded contract's price is an unknown until it is among the `chosen`."""

    def __init__(self, economy: ParsedEconomy, active: ActiveSet, chosen: Mapping[Market, arb] | None = None) -> None:
        self.economy, self.active, self.chosen = economy, active, chosen or {}
        self.nodes = range(len(economy.states) + 1)
        self.goods_markets, self.supply = goods_markets(economy), contract_supply(economy)
        self.numeraires = {numeraire(economy, node) for node in self.nodes}
        self.signed = set(signed_amounts(economy))
        self.terms = [
            term
            for term in terms_of(economy)
            # A firm whose output is free does best to use nothing.
            if term.bundle.kind != "inputs" or self.output_market(term.bundle) not in active.free
        ]
        self._check_active_set()
        self._sort_assets()
        self.fixed_ratios = fixed_ratios(economy, self.terms, active.amounts, active.levels, self.break_evens)
        """Retention that is a fixed multiple of another agent's, and so is no unknown."""
        self.untraded = self._untraded_contracts()
        """The markets for contracts in which no position is an unknown."""
        self.unknowns = list(dict.fromkeys(self._unknowns()))

    def output_market(self, inputs: Bundle) -> Market:
        output = self.economy.firms[inputs.owner].output
        assert output is not None
        return inputs.node, output

    def market_of(self, asset: Asset) -> Market:
        """The contract that a position is in."""
        return contract_market(self.economy, asset.node, asset.index)

    def _check_active_set(self) -> None:
        active = self.active
        priced = self.numeraires.union(*(term.priced_markets(active.amounts) for term in self.terms))
        if priced & (active.free | active.absent.keys()) or active.free & active.absent.keys():
            raise Refusal("The numeraire, and any good that gives utility, must be traded at a positive price.")
        if not self.signed <= active.amounts & {amount for term in self.terms for amount in term.amounts}:
            raise Refusal("Consumption that may be negative needs a first-order condition.")
        budgets = {bundle[:2] for bundle, _ in active.remainders if not self.economy.tree.has_children[bundle.node]}
        if len(budgets) < len(active.remainders):
            raise Refusal("Income can be taken for worthless only at a last node, with one amount to take it up.")

    def _sort_assets(self) -> None:
        active = self.active
        in_utility = {amount for term in self.terms for amount in term.amounts_chosen(active.amounts)}
        assets = {
            asset: asset
            for asset in assets_of(self.economy, active.free)
            if asset.kind != "retention"
            or Amount(Bundle(asset.agent or 0, asset.node, "retention"), asset.index) not in in_utility
        }
        self.assets = list(assets)
        """The linear choices. Storage that a term accounts for is not among them."""
        in_use = [assets[asset] for asset in active.levels if asset in assets]
        self.at_bounds = {asset: self._bound(asset) for asset in assets if asset not in active.levels}
        self.worthless = active.free | worthless_contracts(in_use, active.free)
        """The goods and contracts whose price is exactly zero at the solution."""
        self.break_evens = BreakEvens(in_use, self.at_bounds, self.worthless)
        self.used = self.break_evens.with_equation
        """The assets whose level is an unknown."""
        # Without limits, the other contracts can make up for any position in a redundant one, so it is left out.
        unlimited = all(asset.lower is asset.upper is None for asset in assets if asset.kind == "portfolio")
        self.fixed_levels = {
            asset: Fraction(0 if unlimited and asset.kind == "portfolio" else active.levels[asset])
            for asset in in_use
            if asset in self.break_evens.implied
        }
        """Assets in use at a fixed level, because they break even when another agent's do."""

    def _bound(self, asset: Asset) -> Fraction:
        bound = asset.upper if asset in self.active.at_upper else asset.lower
        if bound is None:
            raise Refusal(
                f"There is no bound to hold {describe(self.economy, asset)}, and nothing was shown to span it."
            )
        return bound

    def implied_positions(self) -> dict[Asset, Fraction]:
        """Each position that is the only unknown one in its contract, with the exact level that clears it."""
        unknown, rest = defaultdict(list), dict(self.supply)
        for asset in self.used:
            if asset.contracts_bought:
                unknown[self.market_of(asset)].append(asset)
        for asset, level in (self.fixed_levels | self.at_bounds).items():
            if asset.contracts_bought:
                rest[self.market_of(asset)] -= level * asset.contracts_bought * self.heads(asset)
        return {
            asset: rest[market] * asset.contracts_bought / self.heads(asset)
            for market, (asset, *others) in unknown.items()
            if not others
        }

    def _untraded_contracts(self) -> dict[Market, list[Asset]]:
        """Each with its positions, which must add up to the supply exactly."""
        traded = {self.market_of(asset) for asset in self.used if asset.contracts_bought}
        untraded: dict[Market, list[Asset]] = {market: [] for market in self.supply if market not in traded}
        for asset in self.at_bounds:
            if asset.contracts_bought and self.market_of(asset) in untraded:
                untraded[self.market_of(asset)].append(asset)
        for market, positions in untraded.items():
            held = (self.at_bounds[asset] * asset.contracts_bought * self.heads(asset) for asset in positions)
            if sum(held) != self.supply[market]:
                name = self.economy.contracts[positions[0].index].name
                raise Refusal(
                    f"Every position in {name} {when(self.economy, market[0])} seems to be at a limit, but exactly as "
                    f"written those limits do not add up to the supply. {CORNER}"
                )
        return untraded

    def heads(self, asset: Asset) -> Fraction:
        return Fraction(1) if asset.agent is None else exact(self.economy.agents[asset.agent].count)

    def _unknowns(self) -> Iterator[Unknown]:
        active, goods = self.active, len(self.economy.goods)
        worthless = {bundle[:2] for bundle, _ in active.remainders}
        for agent in range(len(self.economy.agents)):
            yield from (Multiplier(agent, node) for node in self.nodes if (agent, node) not in worthless)
        for term in self.terms:
            for unknown in term.unknowns(active.amounts, active.pieces):
                if isinstance(unknown, Weight) or not (
                    unknown.bundle in self.fixed_ratios or unknown in active.indifferent
                ):
                    yield unknown
        yield from sorted(active.remainders)
        yield from self.used
        fixed = self.numeraires | active.free | active.absent.keys() | self.chosen.keys()
        yield from (SpotPrice(*market) for market in self.goods_markets if market not in fixed)
        yield from (ContractPrice(node, item - goods) for node, item in self.supply if (node, item) not in fixed)


def describe(economy: ParsedEconomy, part: Unknown | Bundle) -> str:
    """An unknown or a bundle in the user's own names, for a message."""
    match part:
        case SpotPrice(node, good):
            return f"the price of {economy.goods[good]} {when(economy, node)}"
        case ContractPrice(node, contract):
            return f"the price of {economy.contracts[contract].name}{later(economy, node)}"
        case Multiplier(agent, node):
            return f"{economy.agents[agent].name}'s marginal utility of income {when(economy, node)}"
        case Amount(bundle, good):
            return describe_bundle(economy, bundle, good)
        case Bundle():
            return describe_bundle(economy, part)
        case Weight(Kink((owner, _, kind))):
            if kind == "inputs":
                return f"the weights at a kink of {economy.firms[owner].name}'s production function"
            return f"the weights at a kink of {economy.agents[owner].name}'s utility"
        case Asset(None, node):
            return f"the level of {economy.firms[part.index].name} {when(economy, node)}"
    assert isinstance(part, Asset) and part.agent is not None
    holder = economy.agents[part.agent]
    if part.kind == "retention":
        use = f"storage of {economy.goods[part.index]}"
    elif part.kind == "activities":
        use = f"activity {holder.activities[part.index].name}"
    else:
        side = "" if part.kind == "portfolio" else f"{part.kind} "
        use = f"{side}position in {economy.contracts[part.index].name}"
    return f"{holder.name}'s {use}{later(economy, part.node)}"
