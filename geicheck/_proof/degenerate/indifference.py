"""Amounts that add nothing to utility and cost nothing, so that any level of them is as good.

That is a free good in surplus, and anything at a last node where an agent's marginal utility of income is zero: a state
that it thinks impossible, or one that is not its worst. Such amounts keep their level in the candidate. Where income
is worthless, the largest takes up what is left of the budget. The inequalities test that both zeros are exact.
"""

from collections import defaultdict
from collections.abc import Mapping, Set
from fractions import Fraction

from geicheck._parsing import ParsedEconomy
from geicheck._proof.markets.assets import Market, storage
from geicheck._proof.utility import Amount
from geicheck._support.arrays import Array


def indifferent_amounts(
    economy: ParsedEconomy, unvalued: Mapping[Amount, float], valued: Set[Amount], free: Set[Market], p: Array
) -> tuple[dict[Amount, Fraction], frozenset[Amount]]:
    """Of the `unvalued` amounts, those with a fixed level, and those that take up a budget."""
    has_use_for_income = {
        (bundle.owner, bundle.node)
        for bundle, good in valued
        if bundle.kind != "inputs" and (bundle.node, good) not in free
    }
    fixed, purchases = {}, defaultdict(list)
    for amount, level in unvalued.items():
        owner, node, kind = amount.bundle
        stored = amount.bundle.is_stored(economy)
        if all(
            market in free for market in (storage(economy, owner, *amount.market).flows if stored else [amount.market])
        ):
            fixed[amount] = Fraction(level)
        elif kind != "inputs" and not economy.tree.has_children[node] and (owner, node) not in has_use_for_income:
            purchases[owner, node].append(amount)
    remainders = set()
    for amounts in purchases.values():
        *others, largest = sorted(amounts, key=lambda amount: unvalued[amount] * p[amount.market])
        remainders.add(largest)
        fixed |= {amount: Fraction(unvalued[amount]) for amount in others}
    return fixed, frozenset(remainders)
