"""All that the proof knows of the form of utility and of production functions.

The rest of the package sees them only as sums of `Term`s, which `interface.py` defines. `shares.py` and `index.py`
implement the closed form, and `formulas/` any concave formula.
"""

from collections.abc import Iterator

from geicheck._parsing import ParsedEconomy
from geicheck._primitives import Utility
from geicheck._proof.utility.formulas import FormulaTangent, production_terms, utility_terms
from geicheck._proof.utility.interface import (
    NEGLIGIBLE,
    Amount,
    Bundle,
    Kink,
    Pieces,
    Reading,
    Tangent,
    Term,
    Weight,
    describe_bundle,
    signed_amounts,
)
from geicheck._proof.utility.shares import shares_terms

__all__ = [
    "NEGLIGIBLE",
    "Amount",
    "Bundle",
    "FormulaTangent",
    "Kink",
    "Pieces",
    "Reading",
    "Tangent",
    "Term",
    "Weight",
    "describe_bundle",
    "signed_amounts",
    "terms_of",
]


def terms_of(economy: ParsedEconomy) -> Iterator[Term]:
    """Every term of every agent's utility, and each firm's production function at each node."""
    for position, agent in enumerate(economy.agents):
        if isinstance(agent.utility, Utility):
            yield from shares_terms(economy, position, agent.utility)
        else:
            yield from utility_terms(economy, position, agent.utility)
    for position, firm in enumerate(economy.firms):
        if firm.production is not None:
            yield from production_terms(economy, position, firm.production)
