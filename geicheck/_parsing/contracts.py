"""Contracts, what agents hold of them, and the limits on their positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geicheck._parsing.parsed import ParsedEconomy
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._parsing.timeline import Timeline
from geicheck._primitives import Contract
from geicheck._support.arrays import Array, read_only
from geicheck._support.messages import describe, suggest

_LIVES = ("short", "long")
_SUM_ROUNDING = 1e-12
"""Limits that add up to the supply exactly may miss it by this share of their size, as doubles."""


class Positions(NamedTuple):
    """By contract, per head. The names are the keys of an agent."""

    holdings: Array
    min_holding: Array
    max_holding: Array


def read_contract(section: Section, timeline: Timeline, good: Axis) -> Contract:
    contract = Contract(
        name=section.name("name"),
        delivery=section.table("delivery", timeline.state, good, signed=True),
        issuing_cost=section.table("issuing_cost", good, default=0),
        life=_life(section),
    )
    if not timeline.consumption_today and (contract.issuing_cost > 0).any():
        section.complain("issuing_cost", "cannot be paid: without `consumption_today` there are no goods today")
    return contract


def default_positions(top: Section, contracts: Sequence[Section]) -> Positions:
    """Those of an agent who states none."""

    def bounds(key: str, default: float) -> Array:
        values = [section.number(key, 0, may_be_negative=True) if key in section else default for section in contracts]
        return read_only(np.array(values, object if top.exact else float))

    lowest, highest = bounds("min_holding", -np.inf), bounds("max_holding", np.inf)
    for index in np.flatnonzero(lowest > highest).tolist():
        contracts[index].complain("min_holding", _crossed(lowest[index], highest[index]))
    return Positions(top.zeros(len(contracts)), lowest, highest)


def read_positions(agent: Section, contract: Axis, defaults: Positions) -> Positions:
    if not any(key in agent for key in Positions._fields):
        return defaults
    own = Positions(
        *(agent.by_name(key, contract, default, signed=True) for key, default in defaults._asdict().items())
    )
    is_crossed = (own.min_holding > own.max_holding) & (defaults.min_holding <= defaults.max_holding)
    for index in np.flatnonzero(is_crossed).tolist():
        problem = _crossed(own.min_holding[index], own.max_holding[index])
        agent.complain(f"min_holding: {describe(contract.names[index])}", problem)
    return own


def check_markets(economy: ParsedEconomy, top: Section) -> None:
    """Positions within the limits must be able to add up to the supply, and today needs a numeraire."""
    if not economy.consumption_today and not (economy.contracts and (economy.contracts[0].delivery > 0).any()):
        first = f"{describe(economy.contracts[0].name)} delivers nothing of value" if economy.contracts else ""
        top.complain(
            "contracts",
            f"without `consumption_today` the first contract has a price of 1, but {first or 'there is none'}. "
            "Put a bond first",
        )
    if not np.isfinite(economy.dividends).all():
        top.complain("agents", "count × holdings delivers more than a double can hold. Use larger units.")
    for key, sign, bounds in (("min_holding", 1, economy.min_holdings), ("max_holding", -1, economy.max_holdings)):
        total = economy.counts @ bounds
        rounding = _SUM_ROUNDING * (economy.counts @ (np.abs(bounds) + np.abs(economy.holdings)))
        # The supply is the same at all inner nodes after today.
        is_beyond = sign * (total - economy.supply[:2]) > rounding
        for index in np.flatnonzero(is_beyond.any(axis=0)).tolist():
            row = is_beyond[:, index].argmax()
            top.complain(
                f"contract {describe(economy.contracts[index].name)}",
                f"the limits cannot add up to the supply: `{key}` over all heads is {total[index]:.15g}, which is "
                f"{'more' if sign > 0 else 'less'} than the supply of {economy.supply[row, index]:.15g}"
                + (" after today, when a short-lived contract is issued anew" if row else ", the total of `holdings`"),
            )


def _life(section: Section) -> Any:
    life = section.name("life", "short").casefold()
    if life and life not in _LIVES:
        section.complain("life", f"found {describe(life)}. {suggest(life, _LIVES)}")
    if "life" in section:
        section.written["life"] = life
    return life


def _crossed(lowest: float, highest: float) -> str:
    return f"expected at most `max_holding`, which is {float(highest):.15g}; found {float(lowest):.15g}"
