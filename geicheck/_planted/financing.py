"""Trades that make room for an agent who spends nothing at a node, or less than nothing.

Its endowment there is positive only if it pays out on a contract. The last agent, who consumes every good at every
node, takes the other side, and has as many heads as that takes.
"""

from itertools import product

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


def finance_shortfalls(markets: Markets, ledger: Ledger) -> bool:
    """Enter positions in the ledger that leave all wealth positive. False if no frictionless contract will do."""
    wealth, positions = ledger.wealth, ledger.positions[:, 0]
    if (wealth > 0).all():
        return True
    receipts = markets.cash_flows(0)
    for agent in np.flatnonzero((wealth <= 0).any(axis=1)):
        for contract, sign in product(np.flatnonzero(markets.frictionless), (1, -1)):
            if size := _size_of_trade(sign * receipts[:, contract], wealth[agent]):
                positions[agent, contract] = sign * size
                break
        else:
            return False
    other_side = -ledger.counts @ positions
    ledger.counts[-1] = max(ledger.counts[-1], np.ceil((receipts @ other_side / wealth[-1]).max() / MOST_USED))
    positions[-1] = other_side / ledger.counts[-1]
    ledger.receipts += positions @ receipts.T
    return True


def _size_of_trade(receipts: Array, wealth: Array) -> float:
    """How many units leave positive wealth at every node, or 0 if no number does."""
    short = wealth <= 0
    if (receipts[short] >= 0).any():
        return 0.0
    most = MOST_USED * largest_multiple(receipts[~short], wealth[~short])
    return most if (wealth[short] > MOST_USED * most * receipts[short]).all() else 0.0
