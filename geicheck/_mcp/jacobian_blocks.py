"""The block structure of the model's Jacobian."""

import numpy as np

from geicheck._mcp.model import OF_AGENTS, Variables
from geicheck._mcp.numerics import BORDER, Indices, Mask

_BLOCK_SIZE = 100
"""Neighbouring blocks are merged up to about this size, below which handling one costs more than solving it."""
_CLEARLY_SMALLER = 0.5
"""States must leave a border this much smaller to be preferred, since their blocks are singular at a rank drop."""


def by_agent(variables: Variables) -> Indices:
    """Agents meet only through prices, which are the border."""
    blocks = variables.filled(BORDER)
    for name in OF_AGENTS:
        getattr(blocks, name).T[...] = np.arange(len(blocks.position))
    return blocks.vector


def by_state(variables: Variables) -> Indices:
    """States meet only through today's prices and choices, which are the border."""
    blocks = variables.filled(BORDER)
    later = [blocks.log_price[1:], blocks.walras_slack[1:], blocks.log_state_price, blocks.basis]
    for table in (blocks.log_price_index, blocks.log_multiplier, blocks.log_spending, blocks.spending):
        later.append(table.swapaxes(0, 1)[1:])
    for table in later:
        table.T[...] = np.arange(len(table))
    return blocks.vector


def cheapest(variables: Variables, unknown: Mask) -> Indices:
    """Each variable's block, in the partition that is quicker to eliminate."""
    agents, states = by_agent(variables), by_state(variables)
    many_states = np.sum(states[unknown] == BORDER) < _CLEARLY_SMALLER * np.sum(agents[unknown] == BORDER)
    blocks = states if many_states else agents
    merged = max(1, _BLOCK_SIZE // max(1, np.sum(blocks[unknown] == 0)))
    return np.where(blocks == BORDER, BORDER, blocks // merged)
