"""The excess demand curve of one market, with every equilibrium that was found on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._pictures.one_price import Market
from geicheck._pictures.picture import Picture
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller, plain_log_ticks
from geicheck._verifier import judge

PRICE_RANGE = 1.6
"""The curve goes this factor beyond the outermost equilibria."""


def excess_demand(market: Market, equilibria: Sequence[Candidate]) -> Picture:
    prices, demands = market.demands(equilibria, PRICE_RANGE)
    excess = np.array([np.nan if each is None else _excess_demand(market, each) for each in demands])

    def draw(canvas: Any, label: Labeller) -> None:
        axes = canvas.subplots()
        axes.axhline(0, color="black", linewidth=0.8)
        axes.plot(prices, excess, color=COLOURS[0])
        for price in map(market.price, equilibria):
            axes.plot(price, 0, "o", color=COLOURS[1])
            axes.annotate(f"{price:.4g}", (price, 0), (5, 7), textcoords="offset points", color=COLOURS[1])
        if prices[0] > 0:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
        axes.set(xlabel=f"price of {label(market.name)}", ylabel=f"excess demand for {label(market.name)}")

    caption = "The dots are the equilibria that were found. There may be more."
    if len(Market.all_of(market.economy)) > 1 or equilibria[0].p[1:, 1:].size or market.economy.tree.depth > 1:
        caption += " All other prices stay at those of the first equilibrium found."
    if np.isnan(excess).any():
        caption += " Where the curve is missing, some agent has no best plan, as with an arbitrage."
    return Picture("Excess demand", caption, 3.4, draw)


def _excess_demand(market: Market, plans: Candidate) -> float:
    judgement = judge(market.economy, plans, 1.0)
    return float(
        judgement.contract_excess[market.index] if market.is_contract else -judgement.excess_supply[0, market.index]
    )
