"""Whether a firm can make what it says, and whether any other plan is more profitable after a fee.

Goods are measured against their supply, or as much of it as matters to the poorest owner, and
 profits against the value of the goods at the node.
"""

import numpy as np

from tests.guarantee.budget_sets import LARGEST_TRADE, ROUNDING, Region
from tests.guarantee.cutting_planes import ascend
from tests.guarantee.formulas import Formula

RESOLUTION = 1e-6
"""The part of the value of a node's goods by which a bound on profit may be off."""


def firm_fault(accounts, index, tol):
    """What is wrong with the firm's plan: "" if nothing is, and None if the optimiser cannot tell."""
    firm, net = accounts.economy.firms[index], accounts.net[index]
    values = np.where(accounts.node_values > 0, accounts.node_values, 1)
    owners = zip(accounts.economy.counts, accounts.means, firm.owners, strict=True)
    least = np.min([values, *(count * means / share for count, means, share in owners if share)], axis=0)
    affordable = np.divide(least[:, None], accounts.p, out=np.full_like(net, np.inf), where=accounts.p > 0)
    allowed = tol * np.minimum(accounts.supply, affordable) + ROUNDING * abs(net)
    profit = (accounts.p * (net + allowed * (net != 0))).sum(axis=1) + tol * values
    if (profit < 0).any():
        return "makes a loss"
    if firm.net is not None:
        return _fault_of_activity(firm.net, net, accounts.p, allowed, tol)

    function, inputs = Profit(firm, accounts.p, tol), np.maximum(-net, 0)
    is_output = np.arange(net.shape[1]) == firm.output
    more = np.pad(inputs + allowed, [(0, 0), (0, net.shape[1])])
    most = np.fmax(*function.output.terms(np.array([more, np.pad(inputs, [(0, 0), (0, net.shape[1])])])))
    if (net > allowed + is_output * most[:, None]).any() or np.isnan(most).any():
        return "cannot make what it says"
    region, own = _inputs(firm, accounts, inputs, values)
    for gains, bounds in ascend(function, region, own, profit, values):
        if gains.max() > 0:
            return f"can earn {gains.max():.3g} of the value of a node's goods more"
        if bounds.max() <= RESOLUTION:
            return ""
    return None


def _fault_of_activity(per_unit, net, p, allowed, tol):
    if ((p * (per_unit - (tol + ROUNDING) * abs(per_unit))).sum(axis=1) > 0).any():
        return "would make a profit on every unit"
    # Each good allows an interval of levels.
    with np.errstate(divide="ignore", invalid="ignore"):
        lowest, highest = np.sort([(net - allowed) / per_unit, (net + allowed) / per_unit], axis=0)
    is_used = per_unit != 0
    has_level = lowest.max(axis=1, where=is_used, initial=0) <= highest.min(axis=1, where=is_used, initial=np.inf)
    return "" if has_level.all() and (is_used | (abs(net) <= allowed)).all() else "cannot make what it says"


def _inputs(firm, accounts, own, values):
    """The box in which inputs are sought, and the firm's own in its terms."""
    p = accounts.p
    units = np.where(p > 0, values[:, None] / np.where(p > 0, p, 1), accounts.supply + (accounts.supply == 0))
    is_input = firm.production.depends_on.consumed
    units, is_amount = (np.pad(table, [(0, 0), (0, p.shape[1])]) for table in (units, is_input))
    to_amounts, count = np.diag(units.ravel())[:, is_amount.ravel()], is_input.sum()
    box = np.zeros(count), np.full(count, LARGEST_TRADE)
    region = Region(np.zeros((0, count)), np.zeros(0), *box, to_amounts, ROUNDING * units * is_amount)
    return region, np.minimum(own[is_input] / units[is_amount], LARGEST_TRADE)


class Profit:
    """(1 − fee) p_y f(x) − (1 + fee) p·x, by node."""

    def __init__(self, firm, p, fee):
        self.output = Formula(firm.production, np.ones(len(p)), is_ordinal=False)
        self.price = (1 - fee - ROUNDING) * p[:, firm.output]
        costs = (1 + fee + ROUNDING) * np.pad(p, [(0, 0), (0, p.shape[1])])
        self.costs = (np.eye(len(p))[:, :, None] * costs).reshape(len(p), -1)

    def terms(self, amounts):
        return self.price * self.output.terms(amounts) - amounts.reshape(len(amounts), -1) @ self.costs.T

    def terms_and_slopes(self, amounts):
        with np.errstate(invalid="ignore"):
            return self.terms(amounts), self.price[:, None] * self.output.terms_and_slopes(amounts)[1] - self.costs
