"""Assets that two agents could pass between them, so that who holds them is not determined.

Two agents for whom the same assets break even value alike every payoff that those span. So if a further asset with
such a payoff breaks even for one, it does for the other. The first keeps the equation and the unknown, and the other
is fixed at its level in the candidate. That covers redundant contracts, shared storage and activities, and identical
firms, which have no payoff to span. The proof relies on this file.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Set

from geicheck._proof.markets.assets import Asset, Market
from geicheck._proof.markets.payoff_rank import spanning_assets


class BreakEvens:
    """Which assets have an equation, and which break even without one. Of those `in_use`, the earlier get one."""

    def __init__(self, in_use: Iterable[Asset], at_bounds: Iterable[Asset], free: Set[Market]) -> None:
        self.with_equation: list[Asset] = []
        self.implied: set[Asset] = set()
        self.bases: set[tuple[Asset, ...]] = set()
        """The sets of assets whose payoffs must be proved independent for all this to hold."""
        self._free = free
        self._by_holder: dict[tuple[int | None, int], dict[Hashable, Asset]] = defaultdict(dict)
        self._by_technology: dict[Hashable, list[Asset]] = defaultdict(list)
        self._spans: dict[Hashable, tuple[Asset, ...] | None] = {}
        for asset in in_use:
            if not self._add_if_implied(asset):
                self.with_equation.append(asset)
                self._add(asset)
        for asset in at_bounds:
            self._add_if_implied(asset)

    def of(self, agent: int, node: int) -> list[Asset]:
        """All that break even for an agent at a node."""
        return list(self._by_holder[agent, node].values())

    def value_alike(self, asset: Asset, other_agent: int | None) -> bool:
        """Whether the asset's holder and another agent put the same value on its payoff."""
        if asset.agent == other_agent:
            return True
        own, others = self._by_holder[asset.agent, asset.node], self._by_holder[other_agent, asset.node]
        common = tuple(technology for technology in own if technology in others)
        if (key := (common, asset.technology)) not in self._spans:
            self._spans[key] = spanning_assets([own[technology] for technology in common], asset.payoff, self._free)
        if (basis := self._spans[key]) is not None:
            self.bases.add(basis)
        return basis is not None

    def _add_if_implied(self, asset: Asset) -> bool:
        implied = any(self.value_alike(asset, other.agent) for other in self._by_technology[asset.technology])
        if implied:
            self.implied.add(asset)
            self._add(asset)
        return implied

    def _add(self, asset: Asset) -> None:
        self._by_holder[asset.agent, asset.node][asset.technology] = asset
        self._by_technology[asset.technology].append(asset)
