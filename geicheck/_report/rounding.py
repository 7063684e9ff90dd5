"""What printed prices imply for the other printed numbers, and how much of a gap their rounding explains."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim, read_candidate
from geicheck._files.published import Printed, Published
from geicheck._primitives import Utility
from geicheck._report.columns import MOST_DECIMALS, Quantities, quantities
from geicheck._support.arrays import Array
from geicheck._verifier import payoff_rank
from geicheck._walrasian import NoOptimum, demand

DEMANDS = ("consumption", "portfolios", "excess_supply", "contract_excess")
# A number that no rounding up to this many decimals reproduces was not rounded at all.
_MOST_PRINTED_DECIMALS = 8
# Each rounded price costs one more evaluation of demand.
_MOST_ROUNDED_PRICES = 200

Tables = Mapping[str, Printed]


@dataclass(frozen=True, eq=False)
class Recomputation:
    """Printed numbers beside those that follow from the printed prices."""

    printed: Tables
    """The prices too, which the other two leave out."""
    recomputed: Quantities
    explained: Quantities
    """The largest gap that rounding accounts for: that of the prices through demand, and the number's own."""

    @property
    def unexplained(self) -> dict[str, NDArray[np.bool_]]:
        gaps = {name: abs(self.printed[name].values - values) for name, values in self.recomputed.items()}
        return {name: gap > self.explained[name] for name, gap in gaps.items()}


def recompute(economy: Economy, prices: Tables, others: Tables) -> Recomputation | None:
    """Compare `others` with the demands at `prices`. None if there is nothing to compare, or too much."""
    rounded = sum(np.count_nonzero(table.allowance) for table in prices.values())
    # With firms or formulas, demand may be a set, and then no one value can be held against a printed one.
    is_a_function = not economy.firms and all(isinstance(agent.utility, Utility) for agent in economy.agents)
    if others.keys().isdisjoint(DEMANDS) or rounded > _MOST_ROUNDED_PRICES or not is_a_function:
        return None
    try:
        return _propagate(economy, prices, others)
    except NoOptimum:
        return None


def _propagate(economy: Economy, prices: Tables, others: Tables) -> Recomputation:
    values = {name: table.values for name, table in prices.items()}
    centre = _implied(economy, values)
    explained = {name: table.allowance for name, table in others.items() if name in centre}
    for name, table in prices.items():
        # Over so short a range demand is linear, so the worst case adds up the effects of the single prices.
        for moved in _one_at_a_time(table):
            implied = _implied(economy, values | {name: moved})
            for key in explained.keys() & implied.keys():
                explained[key] = explained[key] + abs(implied[key] - centre[key])
    return Recomputation({**prices, **others}, {name: centre[name] for name in explained}, explained)


def published_tables(economy: Economy, source: Published) -> tuple[dict[str, Printed], dict[str, Printed]]:
    """The prices from which the rest of a printed solution follows, and that rest."""
    if source.p_tilde is not None:
        prices = {"p_tilde": source.p_tilde}
    else:
        ones = np.ones((len(economy.nodes), 1))
        prices = {"p": source.spot_prices or Printed(ones, np.zeros(ones.shape, dtype=int), 0 * ones)}
        prices |= {name: table for name in ("q", "q_by_node") if (table := getattr(source, name))}
    others = {name: getattr(source, name) for name in (*DEMANDS, "q") if name not in prices}
    return prices, {name: table for name, table in others.items() if table is not None}


def claimed_tables(economy: Economy, claim: Claim, tol: float) -> tuple[dict[str, Printed], dict[str, Printed]]:
    """`published_tables` for a user's candidate."""
    written, plans = claim.printed, claim.candidate.plans
    keys = next((pair for pair in (("p", "q_by_node"), ("p", "q")) if set(pair) <= written.keys()), tuple(written))
    # A price of one is a numeraire's.
    prices = {key: _as_printed(written[key].values, tol, exact=written[key].values == 1) for key in keys}
    others = {"consumption": [plan.consumption for plan in plans]} if plans else {}
    portfolios = (
        [plan.portfolio for plan in plans] if plans else None if claim.portfolios is None else claim.portfolios[:, 0]
    )
    # Where one trade can stand in for another, a different portfolio is no fault.
    has_no_technology = not any(agent.activities or agent.storage.any() for agent in economy.agents)
    if (
        portfolios is not None
        and has_no_technology
        and 0 < payoff_rank(economy, claim.candidate.p, claim.candidate.q_by_node).rank == len(economy.contracts)
    ):
        others["portfolios"] = list(portfolios)
    return prices, {name: _as_printed(np.array(values), tol) for name, values in others.items()}


def printed_decimals(values: Array) -> int | None:
    """The decimals of a table's longest number. None if all are whole, or they were not rounded."""
    return next((count for count in range(_MOST_PRINTED_DECIMALS) if (values.round(count) == values).all()), 0) or None


def _as_printed(values: Array, tol: float, exact: NDArray[np.bool_] | bool = False) -> Printed:
    decimals = printed_decimals(values)
    rounding = 0.0 if decimals is None else 0.5 * 10.0**-decimals
    allowance = np.where(exact, 0.0, rounding + tol * np.abs(values))
    return Printed(values, np.full(values.shape, decimals or MOST_DECIMALS), allowance)


def _implied(economy: Economy, prices: Quantities) -> dict[str, Array]:
    point = read_candidate(economy, dict(prices))
    return quantities(economy, replace(point, plans=demand(economy, point)))


def _one_at_a_time(table: Printed) -> Iterator[Array]:
    for index in zip(*np.nonzero(table.allowance), strict=True):
        moved = table.values.copy()
        moved[index] += table.allowance[index]
        yield moved
