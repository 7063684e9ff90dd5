"""Which payoffs the cost-free contracts span, decided in exact rational arithmetic.

For any set T of states and any prices, rank M(p) ≤ |T| + the rank of the deliveries outside T. By Rado's
theorem some T makes this the rank at generic prices: T is every state when markets are complete, and empty
when contracts are redundant only through their deliveries.
"""

import random
from collections.abc import Sequence, Set
from fractions import Fraction

from flint import fmpq, fmpq_mat

from geicheck._parsing import ParsedEconomy
from geicheck._proof.markets.assets import Flows, Market, deliveries, is_cost_free

# Random prices of this many bits stand in for generic ones. Bad luck could only weaken the bound.
_PRICE_BITS = 48


class AssetSpan:
    """The span of the cost-free contracts, at prices that are zero in the `free` markets."""

    def __init__(self, economy: ParsedEconomy, free: Set[Market]) -> None:
        self.contracts = [index for index in range(len(economy.contracts)) if is_cost_free(economy, index, free)]
        self._columns = [deliveries(economy, index) for index in self.contracts]
        priced = [
            (node, good)
            for node in range(1, len(economy.states) + 1)
            for good in range(len(economy.goods))
            if (node, good) not in free
        ]
        self._insured = _insured_nodes(self._columns, priced, len(economy.states))
        self._uninsured = [market for market in priced if market[0] not in self._insured]
        self.dimension = self._rank_bound(self._columns)
        """No prices give the payoffs a higher rank."""

    def contains(self, flows: Flows) -> bool:
        """Whether tomorrow's value of `flows` is spanned at all prices where the rank is `dimension`."""
        return self._rank_bound([*self._columns, flows]) == self.dimension

    def _rank_bound(self, columns: Sequence[Flows]) -> int:
        rows = [[flows.get(market, Fraction(0)) for market in self._uninsured] for flows in columns]
        return len(self._insured) + _matrix(rows).rank()


def _insured_nodes(columns: Sequence[Flows], priced: Sequence[Market], states: int) -> set[int]:
    """The nodes whose Arrow security is spanned at generic prices."""
    generator = random.Random(0)
    payoffs = [[Fraction(0)] * states for _ in columns]
    for market in priced:
        price = generator.getrandbits(_PRICE_BITS)
        for payoff, flows in zip(payoffs, columns, strict=True):
            payoff[market[0] - 1] += price * flows.get(market, 0)
    echelon, _ = _matrix(payoffs).rref()
    supports = ([node for node, entry in enumerate(row, 1) if entry != 0] for row in echelon.tolist())
    return {support[0] for support in supports if len(support) == 1}


def _matrix(rows: Sequence[Sequence[Fraction]]) -> fmpq_mat:
    entries = [fmpq(int(entry.numerator), int(entry.denominator)) for row in rows for entry in row]
    return fmpq_mat(len(rows), len(rows[0]) if rows else 0, entries)
