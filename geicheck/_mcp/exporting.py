"""The model for use elsewhere: as a Pyomo object, or as files. Pyomo is imported only when one is asked for."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.writing import write_atomically
from geicheck._mcp.algebra import exp, masked, total
from geicheck._mcp.model import EconomyAt, EquilibriumModel, OriginalUnits, ScaledEconomy
from geicheck._mcp.recovery import recover
from geicheck._mcp.starts import generic_start, given_start, move_inside
from geicheck._support.errors import InputError
from geicheck._tables.cells import printable

if TYPE_CHECKING:
    from geicheck._mcp.algebra.symbolic import SymbolicPoint


@np.errstate(all="ignore")
def build_model(economy: Economy, start: Candidate | None = None) -> Any:
    """The square MCP, with its variables at `start` or at the generic start.

    Its `to_dict()` gives the current values as a candidate, which is how `verify` and the others read it.
    """
    symbols, at = _model_at(economy, start)
    _add_readings(at)
    # Unlike a closure, a partial is copied and pickled with the model, and then reads the copy's variables.
    symbols.model.to_dict = partial(_current_point, economy, symbols.vector.tolist())
    return symbols.model


def _add_readings(at: EconomyAt) -> None:
    """Expressions for users of the model, most of them in the economy's own terms. No condition refers to them."""
    scaled, x, original = at.scaled, at.x, OriginalUnits(at)
    economy, prices, (consumption, retention) = scaled.economy, at.prices, original.bundles
    everywhere, states = np.ones(scaled.buys.shape, bool), np.ones(len(economy.states), bool)
    counts = np.array([len(agent.activities) for agent in economy.agents])
    activities = (np.arange(counts.max()) < counts[:, None])[:, :, None] & economy.tree.has_children
    stakes = x.basis * exp(prices.log_state - scaled.nodes.parent.take(prices.log_pivots))
    enjoyed = total(scaled.units.weights[:, None, None] * at.agents.enjoyed, 0)
    for name, term, axes, exists in (
        ("p", original.p, "good node", everywhere[0]),
        ("sigma", scaled.nodes.states.take(original.sigma), "state", states),
        ("p_tilde", original.sigma * original.p, "good node", everywhere[0]),
        ("q", original.q, "contract inner", np.ones(scaled.contracts.size.shape, bool)),
        ("c", consumption, "agent good node", everywhere),
        ("w", retention, "agent good node", everywhere),
        ("y", original.activities, "agent activity investing", activities),
        ("net", original.net, "firm good node", np.ones(scaled.net.shape, bool)),
        ("stake", stakes, "direction state", None),
        ("spending_on", masked(scaled.structure.wanted, enjoyed * prices.relative), "good node", None),
    ):
        x.named(name, term, scaled.axes(axes), exists)


@np.errstate(all="ignore")
def _current_point(economy: Economy, symbols: list[Any]) -> dict[str, Any]:
    mcp = EquilibriumModel.of(ScaledEconomy.of(economy))
    x = mcp.variables.filled(0.0)
    for i in np.flatnonzero(mcp.variables.exists):
        variable = symbols[i]
        if variable.value is None or not np.isfinite(variable.value):
            raise InputError(f"the model's variable {variable.name}: expected a finite value, found {variable.value}")
        # Interior-point solvers relax bounds a little.
        x.vector[i] = max(variable.value, 0.0) if mcp.variables.bounded[i] else variable.value
    names = {"goods": economy.goods, "states": economy.states, "contracts": [each.name for each in economy.contracts]}
    return names | recover(mcp, x, may_choose_prices=False).to_dict()


def export_paths(path: str | PathLike[str]) -> tuple[Path, Path, Path]:
    """The three files that `export` writes."""
    target = Path(path)
    if target.suffix != ".nl":
        raise InputError(f"{path}: expected a name that ends in .nl")
    return target, target.with_suffix(".row"), target.with_suffix(".col")


@np.errstate(all="ignore")
def export(economy: Economy, path: str | PathLike[str]) -> int:
    """Write the MCP as an .nl file, with its names in .row and .col files beside it. Returns its size."""
    from geicheck._mcp.numerics.nl import complementarity_file

    targets = export_paths(path)
    file = complementarity_file(_model_at(economy, None)[0].model)
    rows, columns = _names(file.rows), _names(file.columns)
    text = file.with_name_lengths(*(max(map(len, names.encode().split(b"\n"))) for names in (rows, columns)))
    for target, content in zip(targets, (text, rows, columns), strict=True):
        write_atomically(target, content)
    return len(file.columns)


def _model_at(economy: Economy, start: Candidate | None) -> "tuple[SymbolicPoint, EconomyAt]":
    from geicheck._mcp.algebra.symbolic import SymbolicPoint

    mcp = EquilibriumModel.of(ScaledEconomy.of(economy))
    x = generic_start(mcp) if start is None else given_start(mcp, start)
    if start is None or not start.plans:
        move_inside(mcp, x)
    symbols = SymbolicPoint(mcp.variables)
    symbols.require((at := mcp.at(symbols)).conditions())
    symbols.assign(x.vector)
    return symbols, at


def _names(components: list[Any]) -> str:
    """One name a line, whatever characters the user's names hold."""
    return "".join(f"{printable(component.name)}\n" for component in components)
