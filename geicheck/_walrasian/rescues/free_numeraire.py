"""An economy whose first good turns out to be free at some node, so that no prices can be quoted in it."""

import numpy as np

from geicheck._walrasian.market import Market
from geicheck._walrasian.stopping import Ending


def remark(market: Market, ending: Ending) -> str:
    """What to say of a run that failed with the first good left over, if nobody always wants more of it there."""
    outcome, data = ending.outcome, market.data
    imbalance = market.space.apart(outcome.imbalance[: len(market.space.markets)])[0]
    node, good = np.unravel_index(np.abs(imbalance).argmax(), imbalance.shape)
    if ending.promising or not outcome.is_solved or good or imbalance[node, 0] < 0 or data.always_wanted[node, 0]:
        return ""
    values, economy = outcome.prices.goods[node] * outcome.supply[node], data.economy
    if values.argmax() == 0:
        return ""
    return (
        f"The first good, {economy.goods[0]}, stays in surplus at {economy.nodes[data.tree.order[node]]}, and may be "
        f"free there. Prices are quoted in it, so try {economy.goods[values.argmax()]} as the first good."
    )
