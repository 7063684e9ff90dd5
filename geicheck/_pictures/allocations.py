"""What each agent owns and consumes at each node, and what it gains from trade."""

from dataclasses import replace
from typing import Any

import numpy as np

from geicheck._core.candidate import Plan
from geicheck._core.economy import Economy
from geicheck._pictures.picture import Picture
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller, name_ticks
from geicheck._referee import Result
from geicheck._verifier import autarky_plans, welfare_gains

MOST_AGENTS = 6
MOST_BARS = 8
"""With more nodes or goods than this, consumption is drawn against endowment, as a cloud of points."""
MOST_POINTS = 300
COLUMNS = 3
GAIN_DECIMALS = 6
"""A gain that is only rounding is drawn as none."""


def plans_without_trade(economy: Economy) -> list[Plan]:
    """Each agent consumes its endowment, and what its holdings deliver for as long as they live."""
    is_alive = economy.long_lived[:, None] | (economy.tree.dates[1:] == 1)
    delivered = np.einsum("ij,js,jsl->isl", economy.holdings, is_alive, economy.deliveries)
    owned = economy.endowments + np.pad(delivered, ((0, 0), (1, 0), (0, 0)))
    return [replace(plan, consumption=own) for plan, own in zip(autarky_plans(economy), owned, strict=True)]


def allocations(result: Result) -> Picture:
    economy, no_trade = result.economy, plans_without_trade(result.economy)
    agents = [agent.name for agent in economy.agents[:MOST_AGENTS]]
    gains = (100 * welfare_gains(economy, no_trade, result.agents)[:MOST_AGENTS]).round(GAIN_DECIMALS) + 0.0
    owned, consumed = (
        np.array([plan.consumption for plan in each[:MOST_AGENTS]]) for each in (no_trade, result.agents)
    )
    if economy.states:
        first = 0 if economy.consumption_today else 1
        owned, consumed = ((table * result.p).sum(axis=2)[:, first:] for table in (owned, consumed))
        places, unit = economy.nodes[first:], "value at the node's spot prices"
    else:
        owned, consumed, places, unit = owned[:, 0], consumed[:, 0], economy.goods, "amount"
    columns = 2 if len(agents) in (1, 3) else COLUMNS
    rows = len(agents) // columns + 1

    def draw(canvas: Any, label: Labeller) -> None:
        panels = [canvas.add_subplot(rows, columns, place + 1) for place in range(len(agents) + 1)]
        for axes, name, before, after in zip(panels, agents, owned, consumed, strict=False):
            axes.set_title(label(name))
            if len(places) <= MOST_BARS:
                axes.bar(np.arange(len(places)) - 0.2, before, 0.4, color="#bbbbbb", label="endowment")
                axes.bar(np.arange(len(places)) + 0.2, after, 0.4, color=COLOURS[0], label="consumption")
                name_ticks(axes, [label(place) for place in places], 30 // columns * 2)
            else:
                step = len(places) // MOST_POINTS + 1
                axes.plot(before[::step], after[::step], ".", color=COLOURS[0], markersize=5)
                axes.axline((before.mean(), before.mean()), slope=1, color="#8c8c8c", linestyle=":")
                axes.set(xlabel="endowment", ylabel="consumption")
        if len(places) <= MOST_BARS:
            panels[0].set_ylabel(unit)
            canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper")
        panels[-1].bar_label(panels[-1].bar(range(len(agents)), gains, 0.6, color=COLOURS[2]), fmt="%.3g")
        panels[-1].set(title="gain from trade, %", ymargin=0.12)
        name_ticks(panels[-1], [label(name) for name in agents], 30 // columns * 2)

    caption = (
        "Per head. The gain is the part of all its consumption that an agent would give up rather than live on its "
        "endowment, without trade, storage or production."
    )
    if economy.holdings.any():
        caption += " The endowment includes what its holdings deliver."
    if len(economy.agents) > MOST_AGENTS:
        caption += f" The first {MOST_AGENTS} agent types are drawn."
    return Picture("Allocations and gains from trade", caption, 2.4 * rows, draw)
