"""The figures of a report: the equilibrium, the iterations of both methods, and each source's distance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from geicheck._core.search import Iterate
from geicheck._pictures.allocations import allocations
from geicheck._pictures.event_tree import event_tree
from geicheck._pictures.state_prices import state_prices
from geicheck._pictures.svg_and_pdf import COLOURS, Labeller, figure
from geicheck._referee import Result
from geicheck._report.analysis import Analysis
from geicheck._report.sources import Source
from geicheck._support.arrays import Array
from geicheck._tables.model import Figure

_DASHES = ("-", "--", "-.", ":", (0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = {"p": ("o", COLOURS[0]), "q": ("s", COLOURS[1]), "consumption": ("^", COLOURS[2])}
# More points than this add to a file's size and not to its picture.
_MOST_POINTS = 200
# A logarithmic axis has no zero, and below this a relative error is the rounding of doubles.
_FLOOR = 1e-16
# A trial point beyond this has overflowed, and would overflow an axis too.
_CEILING = 1e100
# Fewer iterations than this make no curve.
_FEWEST_POINTS = 3
# A source within this many times the tolerance is at the equilibrium. If all are, there is no distance to draw.
_AT_EQUILIBRIUM = 100


def figures(analysis: Analysis) -> list[Figure]:
    economy, results = analysis.economy, analysis.check.results
    drawn = _of_the_economy(analysis.check._best)
    if len(results["walrasian"].history) >= _FEWEST_POINTS:
        note = (
            f"The attempt that led to the method's result ({results['walrasian'].status}). It ends at the result's p̃."
        )
        if economy.issuing_costs.any():
            note += " The last step includes the change to a σ that also prices the costly contracts."
        if len(economy.goods) > len(COLOURS) or len(economy.nodes) > len(_DASHES):
            note += f" At most the first {len(COLOURS)} goods and {len(_DASHES)} nodes are drawn."
        title = "Augmented Walrasian: prices p̃ and excess supply ES by iteration"
        drawn.append(figure(title, "iterations", note, 4.6, partial(_iterations, analysis)))
    if any(len(result.history) >= _FEWEST_POINTS for result in results.values()):
        note = "Each method's own largest residual, which jumps where the method enters a new stage."
        if any(result.status != "equilibrium" for result in results.values()):
            note += " A small one is not success: × is the verifier's error for an answer that it rejected."
        drawn.append(figure("Error by iteration", "errors", note, 2.8, partial(_errors, analysis)))
    measured = [source for source in analysis.sources if source.distance]
    if any(max(source.distance.values()) > _AT_EQUILIBRIUM * analysis.check._best.tol for source in measured):
        note = "Largest relative gaps from the nearest equilibrium found. One below the tolerance is drawn at it."
        height = 1.0 + 0.3 * len(measured)
        title = "Each source's distance from the equilibrium"
        drawn.append(figure(title, "distances", note, height, partial(_distances, analysis, measured)))
    return drawn


def _of_the_economy(result: Result) -> list[Figure]:
    if result.status != "equilibrium":
        return []
    pictures = {"allocations": allocations}
    if result.economy.contracts:
        pictures["state-prices"] = state_prices
    if result.economy.tree.depth > 1:
        pictures["tree"] = event_tree
    return [picture(result)._in_report(stem) for stem, picture in pictures.items()]


def _iterations(analysis: Analysis, canvas: Any, label: Labeller) -> None:
    economy, history = analysis.economy, analysis.check.results["walrasian"].history
    top, bottom = canvas.subplots(2, sharex=True)
    for axes, name, title in ((top, "p_tilde", "p̃"), (bottom, "excess_supply", "ES")):
        steps, values = _series(history, name)
        for node, dashes in enumerate(_DASHES[: len(economy.nodes)]):
            for good, colour in enumerate(COLOURS[: len(economy.goods)]):
                axes.plot(steps, values[:, node, good], ls=dashes, color=colour, marker="o" * (len(steps) == 1))
        axes.set_ylabel(title)
    _count_iterations(bottom)
    keys: list[tuple[str, str, Any]] = [
        (good, colour, "-") for good, colour in zip(economy.goods, COLOURS, strict=False)
    ]
    keys += [(node, "#555555", dashes) for node, dashes in zip(economy.nodes, _DASHES, strict=False) if economy.states]
    handles = [top.plot([], [], ls=dashes, color=colour)[0] for _, colour, dashes in keys]
    _legend(canvas, handles, [label(name) for name, _, _ in keys])
    canvas.align_ylabels()


def _errors(analysis: Analysis, canvas: Any, label: Labeller) -> None:
    axes, handles, names = canvas.subplots(), [], []
    for result, colour in zip(analysis.check.results.values(), COLOURS, strict=False):
        steps, errors = _series(result.history, "error")
        handles += axes.plot(steps, np.maximum(errors, _FLOOR), color=colour, marker="o", markersize=2.5)
        names.append(f"{result.method}\n({result.status})")
        if result.status != "equilibrium" and len(steps):
            rejected = min(max(result.errors.values()), _CEILING)
            axes.plot([steps[-1]] * 2, [max(errors[-1], _FLOOR), rejected], color=colour, ls=":")
            handles += axes.plot(steps[-1], rejected, "x", color=colour, markersize=8, markeredgewidth=2)
            names.append("rejected by\nthe verifier")
    axes.set(yscale="log", ylabel="error")
    _powers_of_ten(axes.yaxis)
    _count_iterations(axes)
    _legend(canvas, handles, names)


def _distances(analysis: Analysis, sources: Sequence[Source], canvas: Any, label: Labeller) -> None:
    axes, handles = canvas.subplots(), []
    economy, tol, rows = analysis.economy, analysis.check._best.tol, np.arange(len(sources))
    present = {"p": len(economy.goods) > 1, "q": bool(economy.contracts), "consumption": True}
    names = [name for name in _MARKERS if present[name] and any(name in source.distance for source in sources)]
    for place, name in enumerate(names):
        gaps = np.maximum([source.distance.get(name, np.nan) for source in sources], tol)
        # Equal gaps must not hide one another.
        offset = 0.2 * (place - (len(names) - 1) / 2)
        marker, colour = _MARKERS[name]
        handles += axes.plot(gaps, rows + offset, marker, color=colour, markersize=5)
    axes.set(xscale="log", xlim=(tol / 3, 3), ylim=(len(sources) - 0.5, -0.5), xlabel="relative distance")
    axes.set_yticks(rows, [label(source.name) for source in sources])
    handles.append(axes.axvline(tol, color="#555555", ls=":", zorder=1))
    axes.grid(False, axis="y")
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", zorder=0)
    _powers_of_ten(axes.xaxis)
    _legend(canvas, handles, [*names, "tolerance"])


def _series(history: Sequence[Iterate], name: str) -> tuple[Array, Array]:
    """Iteration numbers, from 1, and the values of one field there."""
    steps = np.unique(np.linspace(0, len(history) - 1, min(len(history), _MOST_POINTS)).round())
    values = np.array([getattr(history[int(step)], name) for step in steps], dtype=float)
    return steps + 1, np.where(np.abs(values) < _CEILING, values, np.nan)


def _count_iterations(axes: Any) -> None:
    axes.set_xlabel("iteration")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _powers_of_ten(axis: Any) -> None:
    """Without matplotlib's formulas, which are switched off so that names stay text."""
    axis.set_major_formatter(lambda value, _: f"{value:g}" if value >= 1 else f"{value:.0e}".replace("e-0", "e-"))
    axis.set_minor_formatter("")


def _legend(canvas: Any, handles: list[Any], names: list[str]) -> None:
    # Some versions of matplotlib drop a label that starts with an underscore.
    canvas.legend(handles, [f" {name}" for name in names], loc="outside right upper")
