"""An economy's tables in its own units, with the nodes on the last axis."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.economy import Economy
from geicheck._mcp.model.nodes import Nodes
from geicheck._primitives import FormulaUtility
from geicheck._support.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Technology:
    """Columns that turn goods at a node into goods at its children."""

    takes: Array
    """Agent × column × good × node. The first axis and the last may have length 1."""
    gives: Array
    """Agent × column × good × state."""


@dataclass(frozen=True, eq=False)
class Physical:
    """Holdings count as endowments: each agent is given what it would receive if it never traded."""

    nodes: Nodes
    holdings: Array
    """h, agent × contract × inner node: the position without any trade."""
    endowments: Array
    """e + h D: agent × good × node."""
    deliveries: Array
    """D: contract × good × state."""
    technologies: dict[str, Technology]
    """For "retention" and "activity"."""
    net: Array
    """Firm × good × node: net output per unit of activity. It is 0 for a firm with a formula."""
    inputs: Mask
    """Firm × good × node: a formula's inputs."""
    outputs: Mask
    """Firm × good × 1: a formula's output."""

    @classmethod
    def of(cls, economy: Economy) -> "Physical":
        nodes, columns = Nodes.of(economy.tree), economy.columns
        holdings = economy.holdings[:, :, None] * (economy.long_lived[:, None] | (economy.tree.inner == 0))
        endowments, deliveries = (
            np.array(each.swapaxes(1, 2), order="C") for each in (economy.endowments, economy.deliveries)
        )
        if holdings.any():
            endowments[:, :, 1:] += np.einsum("ijs,jls->ils", holdings[..., economy.tree.parent_rows], deliveries)
        technologies = {
            name: Technology(columns.takes[:, own, :, None], np.moveaxis(columns.gives[:, :, own], 1, -1))
            for name, own in (("retention", columns.stored), ("activity", columns.activities))
        }
        net = np.zeros((len(economy.firms), *endowments.shape[1:]))
        inputs, outputs = np.zeros(net.shape, bool), np.zeros((*net.shape[:2], 1), bool)
        for f, firm in enumerate(economy.firms):
            if isinstance(firm.production, FormulaUtility):
                inputs[f], outputs[f, firm.output] = firm.production.may_increase_in.consumed.T, True
            elif firm.net is not None:
                net[f] = firm.net.T
        return cls(nodes, holdings, endowments, deliveries, technologies, net, inputs, outputs)
