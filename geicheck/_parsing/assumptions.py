"""What the model assumes of an economy. NaN stands for a value already refused, and passes every check."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Agent, Utility
from geicheck._support.arrays import Array
from geicheck._support.messages import describe, listed

SHARE_ROUNDING = 1e-12
"""Shares that should sum to 1 miss it by a few 1e-15 once they are saved with 15 digits."""
SHARES_AS_PERCENTAGES = 1.9
"""Shares with a larger sum, such as [1, 1] or [60, 40], were more likely meant as proportions than as exponents."""


def check_agent(agent: Agent, section: Section, node: Axis, good: Axis) -> None:
    shares = agent.utility.shares
    if (unwanted := shares[:, 0] == 0).any():
        section.complain(
            "utility: shares",
            f"expected a positive share of the numeraire {describe(good.names[0])}, found 0 "
            f"{_at(unwanted, node)}. The numeraire is the first good, and every agent must want it.",
        )
    largest, reason = largest_concave_degree(agent.utility)
    degrees = shares.sum(axis=1)
    if (convex := degrees > largest * (1 + SHARE_ROUNDING)).any():
        section.complain(
            "utility: shares",
            f"utility is not concave: expected a sum of at most {largest:.15g} {reason}, found "
            f"{degrees[convex][0]:.15g} {_at(convex, node)}. Divide the shares by their sum.",
        )
    elif agent.utility.elasticity == 1 and agent.utility.risk_aversion != 1 and degrees.max() > SHARES_AS_PERCENTAGES:
        section.findings.note(
            section.inside("utility: shares"),
            f"they sum to {degrees.max():g} and are exponents as written, which also changes the attitude to risk. "
            "If they are meant as proportions, divide them by their sum",
        )
    # With one node and one bundle, only the ranking of bundles counts, and the sum does not change that.
    sum_matters = len(node.names) > 1 or agent.utility.retention_weight > 0
    rescaled = np.abs(degrees - 1) > SHARE_ROUNDING
    if sum_matters and agent.utility.elasticity != 1 and rescaled.any():
        section.findings.note(
            section.inside("utility: shares"),
            f"the sum is {degrees[rescaled][0]:.15g} {_at(rescaled, node)}; rescaled to 1, because elasticity is "
            "not 1. At elasticity 1 they would be exponents as written, which changes the attitude to risk",
        )
    if not agent.endowment.any():
        section.findings.note(section.inside("endowment"), "is zero at every node, so this agent can buy nothing")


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
    """A good that is wanted where it cannot be had has no finite price."""
    endowment = np.zeros_like(agents[0].endowment)
    for agent in agents:
        endowment += agent.count * agent.endowment
    if np.isinf(endowment).any():
        top.complain("agents", "count × endowment adds up to more than a double can hold. Use larger units.")
    lacking = endowment == 0
    if not lacking.any():
        return
    lacking[1:] &= _producible(agents, had_today=~lacking[0]) == 0
    wanted = np.array([agent.utility.shares > 0 for agent in agents]) & lacking
    for index in np.flatnonzero(wanted.any(axis=(0, 1))).tolist():
        wanting = [agent.name for agent, wants in zip(agents, wanted, strict=True) if wants[:, index].any()]
        top.complain(
            f"good {describe(good.names[index])}",
            f"no endowment, storage or activity can supply it {_at(wanted[:, :, index].any(axis=0), node)}, "
            f"but it is wanted by {listed(wanting)}. Endow someone with it, or make its shares 0 there.",
        )


def _producible(agents: Sequence[Agent], had_today: NDArray[np.bool_]) -> Array:
    """State × good: non-zero where storage or an activity makes the good out of what exists today."""
    made = np.zeros(agents[0].storage.shape[:2])
    for agent in agents:
        made += agent.storage @ had_today
        for activity in agent.activities:
            if not (activity.input[~had_today] > 0).any():
                made += activity.output
    return made


def _at(where: NDArray[np.bool_], node: Axis) -> str:
    if where.all() and len(where) > 1:
        return "at every node"
    return f"at node {listed(list(compress(node.names, where)))}"
