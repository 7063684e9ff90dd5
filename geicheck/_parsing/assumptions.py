"""What the model assumes of an agent. NaN stands for a value already refused, and passes every check."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from geicheck._parsing.parsed import ParsedEconomy
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis
from geicheck._primitives import Utility
from geicheck._support.arrays import Mask
from geicheck._support.messages import listed

SHARE_ROUNDING = 1e-12
"""Shares that should sum to 1 miss it by a few 1e-15 once they are saved with 15 digits."""
SHARES_AS_PERCENTAGES = 1.9
"""Shares with a larger sum, such as [1, 1] or [60, 40], were more likely meant as proportions than as exponents."""


def check_agents(economy: ParsedEconomy, sections: Sequence[Section], node: Axis) -> None:
    for index, (agent, section) in enumerate(zip(economy.agents, sections, strict=True)):
        if isinstance(agent.utility, Utility):
            _check_concave(agent.utility, section, node)
        if not (agent.endowment.any() or agent.holdings.any() or any(firm.owners[index] for firm in economy.firms)):
            section.findings.note(section.inside("endowment"), "is zero at every node, so this agent can buy nothing")


def check_shares(utility: Utility, section: Section, node: Axis) -> None:
    """What holds of `shares` under any attitude to risk."""
    degrees = utility.shares.astype(float).sum(axis=1)
    # With one node and one bundle, only the ranking of bundles counts, and the sum does not change that.
    sum_matters = len(node.names) > 1 or utility.retention_weight > 0
    if (degrees == 0).any():
        section.complain("shares", f"expected a positive share of some good, found none {at_nodes(degrees == 0, node)}")
    elif sum_matters and utility.elasticity != 1 and (rescaled := np.abs(degrees - 1) > SHARE_ROUNDING).any():
        section.findings.note(
            section.inside("shares"),
            f"the sum is {degrees[rescaled][0]:.15g} {at_nodes(rescaled, node)}; rescaled to 1, because elasticity is "
            "not 1. At elasticity 1 they would be exponents as written, which changes the attitude to risk",
        )


def _check_concave(utility: Utility, section: Section, node: Axis) -> None:
    largest, reason = largest_concave_degree(utility)
    degrees = utility.shares.sum(axis=1)
    if (convex := degrees > largest * (1 + SHARE_ROUNDING)).any():
        section.complain(
            "utility: shares",
            f"utility is not concave: expected a sum of at most {largest:.15g} {reason}, found "
            f"{degrees[convex][0]:.15g} {at_nodes(convex, node)}. Divide the shares by their sum.",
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


def at_nodes(where: Mask, node: Axis) -> str:
    """The place of a problem, for a message."""
    if where.all() and len(where) > 1:
        return "at every node"
    return f"at node {listed(list(compress(node.names, where)))}"
