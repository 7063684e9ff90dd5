"""An economy with a state in which nobody gains from wealth, as when all agents care only for the worst state.

Its state price is 0, which a logarithm only approaches. At any positive price an agent would want to sell more, so a
state price that is within the error of 0 is set to exactly that.
"""

from geicheck._mcp.algebra import Point
from geicheck._mcp.model import EquilibriumModel
from geicheck._mcp.state_prices import from_today

_NEGLIGIBLE = 1e-10
"""A state price below this share of the state's probability."""
_UNDERFLOW = -1000.0
"""A logarithm whose exponential is exactly 0."""


def round_state_prices(mcp: EquilibriumModel, x: Point) -> None:
    scaled = mcp.scaled
    tiny = mcp.at(x).prices.state < _NEGLIGIBLE * scaled.economy.probabilities
    x.log_state_price[:] += from_today(
        scaled.economy.tree, _UNDERFLOW * (tiny & ~scaled.values_wealth[:, 1:].any(axis=0))
    )
