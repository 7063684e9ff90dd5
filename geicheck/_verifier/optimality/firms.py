"""Whether each firm's plan is feasible, and makes the greatest profit at each node.

    constant returns    net = level · row with level ≥ 0,  and p · row ≤ 0 with equality if the level is positive
    a formula           output = f(inputs),  and p_output ∂f/∂x ≤ p_x with equality for each input x that is used

The second is an agent's problem with the utility f and μ = 1 / p_output.
"""

from typing import TYPE_CHECKING

import numpy as np

from geicheck._support.arrays import Array
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.least_squares import TINY
from geicheck._verifier.numerics.signed_logs import safe_log
from geicheck._verifier.optimality.certificate import CONSUMED, complementarity_errors
from geicheck._verifier.optimality.choices import Bundles
from geicheck._verifier.violation import Violation, largest, when, worst

if TYPE_CHECKING:
    from geicheck._verifier.optimality.formulas.first_order import Trial


def firms_violation(ledger: Ledger, tol: float) -> Violation:
    return worst(*(_violation(ledger, index, tol) for index in range(len(ledger.economy.firms))))


def _violation(ledger: Ledger, index: int, tol: float) -> Violation:
    economy, net, firm = ledger.economy, ledger.net[index], ledger.economy.firms[index]
    scale, goods = firm_scale(ledger, index), np.arange(len(economy.goods))
    unmade = (ledger.supply <= 0) & (ledger.net <= 0).all(axis=0)
    if firm.net is not None:
        levels, sizes, gains = linear_firm(ledger, index)
        possible = (levels * ~(unmade & (firm.net < 0)).any(axis=1))[:, None] * firm.net
        errors = complementarity_errors(gains, sizes)[:, None]
        choices = ["its activity"]
    else:
        from geicheck._verifier.formulas.derivatives import output_of

        possible = np.where((goods == firm.output) | unmade, 0.0, np.minimum(net, 0.0))
        possible[:, firm.output] = output_of(economy, firm, -possible)
        # Less of a free output than could be made is no loss.
        possible = np.where((goods == firm.output) & (ledger.p == 0), np.clip(net, 0.0, possible), possible)
        trial = best_inputs(ledger, index, tol)
        errors = np.column_stack([trial.bundle_errors[:, CONSUMED], np.eye(len(net), 1) * trial.slope_error])
        choices = [*economy.goods, "its inputs"]
    # A tiny margin on a huge scale is a real sum, which the firm could save by closing.
    profits = ledger.profits[index]
    parts = np.maximum(1 / ledger.supply_value, (ledger.ownership[:, index, None] / ledger.means).max(axis=0))
    return worst(
        largest(
            (np.abs(profits) if firm.constant_returns else -profits) * parts,
            lambda n: (
                f"firm {firm.name} would gain by {'expanding' if profits[n] > 0 else 'closing'} {when(economy, n)}, "
                f"where its profit is {profits[n]:.3g}"
            ),
        ),
        largest(
            np.abs(net - possible) / scale,
            lambda n, g: (
                f"firm {firm.name} has a net output of {net[n, g]:.6g} {economy.goods[g]} {when(economy, n)}, "
                f"where its technology gives {possible[n, g]:.6g}"
            ),
        ),
        largest(
            np.abs(errors),
            lambda n, k: (
                f"firm {firm.name} would gain by using {'more' if errors[n, k] > 0 else 'less'} of {choices[k]} "
                f"{when(economy, n)}"
            ),
        ),
    )


def firm_scale(ledger: Ledger, index: int) -> Array:
    """The supply of each good. If the firm may make a profit, only so much as matters to its poorest owner."""
    if ledger.economy.firms[index].constant_returns:
        return ledger.unit_amounts
    parts = (ledger.means / ledger.supply_value / ledger.ownership[:, index, None]).min(axis=0)
    return np.fmin(parts, 1.0)[:, None] * ledger.unit_amounts


def linear_firm(ledger: Ledger, index: int) -> tuple[Array, Array, Array]:
    """By node: the level nearest to the plan, its size, and the profit on a unit over its revenue or cost."""
    rows, scale = ledger.economy.firms[index].net, ledger.unit_amounts
    assert rows is not None
    largest_part = np.abs(rows / scale).max(axis=1)
    direction = np.nan_to_num(rows / scale / largest_part[:, None])
    sizes = np.maximum(
        np.vecdot(ledger.net[index] / scale, direction) / np.maximum(np.vecdot(direction, direction), 1), 0
    )
    revenue, cost = (np.vecdot(np.maximum(sign * rows, 0.0), np.abs(ledger.p)) for sign in (1, -1))
    gains = np.vecdot(rows, ledger.p) / np.maximum(np.maximum(revenue, cost), TINY**2)
    return np.where(sizes == 0, 0.0, sizes / largest_part), sizes, gains


def best_inputs(ledger: Ledger, index: int, tol: float) -> "Trial":
    """The best certificate for the inputs of a firm with a formula."""
    from geicheck._verifier.formulas.derivatives import Function
    from geicheck._verifier.optimality.formulas.first_order import Problem
    from geicheck._verifier.optimality.formulas.search import best_trial

    firm, scale = ledger.economy.firms[index], firm_scale(ledger, index)
    inputs = np.zeros((len(scale), 2, scale.shape[1]))
    inputs[:, CONSUMED] = np.where(np.arange(scale.shape[1]) == firm.output, 0.0, -ledger.net[index])
    means = ledger.supply_value * (scale / ledger.unit_amounts)[:, 0]
    problem = Problem(
        Function.production(ledger.economy, firm),
        Bundles.of(ledger, inputs, np.zeros(inputs.shape), scale, means),
        means,
        absent=np.zeros(scale.shape, bool),
        given_multipliers=-safe_log(ledger.p[:, firm.output]),
    )
    return best_trial(problem, tol)
