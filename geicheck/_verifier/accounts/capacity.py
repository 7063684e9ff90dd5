"""What the economy could make of the goods that nobody is endowed with. It serves as their yardstick."""

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives.firms import Firm
from geicheck._support.arrays import Array, Mask


def firm_goods(economy: Economy) -> tuple[Mask, Mask]:
    """The inputs and the outputs: firm × node × good."""
    inputs, outputs = np.zeros((2, len(economy.firms), *economy.endowments.shape[1:]), bool)
    for index, firm in enumerate(economy.firms):
        if firm.net is not None:
            inputs[index], outputs[index] = firm.net < 0, firm.net > 0
        elif firm.production is not None:
            inputs[index] = firm.production.depends_on.consumed
            outputs[index, :, firm.output] = inputs[index].any(axis=1)
    return inputs, outputs


def suppliable(economy: Economy) -> Mask:
    """Goods that some firm, storage or activity yields: node × good."""
    made = np.any(firm_goods(economy)[1], axis=0)
    made[1:] |= economy.columns.gives[:, :, economy.columns.physical].any(axis=(0, 2))
    return made


def capacity(economy: Economy, endowment: Array) -> Array:
    """The endowment, or where there is none, the most that one technology could make from all there is."""
    columns, tree, possible = economy.columns, economy.tree, endowment.copy()
    takes, gives = columns.takes[:, columns.physical], columns.gives[:, :, columns.physical]
    for date, nodes in enumerate(tree.by_date):
        if date:
            levels = _most_levels(takes[:, None], possible[tree.parents[nodes], None])
            made = (gives[:, nodes - 1] * levels[..., None]).max(axis=(0, 2))
            possible[nodes] = np.where(possible[nodes] > 0, possible[nodes], made)
        # Each round reaches the goods that are one more stage of production away.
        while economy.firms and not possible[nodes].all():
            made = np.max([_most_output(economy, firm, possible, nodes) for firm in economy.firms], axis=0)
            if not (new := (possible[nodes] == 0) & (made > 0) & (made < np.inf)).any():
                break
            possible[nodes] = np.where(new, made, possible[nodes])
    return possible


def _most_levels(inputs: Array, stock: Array) -> Array:
    """The level that exhausts some input, among those in stock."""
    intensity = np.where(stock > 0, inputs / stock, 0.0).max(axis=-1)
    return np.where(intensity > 0, 1 / intensity, 0.0)


def _most_output(economy: Economy, firm: Firm, stock: Array, nodes: np.ndarray) -> Array:
    if firm.net is not None:
        return firm.net[nodes] * _most_levels(-firm.net[nodes], stock[nodes])[:, None]
    from geicheck._verifier.formulas.derivatives import output_of

    return np.nan_to_num(output_of(economy, firm, stock)[nodes, None]) * (np.arange(stock.shape[1]) == firm.output)
