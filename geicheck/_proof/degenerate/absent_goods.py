"""A good that nobody has or wants at a node. Any price that deters its use clears that market, so one is chosen."""

from collections.abc import Iterable, Set
from fractions import Fraction

from geicheck._parsing import ParsedEconomy
from geicheck._proof.markets.assets import Asset, Market, goods_markets
from geicheck._support.arrays import Array


def prices_of_absent_goods(
    economy: ParsedEconomy, p: Array, free_or_wanted: Set[Market], used: Iterable[Asset]
) -> dict[Market, Fraction]:
    """The candidate's price in each such market. The inequalities test that it deters all use."""
    others = {*free_or_wanted, *(market for asset in used for market in asset.physical_flows)}
    return {
        market: Fraction(p[market])
        for market in goods_markets(economy)
        if market[1]
        and market not in others
        and not economy.dividends[market]
        and not any(agent.endowment[market] for agent in economy.agents)
    }
