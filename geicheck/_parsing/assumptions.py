"""What the model assumes of an economy. NaN stands for a value already refused, and passes every check."""

from collections.abc import Sequence
from itertools import compress
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array
from geicheck._support.messages import describe, listed

Mask: TypeAlias = NDArray[np.bool_]

SHARE_ROUNDING = 1e-12
"""Shares that should sum to 1 miss it by a few 1e-15 once they are saved with 15 digits."""
SHARES_AS_PERCENTAGES = 1.9
"""Shares with a larger sum, such as [1, 1] or [60, 40], were more likely meant as proportions than as exponents."""


def check_agent(agent: Agent, section: Section, node: Axis) -> None:
    if isinstance(agent.utility, Utility):
        _check_concave(agent.utility, section, node)
    if not agent.endowment.any():
        section.findings.note(section.inside("endowment"), "is zero at every node, so this agent can buy nothing")


def check_shares(utility: Utility, section: Section, node: Axis) -> None:
    """What holds of `shares` under any attitude to risk."""
    degrees = utility.shares.astype(float).sum(axis=1)
    # With one node and one bundle, only the ranking of bundles counts, and the sum does not change that.
    sum_matters = len(node.names) > 1 or utility.retention_weight > 0
    if (degrees == 0).any():
        section.complain("shares", f"expected a positive share of some good, found none {_at(degrees == 0, node)}")
    elif sum_matters and utility.elasticity != 1 and (rescaled := np.abs(degrees - 1) > SHARE_ROUNDING).any():
        section.findings.note(
            section.inside("shares"),
            f"the sum is {degrees[rescaled][0]:.15g} {_at(rescaled, node)}; rescaled to 1, because elasticity is "
            "not 1. At elasticity 1 they would be exponents as written, which changes the attitude to risk",
        )


def _check_concave(utility: Utility, section: Section, node: Axis) -> None:
    largest, reason = largest_concave_degree(utility)
    degrees = utility.shares.sum(axis=1)
    if (convex := degrees > largest * (1 + SHARE_ROUNDING)).any():
        section.complain(
            "utility: shares",
            f"utility is not concave: expected a sum of at most {largest:.15g} {reason}, found "
            f"{degrees[convex][0]:.15g} {_at(convex, node)}. Divide the shares by their sum.",
        )
    elif utility.elasticity == 1 and utility.risk_aversion != 1 and degrees.max() > SHARES_AS_PERCENTAGES:
        section.findings.note(
            section.inside("utility: shares"),
            f"they sum to {degrees.max():g} and are exponents as written, which also changes the attitude to risk. "
            "If they are meant as proportions, divide them by their sum",
        )


def largest_concave_degree(utility: Utility) -> tuple[float, str]:
    """The largest sum of shares d at which utility is concave, and what sets it.

    The CES index has degree 1 whatever the shares. The Cobb–Douglas index is g^d, with g concave and of
    degree 1, so utility is concave exactly when it is so in the levels x = g(c) and y = g(w).
    """
    if utility.elasticity == 1:
        if utility.bliss is not None:
            # −(K − x^d)² starts out as 2K x^d.
            return 1.0, "under the bliss form"
        if utility.retention == "joint" and utility.retention_weight > 0:
            # For d > 1 the upper level sets of x^d + ρ y^d are not convex, and no v mends that.
            return 1.0, "with joint retention"
        if utility.risk_aversion is not None and utility.risk_aversion < 1:
            # v(x^d) is a power of x with exponent d(1 − γ). It is concave for any d when γ ≥ 1.
            return 1 / (1 - utility.risk_aversion), f"at risk_aversion {utility.risk_aversion:g}"
    return np.inf, ""


def check_supply(agents: Sequence[Agent], top: Section, node: Axis, good: Axis) -> None:
    """What there is of each good must meet what agents need of it."""
    endowment = np.zeros_like(agents[0].endowment)
    for agent in agents:
        endowment += agent.count * agent.endowment
    if np.isinf(endowment).any():
        top.complain("agents", "count × endowment adds up to more than a double can hold. Use larger units.")
    producible = np.zeros(endowment.shape, bool)
    has_formulas = not all(isinstance(agent.utility, Utility) for agent in agents)
    if has_formulas or not endowment.all():
        producible[1:] = _producible(agents, had_today=endowment[0] != 0) != 0
    lacking = (endowment == 0) & ~producible
    if lacking.any():
        _check_wanted_goods(agents, lacking, top, node, good)
    if has_formulas and not top.findings.problems:
        _check_subsistence(agents, np.where(producible, np.inf, endowment), top, node, good)
    if not top.findings.problems:
        _check_numeraire(agents, lacking, top, node, good)


def _check_wanted_goods(agents: Sequence[Agent], lacking: Mask, top: Section, node: Axis, good: Axis) -> None:
    """A good that is wanted where it cannot be had has no finite price, unless somebody may owe it."""
    can_be_owed = np.any([agent.min_consumption < 0 for agent in agents], axis=0)
    wanted = np.array([_wanted(agent) for agent in agents]) & lacking & ~can_be_owed
    for index in np.flatnonzero(wanted.any(axis=(0, 1))).tolist():
        wanting = [agent.name for agent, wants in zip(agents, wanted, strict=True) if wants[:, index].any()]
        has_shares = all(
            isinstance(agent.utility, Utility) for agent in compress(agents, wanted[:, :, index].any(axis=1))
        )
        remedy = "make its shares 0" if has_shares else "leave it out of utility"
        top.complain(
            f"good {describe(good.names[index])}",
            f"no endowment, storage or activity can supply it {_at(wanted[:, :, index].any(axis=0), node)}, "
            f"but it is wanted by {listed(wanting)}. Endow someone with it, or {remedy} there.",
        )


def _check_subsistence(agents: Sequence[Agent], supply: Array, top: Section, node: Axis, good: Axis) -> None:
    needed = np.sum([agent.count * agent.min_consumption for agent in agents], axis=0)
    short = (needed > 0) & (needed >= supply)
    for index in np.flatnonzero(short.any(axis=0)).tolist():
        first = short[:, index].argmax()
        needy = [agent.name for agent in agents if agent.min_consumption[first, index] > 0]
        top.complain(
            f"good {describe(good.names[index])}",
            f"not everybody can subsist {_at(short[:, index], node)}: the utility of {listed(needy)} needs more than "
            f"{needed[first, index]:g} of it in all, and the total endowment is {supply[first, index]:g}",
        )


def _check_numeraire(agents: Sequence[Agent], lacking: Mask, top: Section, node: Axis, good: Axis) -> None:
    """Prices are in units of the first good, so it must not be absent, or plainly free, at any node."""
    wanted = np.zeros_like(lacking)
    for agent in agents:
        wanted |= _wanted(agent)
        if wanted[:, 0].all():
            return
    valued = wanted.copy()
    for agent in agents:
        valued[0] |= agent.storage.any(axis=(0, 1))
        for activity in agent.activities:
            valued[0] |= activity.input > 0
    # Issuing a contract may use up the first good too.
    valued[0, 0] |= any("issuing_cost" in contract for contract in top.written.get("contracts", ()))
    if (idle := ~wanted.any(axis=1) & ~valued[:, 0]).any():
        top.complain("agents", f"nobody wants any good {_at(idle, node)}, so nothing there has a price")
    elif (unfit := ~valued[:, 0] | (lacking[:, 0] & ~wanted[:, 0])).any():
        better = [good.names[index] for index in np.flatnonzero((wanted & ~lacking).all(axis=0)).tolist()]
        advice = f"Put {describe(better[0])} first instead" if better else "No good is wanted at every node"
        reason = "there is none of it" if lacking[unfit, 0].all() else "nobody wants it"
        top.complain(
            "goods",
            f"the first good, {describe(good.names[0])}, is the numeraire, but {reason} {_at(unfit, node)}, "
            f"so its price cannot be 1. {advice}.",
        )


def _wanted(agent: Agent) -> Mask:
    consumed, kept = agent.may_increase_in
    return consumed | kept


def _producible(agents: Sequence[Agent], had_today: Mask) -> Array:
    """State × good: non-zero where storage or an activity makes the good out of what exists today."""
    made = np.zeros(agents[0].storage.shape[:2])
    for agent in agents:
        made += agent.storage @ had_today
        for activity in agent.activities:
            if not (activity.input[~had_today] > 0).any():
                made += activity.output
    return made


def _at(where: Mask, node: Axis) -> str:
    if where.all() and len(where) > 1:
        return "at every node"
    return f"at node {listed(list(compress(node.names, where)))}"
