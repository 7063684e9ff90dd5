"""Trades that make room for an agent who spends nothing at a node, or less than nothing.

Its endowment there is positive only if it pays out on a contract. The last agent, who consumes every good at every
node, takes the other side, and has as many heads as that takes.
"""

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.markets import Markets
from geicheck._support.arrays import Array

MOST_USED = 0.5
"""The largest part of anybody's wealth, or of the last type's consumption, that these trades may take."""


def cover_negative_consumption(ledger: Ledger) -> None:
    """Give the last type enough heads to keep the supply of every good positive."""
    others = np.tensordot(ledger.counts[:-1], ledger.net_use[:-1], axes=1)
    short = others < 0
    needed = (-others[short] / ledger.net_use[-1][short]).max(initial=0.0) / MOST_USED
    ledger.counts[-1] = max(ledger.counts[-1], np.ceil(needed))


def finance_shortfalls(markets: Markets, ledger: Ledger) -> Array | None:
    """Today's positions, agent × contract, entered in the ledger. None if no cost-free contract will do."""
    positions = np.zeros((len(ledger.counts), len(markets.costly)))
    wealth = ledger.wealth
    if (wealth > 0).all():
        return positions
    receipts = np.vstack([-markets.sigma @ markets.payoffs, markets.payoffs])
    for agent in np.flatnonzero((wealth <= 0).any(axis=1)):
        options = [(contract, sign) for contract in np.flatnonzero(~markets.costly) for sign in (1, -1)]
        for contract, sign in options:
            if size := _size_of_trade(sign * receipts[:, contract], wealth[agent]):
                positions[agent, contract] = sign * size
                break
        else:
            return None
    other_side = -ledger.counts @ positions
    ledger.counts[-1] = max(ledger.counts[-1], np.ceil((receipts @ other_side / wealth[-1]).max() / MOST_USED))
    positions[-1] = other_side / ledger.counts[-1]
    ledger.receipts += positions @ receipts.T
    return positions


def _size_of_trade(receipts: Array, wealth: Array) -> float:
    """How many units leave positive wealth at every node, or 0 if no number does."""
    short = wealth <= 0
    if (receipts[short] >= 0).any():
        return 0.0
    most = MOST_USED * largest_multiple(receipts[~short], wealth[~short])
    return most if (wealth[short] > MOST_USED * most * receipts[short]).all() else 0.0
