"""Whether some assets span a payoff, decided in exact rational arithmetic.

For any set T of states and any prices, rank M(p) ≤ |T| + the rank of the flows outside T. By Rado's theorem some T
makes this the rank at generic prices: T is every state when markets are complete, and empty when assets are redundant
only through their flows. If the bound for k assets and one more payoff is k, then they span it at all prices at which
they are independent. The inequalities prove that they are.
"""

import random
from collections.abc import Sequence, Set
from fractions import Fraction

from flint import fmpq_mat

from geicheck._proof.arithmetic.balls import rational
from geicheck._proof.markets.assets import Asset, Flows, Market

# Random prices of this many bits stand in for generic ones. Bad luck could only weaken the bound.
_PRICE_BITS = 48


def spanning_assets(assets: Sequence[Asset], payoff: Flows, free: Set[Market]) -> tuple[Asset, ...] | None:
    """The first of the assets that span the payoff wherever they are independent, or None if none were found."""
    columns = [*(asset.payoff for asset in assets), payoff]
    priced = sorted({market for flows in columns for market in flows} - free)
    nodes, values = _generic_values(columns, priced)
    echelon, rank = _matrix(values).transpose().rref()
    pivots = [next(index for index, entry in enumerate(row) if entry != 0) for row in echelon.tolist()[:rank]]
    if len(assets) in pivots:
        return None
    insured = _insured_nodes(nodes, values)
    outside = [market for market in priced if market[0] not in insured]
    rows = [[columns[index].get(market, Fraction(0)) for market in outside] for index in (*pivots, len(assets))]
    return tuple(assets[index] for index in pivots) if len(insured) + _matrix(rows).rank() <= rank else None


def _generic_values(columns: Sequence[Flows], priced: Sequence[Market]) -> tuple[list[int], list[list[Fraction]]]:
    """The nodes, and each column's value at each of them."""
    generator = random.Random(0)
    values: dict[int, list[Fraction]] = {}
    for market in priced:
        price, row = generator.getrandbits(_PRICE_BITS), values.setdefault(market[0], [Fraction(0)] * len(columns))
        for index, flows in enumerate(columns):
            row[index] += price * flows.get(market, 0)
    return list(values), [[row[index] for row in values.values()] for index in range(len(columns))]


def _insured_nodes(nodes: Sequence[int], values: Sequence[Sequence[Fraction]]) -> set[int]:
    """The nodes whose Arrow security is spanned."""
    echelon, _ = _matrix(values).rref()
    supports = ([node for node, entry in zip(nodes, row, strict=True) if entry != 0] for row in echelon.tolist())
    return {support[0] for support in supports if len(support) == 1}


def _matrix(rows: Sequence[Sequence[Fraction]]) -> fmpq_mat:
    return fmpq_mat(len(rows), len(rows[0]), [rational(entry) for row in rows for entry in row])
