"""The model for use elsewhere: as a Pyomo object, or as files."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.writing import write_atomically
from geicheck._mcp.model.calibration import Calibration
from geicheck._mcp.model.readings import add_readings
from geicheck._mcp.model.statement import Statement
from geicheck._mcp.numerics.problem import assign
from geicheck._mcp.starts.generic import generic_start
from geicheck._mcp.starts.given import given_start
from geicheck._support.errors import InputError
from geicheck._tables.cells import printable


def build_model(economy: Economy, start: Candidate | None = None) -> pyo.ConcreteModel:
    """The square MCP, with its variables at `start` or at the generic start."""
    statement = _statement_at(economy, start)
    add_readings(statement)
    return statement.model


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
    model = _statement_at(economy, None).model
    file = complementarity_file(model)
    for target, content in zip(targets, (file.text, _names(file.rows), _names(file.columns)), strict=True):
        write_atomically(target, content)
    return len(file.columns)


def _statement_at(economy: Economy, start: Candidate | None) -> Statement:
    with np.errstate(all="ignore"):
        statement = Statement.of(Calibration.of(economy))
        x = generic_start(statement) if start is None else given_start(statement, start)
    assign(statement.variables.symbols.vector, x.vector)
    return statement


def _names(components: list[Any]) -> str:
    """One name a line, whatever characters the user's names hold."""
    return "".join(f"{printable(component.name)}\n" for component in components)
