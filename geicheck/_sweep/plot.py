"""Draws a sweep: a line for each price on one axis, a map for each on two."""

import io
import math
from typing import Any

import numpy as np

from geicheck._referee.asset_markets import NEGLIGIBLE
from geicheck._support.errors import require
from geicheck._sweep.table import SweepTable
from geicheck._tables.cells import printable

MAX_PANELS = 9
MAX_EXTRAS = 3
"""Of those, this many may show premia and shadow prices."""
MAX_TICKS = 6
"""On a side of a map. Each is at one of the values swept."""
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
    # A limit that never binds, and the premium of a bond, would be flat lines at zero.
    extras = [
        column
        for column in table.columns
        if column.startswith(("premium[", "shadow_price[")) and (np.abs(_column(table, column)) > NEGLIGIBLE).any()
    ]
    today = len(table.economy.contracts)
    quantities = rate + table.price_columns[:today] + extras[:MAX_EXTRAS] + table.price_columns[today:]
    quantities = (quantities or consumption)[:MAX_PANELS]
    across = min(PANELS_ACROSS, len(quantities))
    down = math.ceil(len(quantities) / across)
    # Users' names may hold dollar signs, which are not to be read as mathematics.
    with matplotlib.rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        size = (PANEL_INCHES[0] * max(across, 1.5), PANEL_INCHES[1] * down + 0.7)
        figure = Figure(figsize=size, layout="constrained")
        for number, quantity in enumerate(quantities, 1):
            panel = figure.add_subplot(down, across, number, title=printable(quantity) + ", %" * _is_premium(quantity))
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
    # A range without an end runs to the edge of the panel.
    ends = [
        end
        for found in table.not_unique
        for each in found.ranges
        if each.label == quantity
        for end in (each.low, each.high)
    ]
    finite = [*panel.get_ylim(), *(end for end in ends if end is not None and np.isfinite(end))]
    reach = min(finite), max(finite)
    for value, found in zip(values, table.not_unique, strict=True):
        for each in (each for each in found.ranges if each.label == quantity and each.low is not None):
            panel.vlines(value, *np.clip([each.low, each.high], *reach), linewidth=5, alpha=0.3, label="not unique")
    panel.set_xlabel(printable(field))


def _heat_map(panel: Any, table: SweepTable, quantity: str) -> None:
    (y_field, rows), (x_field, columns) = table.grid.axes.items()
    heights = _column(table, quantity).reshape(len(rows), len(columns))
    ordered = heights[np.ix_(np.argsort(rows), np.argsort(columns))]
    # Every value gets a cell of the same size, however unevenly the values are spaced.
    panel.figure.colorbar(panel.imshow(ordered, origin="lower", aspect="auto", interpolation="nearest"))
    x, y = (
        np.searchsorted(np.sort(values), _column(table, field))
        for field, values in ((x_field, columns), (y_field, rows))
    )
    for label, flagged in _flags(table).items():
        colour, marker, _ = FLAGS[label]
        if flagged.any():
            panel.plot(x[flagged], y[flagged], marker, color=colour, markerfacecolor="white", label=label)
    marked = np.array([any(each.label == quantity for each in found.ranges) for found in table.not_unique])
    if marked.any():
        panel.plot(x[marked], y[marked], "o", color="black", markerfacecolor="white", markersize=4, label="not unique")
    for axis, values in ((panel.xaxis, columns), (panel.yaxis, rows)):
        places = range(0, len(values), math.ceil(len(values) / MAX_TICKS))
        axis.set_ticks(places, [f"{sorted(values)[place]:.4g}" for place in places])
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
    return np.array([row[name] for row in table.rows], dtype=float) * (100 if _is_premium(name) else 1)


def _is_premium(name: str) -> bool:
    return name.startswith("premium[")
