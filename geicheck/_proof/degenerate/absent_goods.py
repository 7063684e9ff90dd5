"""A good that nobody has or wants at a node. Any price that deters its use clears that market, so one is chosen."""

from collections.abc import Iterable, Set
from fractions import Fraction

import numpy as np

from geicheck._parsing import ParsedEconomy
from geicheck._proof.markets.assets import Asset, Market
from geicheck._support.arrays import Array


def prices_of_absent_goods(
    economy: ParsedEconomy, p: Array, free_or_wanted: Set[Market], used: Iterable[Asset]
) -> dict[Market, Fraction]:
    """The candidate's price in each such market. The inequalities test that it deters all use."""
    others = {*free_or_wanted, *(market for asset in used for market in asset.physical_flows)}
    others |= {market for agent in economy.agents for market, owned in np.ndenumerate(agent.endowment) if owned}
    return {
        (node, good): Fraction(price)
        for (node, good), price in np.ndenumerate(p)
        if good and (node, good) not in others
    }
