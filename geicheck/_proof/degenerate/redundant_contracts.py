"""Cost-free contracts whose payoffs are linearly dependent, so that portfolios are not determined.

Only a subset that spans the payoffs is held. The inequalities prove that it does, so this choice may be wrong.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import qr

from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.singular_values import smallest_singular_value
from geicheck._proof.markets.payoff_rank import AssetSpan
from geicheck._proof.refusal import Refusal
from geicheck._support.arrays import Array

# Payoffs this close to dependent are dependent but for the rounding of the data or of the prices.
_ROUNDING = 1e-13


def spanning_contracts(economy: ParsedEconomy, span: AssetSpan, p: Array) -> tuple[int, ...]:
    """As many contracts as the payoffs have dimensions, picked by QR with column pivoting."""
    if span.dimension >= len(span.contracts):
        return tuple(span.contracts)
    payoffs = np.nan_to_num(_payoffs(economy, span.contracts, p), posinf=0, neginf=0)
    lengths = np.linalg.norm(payoffs, axis=0)
    _, order = qr(payoffs / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)
    return tuple(sorted(span.contracts[index] for index in order[: span.dimension]))


def check_rank(economy: ParsedEconomy, held: Sequence[int], p: Array) -> None:
    """Refuse contracts that only rounding tells apart: Newton's method would trade 1e16 of the difference."""

    def dependent(prices: Array) -> bool:
        payoffs = _payoffs(economy, held, prices)
        return bool(np.isfinite(payoffs).all()) and smallest_singular_value(payoffs)[0] < _ROUNDING

    if len(economy.agents) == 1 or not held or not dependent(p):
        return
    if dependent(p * np.random.default_rng(0).uniform(1, 2, p.shape)):
        raise Refusal(
            "Some contracts are redundant only up to rounding: exactly as written, they are independent. "
            'Remove them, or write their deliveries so that they combine exactly, for example with "1/3".'
        )
    raise Refusal("The point lies on a rank drop: the contracts' payoffs are dependent at just these prices.")


def _payoffs(economy: ParsedEconomy, contracts: Sequence[int], p: Array) -> Array:
    """M(p): state × contract."""
    deliveries = np.array([economy.contracts[index].delivery for index in contracts], dtype=float)
    return np.einsum("jsl,sl->sj", deliveries, p[1:])
