"""The event tree with its prices if it is small. If it is large, prices and consumption by date."""

from functools import partial
from typing import Any

import numpy as np

from geicheck._core.economy import Economy
from geicheck._pictures.picture import Picture
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller
from geicheck._referee import Result
from geicheck._support.arrays import Array

MOST_LEAVES, MOST_DATES = 16, 5
MOST_PRICES = 3
"""Written at each node."""
LINE_INCHES = 0.14


def event_tree(result: Result) -> Picture:
    tree = result.economy.tree
    leaves = int((~tree.has_children).sum())
    if leaves > MOST_LEAVES or tree.depth >= MOST_DATES:
        caption = "Lines are expected values, and bands reach from the lowest to the highest node of each date."
        return Picture("Prices and consumption by date", caption, 3.2, partial(_by_date, result))
    caption = "Each node has its prices, in its own first good. Each branch has its probability."
    lines = 1 + min(len(result.economy.goods) - 1, MOST_PRICES)
    return Picture("The event tree", caption, 1.0 + leaves * LINE_INCHES * (lines + 1.5), partial(_nodes, result))


def _heights(economy: Economy) -> Array:
    """Leaves are evenly spaced, in the order of their paths. Any other node is at the mean of its children."""
    parents, paths = economy.parents, [[0]]
    for node in range(1, len(parents)):
        paths.append([*paths[parents[node]], node])
    leaves = sorted(np.flatnonzero(~economy.tree.has_children), key=paths.__getitem__)
    heights = np.zeros(len(parents))
    heights[leaves] = -np.arange(len(leaves))
    for node in economy.tree.inner[::-1]:
        heights[node] = heights[parents == node].mean()
    return heights


def _nodes(result: Result, canvas: Any, label: Labeller) -> None:
    economy, q = result.economy, result._candidate.q_by_node
    axes, places = canvas.subplots(), np.column_stack([economy.tree.dates, _heights(economy)])
    centred = {"ha": "center", "va": "center", "fontsize": 7.5}
    for node, (name, place) in enumerate(zip(economy.nodes, places, strict=True)):
        prices = [(contract.name, q[node, j]) for j, contract in enumerate(economy.contracts)]
        prices = prices if economy.tree.has_children[node] else []
        if node or economy.consumption_today:
            prices += list(zip(economy.goods[1:], result.p[node, 1:], strict=True))
        lines = [label(name), *(f"{label(what)} {price:.4g}" for what, price in prices[:MOST_PRICES])]
        box = {"boxstyle": "round", "facecolor": "#eef5fa", "edgecolor": COLOURS[0]}
        axes.text(*place, "\n".join(lines) + " …" * (len(prices) > MOST_PRICES), bbox=box, **centred)
        if node:
            branch = np.array([places[economy.parents[node]], place])
            axes.plot(*branch.T, color="#8c8c8c", linewidth=0.9)
            gap = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(*branch.mean(axis=0), f"{economy.probabilities[node - 1]:.3g}", bbox=gap, **centred)
    axes.set(xlim=(-0.35, economy.tree.depth + 0.35), ylim=(places[:, 1].min() - 0.6, 0.6))
    axes.set_axis_off()


def _by_date(result: Result, canvas: Any, label: Labeller) -> None:
    economy, tree = result.economy, result.economy.tree
    chances = tree.along_paths(economy.probabilities)
    q = np.where(tree.has_children, result._candidate.q_by_node.T, np.nan)
    spending = np.array([(plan.consumption * result.p).sum(axis=1) for plan in result.agents[: len(COLOURS)]])
    spending[:, 0] *= 1 if economy.consumption_today else np.nan
    contracts, agents = [each.name for each in economy.contracts], [each.name for each in economy.agents]
    panels = (("price", contracts, q), ("value of consumption", agents, spending))
    for axes, (title, owners, table) in zip(canvas.subplots(1, 2), panels, strict=True):
        for owner, values, colour in zip(owners, table, COLOURS, strict=False):
            known = (nodes[np.isfinite(values[nodes])] for nodes in tree.by_date)
            dates, low, mean, high = zip(
                *(
                    (date, values[at].min(), np.average(values[at], weights=chances[at] + 1e-300), values[at].max())
                    for date, at in enumerate(known)
                    if at.size
                ),
                strict=True,
            )
            axes.fill_between(dates, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(dates, mean, ".-", color=colour, label=f" {label(owner)}")
        axes.set(xlabel="date", ylabel=title)
        axes.xaxis.get_major_locator().set_params(integer=True)
        if len(owners):
            axes.legend()
