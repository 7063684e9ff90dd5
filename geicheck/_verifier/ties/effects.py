"""What ties do to plans, markets and budgets."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from geicheck._core.candidate import Candidate, FirmPlan, Plan
from geicheck._support.arrays import Array, Indices
from geicheck._verifier.accounts.feasibility import contract_scale
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.event_tree import children_of
from geicheck._verifier.ties.changes import Collection, Entries

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Ties:
    """Optimal plans stay optimal under any amounts of the ties that are in bounds and keep the budget rows.

    Errors are signed, and on the verifier's scales. Their effects have one column for each tie.
    """

    candidate: Candidate
    _ledger: Ledger
    _found: Collection
    _tol: float

    @property
    def ties(self) -> range:
        return range(self._found.count)

    @cached_property
    def bounds(self) -> Array:
        """The amounts between which every choice is within its bounds: tie × 2."""
        return np.vstack([np.zeros((0, 2)), *self._found.bounds])

    @cached_property
    def market_errors(self) -> Array:
        """Excess demand for each good at each node, then for each contract at each inner node."""
        return np.r_[-self._ledger.excess_supply.ravel(), self._ledger.contract_excess.ravel()] / self._market_scale

    @cached_property
    def disposable(self) -> Array:
        """1 for the markets in which a surplus is no error, else 0."""
        ledger = self._ledger
        free = ~ledger.good_uses.always_demanded & (ledger.value_shares <= self._tol)
        return np.r_[free.ravel(), np.zeros(ledger.q.size)]

    @cached_property
    def budget_errors(self) -> Array:
        """For each agent, then node. After those come zeros, for the equations that keep utility flat."""
        errors = self._ledger.overspending / self._ledger.budget_scale
        return np.r_[errors.ravel(), np.zeros(self._found.equation_count)]

    @cached_property
    def market_effects(self) -> "sparse.csc_array":
        rows, ties, values = Entries.join(self._effects[0])
        return self._matrix(Entries(rows, ties, values / self._market_scale[rows]), len(self.market_errors))

    @cached_property
    def budget_effects(self) -> "sparse.csc_array":
        (rows, ties, values), scale = Entries.join(self._effects[1]), self._ledger.budget_scale.ravel()
        flat = Entries.join(self._found.equations)
        entries = Entries.join([(rows, ties, values / scale[rows]), (flat.rows + len(scale), flat.ties, flat.values)])
        return self._matrix(entries, len(self.budget_errors))

    def apply(self, amounts: Array) -> Candidate:
        ledger, layout, columns, (rows, ties, values) = (
            self._ledger,
            self._found.layout,
            self._ledger.columns,
            self._changes,
        )
        changes = layout.split(np.bincount(rows, values * amounts[ties], layout.ends[-1]))
        consumption, retention, levels, net = map(np.add, layout.tables, changes)
        offsetting = np.minimum(levels[..., columns.costly], levels[..., columns.sold])
        levels[..., columns.costly] -= offsetting
        levels[..., columns.sold] -= offsetting
        levels[..., columns.physical] = np.maximum(levels[..., columns.physical], 0.0)
        tables = zip(np.maximum(consumption, ledger.min_consumption), np.maximum(retention, 0.0), levels, strict=True)
        plans = tuple(Plan.from_columns(ledger.economy, index, *each) for index, each in enumerate(tables))
        firms = tuple(FirmPlan(firm.name, table) for firm, table in zip(ledger.economy.firms, net, strict=True))
        return replace(self.candidate, plans=plans, firms=firms)

    def effects_on_plans(self) -> dict[tuple[str, tuple[int, ...]], Array]:
        """For each number that some tie changes, its change for one unit of each tie.

        The keys are "consumption", "retention", "portfolio", "activities" or "net", with (agent or firm, node, item).
        """
        effects: dict[tuple[str, tuple[int, ...]], Array] = defaultdict(lambda: np.zeros(len(self.ties)))
        columns, inner = self._ledger.columns, self._ledger.tree.inner
        for number, name in ((0, "consumption"), (1, "retention"), (3, "net")):
            for tie, amount, *index in zip(*(each.tolist() for each in self._part(number)), strict=True):
                effects[name, tuple(index)][tie] += amount
        trades = [("portfolio", int(np.abs(row).argmax()), row.sum()) for row in columns.positions[~columns.physical]]
        for name, kind in (("retention", columns.stored), ("activities", columns.activities)):
            trades += [(name, item, 1.0) for item in range(kind.stop - kind.start)]
        for tie, amount, agent, row, trade in zip(*(each.tolist() for each in self._part(2)), strict=True):
            name, item, sign = trades[trade]
            effects[name, (agent, int(inner[row]), item)][tie] += sign * amount
        return effects

    @cached_property
    def _changes(self) -> Entries:
        return Entries.join(self._found.changes)

    @cached_property
    def _market_scale(self) -> Array:
        return np.r_[self._ledger.good_scale.ravel(), contract_scale(self._ledger).ravel()]

    def _matrix(self, entries: Entries, height: int) -> "sparse.csc_array":
        from scipy import sparse

        return sparse.csc_array((entries.values, (entries.rows, entries.ties)), shape=(height, len(self.ties)))

    def _part(self, number: int) -> tuple[Any, ...]:
        """The changes in one table of the layout: their ties, their sizes, and their three indices."""
        layout, (rows, ties, values) = self._found.layout, self._changes
        table, end = layout.tables[number], layout.ends[number]
        inside = (end - table.size <= rows) & (rows < end)
        places = np.unravel_index(rows[inside] - end + table.size, np.maximum(table.shape, 1))
        return ties[inside], values[inside], *places

    @cached_property
    @np.errstate(all="ignore")
    def _effects(self) -> tuple[list[Any], list[Any]]:
        """Entries of excess demand, and of spending. A firm's ties leave its profit as it is."""
        ledger, columns, counts = self._ledger, self._ledger.columns, self._ledger.economy.counts
        (nodes, goods), contracts = ledger.p.shape, ledger.q.shape[1]
        markets: list[Any] = []
        budgets: list[Any] = []
        for ties, amounts, agent, node, good in map(self._part, (0, 1)):
            markets.append((node * goods + good, ties, counts[agent] * amounts))
            budgets.append((agent * nodes + node, ties, ledger.p[node, good] * amounts))
        ties, amounts, _, node, good = self._part(3)
        markets.append((node * goods + good, ties, -amounts))

        def add_markets(first_rows: Indices, ties: Indices, totals: Array, per_unit: Array) -> None:
            markets.append(
                (first_rows[:, None] + np.arange(per_unit.shape[1]), ties[:, None], totals[:, None] * per_unit)
            )

        ties, amounts, agent, row, trade = self._part(2)
        kind, node, totals = agent % len(columns.takes), ledger.tree.inner[row], counts[agent] * amounts
        add_markets(node * goods, ties, totals, columns.takes[kind, trade])
        add_markets(nodes * goods + row * contracts, ties, totals, columns.positions[trade])
        budgets.append((agent * nodes + node, ties, amounts * ledger.trade_costs[kind, row, trade]))
        entry, state = children_of(ledger.tree, row)
        ties, amounts, totals, agent, kind, trade = (
            each[entry] for each in (ties, amounts, totals, agent, kind, trade)
        )
        add_markets((state + 1) * goods, ties, -totals * columns.physical[trade], columns.gives[kind, state, trade])
        budgets.append((agent * nodes + state + 1, ties, -amounts * ledger.trade_payoffs[kind, state, trade]))
        return markets, budgets
