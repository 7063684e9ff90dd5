"""What an economy is made of. Every table is expanded to its full shape, and read-only.

The trees of formulas are in `expressions`, which is imported only where there is a formula.
"""

from geicheck._primitives.agents import Activity, Agent
from geicheck._primitives.columns import Columns, columns_of
from geicheck._primitives.contracts import Contract
from geicheck._primitives.event_tree import EventTree
from geicheck._primitives.firms import Firm
from geicheck._primitives.utility import FormulaUtility, Goods, Utility

__all__ = [
    "TODAY",
    "Activity",
    "Agent",
    "Columns",
    "Contract",
    "EventTree",
    "Firm",
    "FormulaUtility",
    "Goods",
    "Utility",
    "columns_of",
]

TODAY = "today"
"""The name of the first node."""
