"""A batch of agent types whose utility is of one kind, so that their problems are solved together."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask
from geicheck._walrasian.agents.columns import Columns
from geicheck._walrasian.agents.utility.closed_form import SharesTastes
from geicheck._walrasian.agents.utility.interface import Tastes
from geicheck._walrasian.contracts import Contracts
from geicheck._walrasian.economy_data import EconomyData
from geicheck._walrasian.numerics.elimination import Pattern
from geicheck._walrasian.numerics.interior_point import Box, Variables


def tastes_of(
    data: EconomyData, free_disposal: bool = False, isolated: Mask | None = None, largest_elasticity: float = np.inf
) -> list[Tastes]:
    """One batch for each kind of utility that there is: `shares`, additive, lifetime and recursive."""
    kinds = defaultdict(list)
    for number, agent in enumerate(data.economy.agents):
        utility = agent.utility
        kinds[None if isinstance(utility, Utility) else (utility.lifetime is None, utility.recursive)].append(number)
    batches: list[Tastes] = (
        [SharesTastes(data, np.array(kinds.pop(None)), isolated, largest_elasticity)] if None in kinds else []
    )
    if kinds:
        from geicheck._walrasian.agents.utility.formula import FormulaTastes

        batches += [FormulaTastes(data, np.array(members), free_disposal) for members in kinds.values()]
    return batches


class Population:
    def __init__(self, tastes: Tastes, contracts: Contracts, assets: int, isolated: Mask | None = None) -> None:
        """`assets` is the most basis assets at any node. No technology runs at an `isolated` node (agent × node)."""
        self.members, self.units, data = tastes.members, contracts.units, contracts.units.data
        self.columns = Columns.of(contracts, assets, self.members, tastes.values_retention)
        if isolated is not None:
            is_technology = np.arange(len(self.columns.numbers)) >= self.columns.technologies.start - assets
            shut = isolated[self.members, data.tree.inner.span, None] & is_technology
            self.columns = replace(self.columns, useful=self.columns.useful & ~shut)
        self.preferences = tastes.preferences(contracts, self.columns)
        self.layout, ranges = self.preferences.layout, self.preferences.ranges
        self.box, self.typical = Box(ranges.lower, ranges.upper, ranges.linear, ranges.fixed), ranges.typical
        self.sizes = self.units.sizes[self.members]
        self.weights = data.economy.counts[self.members] * self.sizes
        """Each type's share of the economy."""
        self.endowments = data.endowments[self.members] / self.sizes[:, None, None]
        self.patterns = [
            Pattern(np.append(primal, False), np.pad(fixed, [(0, 0), (0, 0), (0, 1)]) if fixed.any() else None)
            for primal, fixed in zip(self.preferences.primal, self.layout.by_layer(ranges.fixed), strict=True)
        ]
        """By layer, of the amounts and then λ."""
        self._held = np.zeros(self.typical.shape)
        self.layout.inner(self._held)[:, :, self.layout.columns] = self.columns.held

    def purchases(self, amounts: Array) -> tuple[Array, Array]:
        """The amounts less the holdings, by layer."""
        return self.layout.by_layer(amounts - self._held)

    def advance(self, variables: Variables, step: Array, slack_step: Array, bliss_margin: float) -> Variables:
        """The variables after a predicted step, or after as much of it as stays in the domain of utility."""
        step = self.preferences.within_domain(
            variables.amounts, step, lambda part: self.box.moved(variables, part).amounts, bliss_margin
        )
        return self.box.moved(variables, step, slack_step)
