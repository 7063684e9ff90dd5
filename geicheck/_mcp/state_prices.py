"""State prices that give contracts their prices: q = Σ σ M at each inner node."""

import numpy as np

from geicheck._mcp.algebra import any_of
from geicheck._mcp.batches import batches_of
from geicheck._mcp.finite import finite, nonzero
from geicheck._primitives.event_tree import EventTree
from geicheck._support.arrays import Array, Mask

_FITTING_STEPS = 50
"""Each moves log σ by at most 1."""
_ROUNDING = 1e-14


def fit_state_prices(
    tree: EventTree, logs: Array, payoffs: Array, prices: Array, contracts: Mask
) -> tuple[Array, float]:
    """log σ by state, moved within the span of the payoffs until it prices the contracts, and the largest gap left.

    This is Newton's method for the σ that is nearest in relative entropy. `logs` are from each state's parent.
    """
    logs, largest = logs.copy(), 0.0
    for batch in batches_of(tree, any_of(contracts, 0).astype(np.intp)):
        own, counted = logs[batch.states][:, None], contracts.T[batch.rows][:, :, None]
        matrices, wanted = (
            finite(batch.matrices(payoffs).swapaxes(1, 2)) * counted,
            finite(prices.T[batch.rows][:, :, None]) * counted,
        )
        for _ in range(_FITTING_STEPS):
            root = finite(np.exp(own / 2))
            values = finite(matrices * root**2)
            sizes = nonzero(np.maximum(np.abs(wanted), np.abs(values).sum(axis=2, keepdims=True)))
            gaps = (wanted - values.sum(axis=2, keepdims=True)) / sizes
            if np.abs(gaps).max() < _ROUNDING:
                break
            step = finite(
                (np.linalg.pinv(finite(matrices * root / sizes), rtol=_ROUNDING) @ gaps).swapaxes(1, 2) / root
            )
            if np.abs(step).max() < _ROUNDING:
                break
            own = own + step / np.maximum(1.0, np.abs(step).max(axis=2, keepdims=True))
        logs[batch.states], largest = own[:, 0], max(largest, float(np.abs(gaps).max()))
    return logs, largest


def from_today(tree: EventTree, by_state: Array) -> Array:
    """By node, on the last axis: the sum over the states on the way to it."""
    sums = np.concatenate([np.zeros((*by_state.shape[:-1], 1)), by_state], axis=-1)
    for nodes in tree.by_date[2:]:
        sums[..., nodes] += sums[..., tree.parents[nodes]]
    return sums
