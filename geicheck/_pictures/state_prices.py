"""State prices: each agent's own, and the range of all that are consistent with the contracts' prices."""

from typing import Any

import numpy as np

from geicheck._pictures.picture import Picture
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller, name_ticks
from geicheck._referee import Result
from geicheck._verifier import judge, state_price_ranges

MARKERS = "os^vDP"
MOST_STATES = 16
"""With more, state prices per unit of probability are drawn against the value of the state's supply."""
MOST_POINTS = 300


def state_prices(result: Result) -> Picture:
    economy, candidate = result.economy, result._candidate
    judgement = judge(economy, candidate, result.tol)
    from_today = (economy.tree.along_paths(steps)[1:] for steps in judgement.personal_state_prices)
    own = list(zip(economy.agents, from_today, MARKERS, COLOURS, strict=False))
    few = len(economy.states) <= MOST_STATES
    ranges = state_price_ranges(economy, candidate.p, candidate.q_by_node, result.tol) if few else None

    def by_state(canvas: Any, label: Labeller) -> None:
        axes, places = canvas.subplots(), np.arange(len(economy.states))
        for number, (agent, prices, marker, colour) in enumerate(own):
            shift = 0.3 * (number - (len(own) - 1) / 2) / len(own)
            axes.plot(places + shift, prices, marker, color=colour, label=f" {label(agent.name)}")
        if ranges is not None:
            top = 1.15 * max(ranges[np.isfinite(ranges)].max(), *(prices.max() for _, prices, _, _ in own))
            low, high = np.minimum(ranges, top).T
            style = {"color": "#e3e3e3", "edgecolor": "#8c8c8c", "label": " no arbitrage"}
            axes.bar(places, high - low, 0.5, low, **style)
            axes.set_ylim(top=top)
        axes.set(ylabel="price today of one unit", xlim=(-0.6, len(places) - 0.4), ylim=(0, None))
        name_ticks(axes, [label(state) for state in economy.states], 70)
        canvas.legend(loc="outside right upper")

    def by_supply(canvas: Any, label: Labeller) -> None:
        axes, some = canvas.subplots(), slice(None, None, len(economy.states) // MOST_POINTS + 1)
        supply = (judgement.supply * candidate.p).sum(axis=1)[1:]
        chances = economy.tree.along_paths(economy.probabilities)[1:]
        for agent, prices, marker, colour in own:
            key = f" {label(agent.name)}"
            axes.plot(supply[some], (prices / chances)[some], marker, color=colour, markersize=2.5, label=key)
        axes.set(xlabel="value of the state's supply", ylabel="state price / probability")
        canvas.legend(loc="outside right upper")

    caption = "A marker is what an agent would pay today for one more unit of the first good in a state."
    if ranges is not None:
        caption += " A grey bar is the range that the contracts' prices leave open, and a line where they leave none."
    elif few:
        caption += " No one set of state prices gives the prices of all contracts, because of limits or issuing costs."
    return Picture("State prices", caption, 3.2, by_state if few else by_supply)
