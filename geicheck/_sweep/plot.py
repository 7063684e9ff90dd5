"""Draws a sweep: a line for each price on one axis, a map for each on two."""

import io
import math
from typing import Any

import numpy as np

from geicheck._support.errors import require
from geicheck._sweep.table import SweepTable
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


def draw(table: SweepTable) -> bytes:
    """A PNG image of the interest rate and the first prices, or of consumption where there are none."""
    matplotlib = require("matplotlib", "plot", "The plot")
    from matplotlib.figure import Figure

    consumption = [column for column in table.columns if column.startswith("c[")]
    rate = [RATE] if any(row["interest_rate"] is not None for row in table.rows) else []
    quantities = (rate + table.price_columns or consumption)[:MAX_PANELS]
    across = min(PANELS_ACROSS, len(quantities))
    down = math.ceil(len(quantities) / across)
    # Users' names may hold dollar signs, which are not to be read as mathematics.
    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        size = (PANEL_INCHES[0] * max(across, 1.5), PANEL_INCHES[1] * down + 0.7)
        figure = Figure(figsize=size, layout="constrained")
        for number, quantity in enumerate(quantities, 1):
            panel = figure.add_subplot(down, across, number, title=printable(quantity))
            (_line_plot if len(table.grid.axes) == 1 else _heat_map)(panel, table, quantity)
        entries = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in figure.axes)
        if legend := {label: handle for found in entries for handle, label in found}:
            figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend), frameon=False)
        figure.suptitle(printable(f"{table.economy.name} (numeraire: {table.economy.goods[0]})"))
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=DOTS_PER_INCH)
    return image.getvalue()


def _line_plot(panel: Any, table: SweepTable, quantity: str) -> None:
    (field,) = table.grid.axes
    values, heights = _column(table, field), _column(table, quantity)
    # A line across a jump would show equilibria that are not there.
    breaks = np.flatnonzero(_column(table, "jump"))
    panel.plot(np.insert(values, breaks, np.nan), np.insert(heights, breaks, np.nan), marker="o", markersize=3)
    for label, flagged in _flags(table).items():
        colour, _, style = FLAGS[label]
        for value in values[flagged]:
            panel.axvline(value, color=colour, linestyle=style, linewidth=1, label=label)
    for value, found in zip(values, table.not_unique, strict=True):
        for each in (each for each in found.ranges if each.label == quantity and each.low is not None):
            panel.vlines(value, each.low, each.high, linewidth=5, alpha=0.3, label="not unique")
    panel.set_xlabel(printable(field))


def _heat_map(panel: Any, table: SweepTable, quantity: str) -> None:
    (y_field, rows), (x_field, columns) = table.grid.axes.items()
    heights = _column(table, quantity).reshape(len(rows), len(columns))
    ordered = heights[np.ix_(np.argsort(rows), np.argsort(columns))]
    panel.figure.colorbar(panel.pcolormesh(np.sort(columns), np.sort(rows), ordered, shading="nearest"))
    for label, flagged in _flags(table).items():
        colour, marker, _ = FLAGS[label]
        if flagged.any():
            where = _column(table, x_field)[flagged], _column(table, y_field)[flagged]
            panel.plot(*where, marker, color=colour, markerfacecolor="white", label=label)
    marked = np.array([any(each.label == quantity for each in found.ranges) for found in table.not_unique])
    if marked.any():
        where = _column(table, x_field)[marked], _column(table, y_field)[marked]
        panel.plot(*where, "o", color="black", markerfacecolor="white", markersize=4, label="not unique")
    for axis, values in ((panel.xaxis, columns), (panel.yaxis, rows)):
        if len(values) <= MAX_TICKS:
            axis.set_ticks(values, [f"{value:.3g}" for value in values])
    panel.set(xlabel=printable(x_field), ylabel=printable(y_field))


def _flags(table: SweepTable) -> dict[str, np.ndarray]:
    return {
        "rank drop": _column(table, "rank_drop") > 0,
        "jump": _column(table, "jump") > 0,
        "not solved": np.array([not table.points[index].solved for index in table.grid.indices]),
    }


def _column(table: SweepTable, name: str) -> np.ndarray:
    if name == RATE:
        return 100 * _column(table, "interest_rate")
    return np.array([row[name] for row in table.rows], dtype=float)
