"""Formulas for utility and for production, and their slopes, in the array algebra.

A formula's slopes come from the chain rule, applied from its root to its leaves. Where that would not give a smooth,
sparse and everywhere defined condition, a part of the formula gets a variable of its own (auxiliary.py).
"""

from geicheck._mcp.formulas.evaluation import Evaluation, Formulas
from geicheck._mcp.formulas.grouping import Owner

__all__ = ["Evaluation", "Formulas", "Owner"]
