"""Firms, which turn goods into goods within each node."""

from dataclasses import dataclass

from geicheck._primitives.utility import FormulaUtility
from geicheck._support.arrays import Array


@dataclass(frozen=True, eq=False)
class Firm:
    """It has either `net`, or an `output` and its `production`."""

    name: str
    net: Array | None
    """Net output per unit of activity, node × good. Inputs are negative."""
    output: int | None
    """The good that `production` makes. It is never an input."""
    production: FormulaUtility | None
    """Its `felicity` at a node is the amount made there, with `Consumption` standing for inputs. It is 0 at 0."""
    constant_returns: bool
    """Whether they have been shown, so that the greatest profit is 0."""
    owners: Array
    """By agent, the share of the whole type. They sum to 1, or may all be 0 under constant returns."""
