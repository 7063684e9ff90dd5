"""Array arithmetic in which a condition is written once, and then serves three purposes.

On NumPy arrays it gives values, on `Dual` arrays also sparse derivatives, and on `Symbolic` arrays Pyomo expressions.
The last axis of every array runs over nodes. Nothing here knows any economics.
"""

from geicheck._mcp.algebra.operations import (
    TINY,
    NodeMap,
    Term,
    any_of,
    asinh,
    exp,
    expm1,
    largest,
    log,
    log1p,
    log_add,
    log_amount,
    masked,
    only,
    power,
    total,
    where,
)
from geicheck._mcp.algebra.tables import Conditions, Labels, Point, Table, Variables

__all__ = [
    "TINY",
    "Conditions",
    "Labels",
    "NodeMap",
    "Point",
    "Table",
    "Term",
    "Variables",
    "any_of",
    "asinh",
    "exp",
    "expm1",
    "largest",
    "log",
    "log1p",
    "log_add",
    "log_amount",
    "masked",
    "only",
    "power",
    "total",
    "where",
]
