"""An answer as tables, labelled with the user's own names.

`overview` fits one screen. `prices` and `plans` show everything, and `abridging` cuts what is too long for a terminal.
"""

from geicheck._referee.tables.abridging import MOST_SUMMARY_ROWS, Abridged, Rows, abridged
from geicheck._referee.tables.cells import ERROR_SPEC
from geicheck._referee.tables.description import description, errors
from geicheck._referee.tables.overview import by_date, overview
from geicheck._referee.tables.plans import binding_limits, firms, plans, retention_name, trades, transfers
from geicheck._referee.tables.prices import prices, returns, state_prices

__all__ = [
    "ERROR_SPEC",
    "MOST_SUMMARY_ROWS",
    "Abridged",
    "Rows",
    "abridged",
    "binding_limits",
    "by_date",
    "description",
    "errors",
    "firms",
    "overview",
    "plans",
    "prices",
    "retention_name",
    "returns",
    "state_prices",
    "trades",
    "transfers",
]
