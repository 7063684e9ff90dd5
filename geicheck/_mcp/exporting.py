"""The model for use elsewhere: as a Pyomo object, or as files."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.writing import write_atomically
from geicheck._mcp.model import EquilibriumModel, ScaledEconomy, Variables, add_original_units
from geicheck._mcp.numerics import assign
from geicheck._mcp.quantities import Quantities
from geicheck._mcp.recovery import recover_as_it_stands
from geicheck._mcp.starts import generic_start, given_start, move_inside
from geicheck._support.errors import InputError
from geicheck._tables.cells import printable


def build_model(economy: Economy, start: Candidate | None = None) -> pyo.ConcreteModel:
    """The square MCP, with its variables at `start` or at the generic start.

    Its `to_dict()` gives the current values as a candidate, which is how `verify` and the others read it.
    """
    mcp = _model_at(economy, start)
    add_original_units(mcp)
    # Unlike a closure, a partial is copied and pickled with the model, and then reads the copy's variables.
    mcp.model.to_dict = partial(_current_point, mcp.scaled, mcp.variables)
    return mcp.model


def _current_point(scaled: ScaledEconomy, variables: Variables) -> dict[str, Any]:
    x = variables.filled(0.0)
    for i in np.flatnonzero(variables.exists.vector):
        variable = variables.symbols.vector[i]
        if variable.value is None or not np.isfinite(variable.value):
            raise InputError(f"the model's variable {variable.name}: expected a finite value, found {variable.value}")
        # Interior-point solvers relax bounds a little.
        x.vector[i] = variable.value if variable.domain is pyo.Reals else max(variable.value, 0.0)
    economy = scaled.economy
    names = {"goods": economy.goods, "states": economy.states, "contracts": [each.name for each in economy.contracts]}
    with np.errstate(all="ignore"):
        return names | recover_as_it_stands(Quantities(scaled, x)).to_dict()


def export_paths(path: str | PathLike[str]) -> tuple[Path, Path, Path]:
    """The three files that `export` writes."""
    target = Path(path)
    if target.suffix != ".nl":
        raise InputError(f"{path}: expected a name that ends in .nl")
    return target, target.with_suffix(".row"), target.with_suffix(".col")


def export(economy: Economy, path: str | PathLike[str]) -> int:
    """Write the MCP as an .nl file, with its names in .row and .col files beside it. Returns its size."""
    from geicheck._mcp.numerics.nl import complementarity_file

    targets = export_paths(path)
    model = _model_at(economy, None).model
    file = complementarity_file(model)
    rows, columns = _names(file.rows), _names(file.columns)
    text = file.with_name_lengths(*(max(map(len, names.encode().split(b"\n"))) for names in (rows, columns)))
    for target, content in zip(targets, (text, rows, columns), strict=True):
        write_atomically(target, content)
    return len(file.columns)


def _model_at(economy: Economy, start: Candidate | None) -> EquilibriumModel:
    with np.errstate(all="ignore"):
        mcp = EquilibriumModel.of(ScaledEconomy.of(economy))
        x = generic_start(mcp) if start is None else given_start(mcp, start)
        if start is None or not start.plans:
            move_inside(mcp, x)
    assign(mcp.variables.symbols.vector, x.vector)
    return mcp


def _names(components: list[Any]) -> str:
    """One name a line, whatever characters the user's names hold."""
    return "".join(f"{printable(component.name)}\n" for component in components)
