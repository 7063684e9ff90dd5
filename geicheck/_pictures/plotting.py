"""Chooses a picture, and finds the equilibria that it shows."""

from geicheck._files.economies import load
from geicheck._pictures.allocations import allocations
from geicheck._pictures.edgeworth import commodities, edgeworth_box
from geicheck._pictures.event_tree import event_tree
from geicheck._pictures.excess_demand import excess_demand
from geicheck._pictures.one_price import Market
from geicheck._pictures.picture import Picture
from geicheck._pictures.state_prices import state_prices
from geicheck._referee import EconomySource, Result, equilibria, solve
from geicheck._support.errors import InputError, require
from geicheck._support.messages import suggest

OF_ONE_EQUILIBRIUM = {"allocations": allocations, "state-prices": state_prices, "tree": event_tree}
KINDS = ("edgeworth", "excess-demand", *OF_ONE_EQUILIBRIUM)
STARTS = 20
"""Of the search for the equilibria to mark."""


class NoEquilibrium(InputError):
    """There is nothing to draw. On the command line this is the answer "no", and not a mistake in the input."""


def plot(source: EconomySource | Result, kind: str, *, market: str | None = None, seed: int = 0) -> Picture:
    """A picture of an economy, or of a result, which must be an equilibrium.

    `kind` is "edgeworth", "excess-demand", "allocations", "state-prices" or "tree". `market` names the good or the
    contract whose excess demand is drawn, if there are several.
    """
    if kind not in KINDS:
        raise InputError(f"kind: there is no picture {kind!r}. {suggest(str(kind), KINDS)}")
    if market is not None and kind != "excess-demand":
        raise InputError("market: only the picture excess-demand is of one market.")
    require("matplotlib", "plot", "A picture")
    economy = source.economy if isinstance(source, Result) else load(source)
    if kind == "edgeworth":
        commodities(economy)
    elif kind in ("state-prices", "tree") and not economy.states:
        raise InputError(f"The picture {kind} needs an economy with states.")
    chosen = None if kind in OF_ONE_EQUILIBRIUM else Market.named(economy, market)

    result = source if isinstance(source, Result) else solve(economy, seed=seed)
    if result.status != "equilibrium":
        raise NoEquilibrium(f"There is no equilibrium to draw. {result.message}")
    if chosen is None:
        return OF_ONE_EQUILIBRIUM[kind](result)
    found = chosen.along([result, *equilibria(economy, starts=STARTS, seed=seed)])
    return edgeworth_box(chosen, found) if kind == "edgeworth" else excess_demand(chosen, found)
