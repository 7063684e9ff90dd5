"""The Edgeworth box, with both offer curves. They cross at each equilibrium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._pictures.allocations import plans_without_trade
from geicheck._pictures.one_price import Market
from geicheck._pictures.picture import Picture
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError

PRICE_RANGE = 12.0
"""The offer curves go this factor beyond the prices of the outermost equilibria."""


def commodities(economy: Economy) -> list[tuple[int, int]]:
    """The node and the good on each axis. Raises `InputError` if the economy fits no box."""
    nodes = range(0 if economy.consumption_today else 1, len(economy.nodes))
    produces = economy.firms or any(agent.activities or agent.storage.any() for agent in economy.agents)
    if len(economy.agents) != 2 or len(nodes) * len(economy.goods) != 2 or len(Market.all_of(economy)) != 1:
        raise InputError(
            "An Edgeworth box needs two agent types, two commodities and one relative price: two goods without "
            "states, one good with one state and a bond, or two states and two contracts with no consumption today."
        )
    if produces or economy.issuing_costs.any():
        raise InputError("An Edgeworth box needs pure exchange: no storage, activities, issuing costs or firms.")
    return [(node, good) for node in nodes for good in range(len(economy.goods))]


def edgeworth_box(market: Market, equilibria: Sequence[Candidate]) -> Picture:
    economy = market.economy
    nodes, goods = zip(*commodities(economy), strict=True)

    def bundles(plans: Sequence[Any]) -> Array:
        """What each type holds in all: agent × commodity."""
        return economy.counts[:, None] * [(plan.consumption + plan.retention)[nodes, goods] for plan in plans]

    endowments = bundles(plans_without_trade(economy))
    totals, start = endowments.sum(axis=0), endowments[0]
    if not (totals > 0).all():
        raise InputError("An Edgeworth box needs a positive supply of both commodities.")
    _, demands = market.demands(equilibria, PRICE_RANGE)
    offers = np.array([np.full((2, 2), np.nan) if each is None else bundles(each.plans) for each in demands])

    def draw(canvas: Any, label: Labeller) -> None:
        axes, names = canvas.subplots(), [label(agent.name) for agent in economy.agents]
        for curve, name, colour in zip((offers[:, 0], totals - offers[:, 1]), names, COLOURS, strict=False):
            axes.plot(*curve.T, color=colour, label=f"offer curve of {name}")
        points = np.array([bundles(equilibrium.plans)[0] for equilibrium in equilibria])
        for number, point in enumerate(point for point in points if not np.allclose(point, start)):
            key = None if number else "budget line"
            axes.axline(start, point, color="#8c8c8c", linestyle=":", linewidth=0.9, label=key)
        axes.plot(*points.T, "o", color="black", label="equilibrium", clip_on=False)
        for point, price in zip(points, map(market.price, equilibria), strict=True):
            axes.annotate(f"{price:.4g}", point, (7, -10), textcoords="offset points")
        axes.plot(*start, "s", color=COLOURS[2], label="endowment", clip_on=False)
        across, up = (
            label(economy.goods[good]) + f" ({label(economy.nodes[node])})" * bool(economy.states)
            for node, good in commodities(economy)
        )
        axes.set(xlim=(0, totals[0]), ylim=(0, totals[1]))
        axes.set(xlabel=f"{names[0]}'s amount of {across}", ylabel=f"{names[0]}'s amount of {up}")
        axes.secondary_xaxis("top", functions=(lambda x: totals[0] - x,) * 2).set_xlabel(
            f"{names[1]}'s amount of {across}"
        )
        axes.secondary_yaxis("right", functions=(lambda y: totals[1] - y,) * 2).set_ylabel(
            f"{names[1]}'s amount of {up}"
        )
        canvas.legend(loc="outside right center")

    caption = (
        "Amounts are totals of each type: the first from the lower left corner, the second from the upper right. "
        "Each equilibrium is marked with its relative price."
    )
    return Picture("Edgeworth box", caption, 4.6, draw)
