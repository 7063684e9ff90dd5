"""Draws a sweep: a line for each price on one axis, a map for each on two."""

import io
import math
from typing import Any

import numpy as np

from geicheck._support.errors import require
from geicheck._sweep.outcome import Outcome
from geicheck._tables.cells import printable

MAX_PANELS = 9
MAX_TICKS = 7
"""A side of a map with no more values than this has its ticks at those values."""
PANELS_ACROSS = 3
PANEL_INCHES = (4.0, 3.0)
DOTS_PER_INCH = 120
RATE = "interest rate, %"
FLAGS = {
    "rank drop": ("#d55e00", "v", "--"),
    "jump": ("#7b3294", "s", ":"),
    "not solved": ("#555555", "x", "-."),
}
"""The colour, marker and line style of each."""


def draw(outcome: Outcome) -> bytes:
    """A PNG image of the interest rate and the first prices, or of consumption where there are none."""
    matplotlib = require("matplotlib", "plot", "The plot")
    from matplotlib.figure import Figure

    consumption = [column for column in outcome.columns if column.startswith("c[")]
    rate = [RATE] if any(row["interest_rate"] is not None for row in outcome.rows) else []
    quantities = (rate + outcome.price_columns or consumption)[:MAX_PANELS]
    across = min(PANELS_ACROSS, len(quantities))
    down = math.ceil(len(quantities) / across)
    # Users' names may hold dollar signs, which are not to be read as mathematics.
    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        size = (PANEL_INCHES[0] * max(across, 1.5), PANEL_INCHES[1] * down + 0.7)
        figure = Figure(figsize=size, layout="constrained")
        for number, quantity in enumerate(quantities, 1):
            panel = figure.add_subplot(down, across, number, title=printable(quantity))
            (_line if len(outcome.grid.axes) == 1 else _map)(panel, outcome, quantity)
        entries = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in figure.axes)
        if legend := {label: handle for found in entries for handle, label in found}:
            figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend), frameon=False)
        figure.suptitle(printable(f"{outcome.economy.name} (numeraire: {outcome.economy.goods[0]})"))
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return image.getvalue()


def _line(panel: Any, outcome: Outcome, quantity: str) -> None:
    (field,) = outcome.grid.axes
    values, heights = _column(outcome, field), _column(outcome, quantity)
    # A line across a jump would show equilibria that are not there.
    breaks = np.flatnonzero(_column(outcome, "jump"))
    panel.plot(np.insert(values, breaks, np.nan), np.insert(heights, breaks, np.nan), marker="o", markersize=3)
    for label, flagged in _flags(outcome).items():
        colour, _, style = FLAGS[label]
        for value in values[flagged]:
            panel.axvline(value, color=colour, linestyle=style, linewidth=1, label=label)
    for value, found in zip(values, outcome.not_unique, strict=True):
        for each in (each for each in found.ranges if each.label == quantity and each.low is not None):
            panel.vlines(value, each.low, each.high, linewidth=5, alpha=0.3, label="not unique")
    panel.set_xlabel(printable(field))


def _map(panel: Any, outcome: Outcome, quantity: str) -> None:
    (upward, rows), (sideways, columns) = outcome.grid.axes.items()
    heights = _column(outcome, quantity).reshape(len(rows), len(columns))
    ordered = heights[np.ix_(np.argsort(rows), np.argsort(columns))]
    panel.figure.colorbar(panel.pcolormesh(np.sort(columns), np.sort(rows), ordered, shading="nearest"))
    for label, flagged in _flags(outcome).items():
        colour, marker, _ = FLAGS[label]
        if flagged.any():
            where = _column(outcome, sideways)[flagged], _column(outcome, upward)[flagged]
            panel.plot(*where, marker, color=colour, markerfacecolor="white", label=label)
    marked = np.array([any(each.label == quantity for each in found.ranges) for found in outcome.not_unique])
    if marked.any():
        where = _column(outcome, sideways)[marked], _column(outcome, upward)[marked]
        panel.plot(*where, "o", color="black", markerfacecolor="white", markersize=4, label="not unique")
    for axis, values in ((panel.xaxis, columns), (panel.yaxis, rows)):
        if len(values) <= MAX_TICKS:
            axis.set_ticks(values, [f"{value:.3g}" for value in values])
    panel.set(xlabel=printable(sideways), ylabel=printable(upward))


def _flags(outcome: Outcome) -> dict[str, np.ndarray]:
    return {
        "rank drop": _column(outcome, "rank_drop") > 0,
        "jump": _column(outcome, "jump") > 0,
        "not solved": np.array([not outcome.points[index].solved for index in outcome.grid.indices]),
    }


def _column(outcome: Outcome, name: str) -> np.ndarray:
    if name == RATE:
        return 100 * _column(outcome, "interest_rate")
    return np.array([row[name] for row in outcome.rows], dtype=float)
