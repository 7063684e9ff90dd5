"""The worst violation of optimality among all agents, in words."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from geicheck._primitives import Utility
from geicheck._support.arrays import Array, Mask
from geicheck._verifier.accounts.feasibility import trade_name
from geicheck._verifier.accounts.free_goods import boundary_case
from geicheck._verifier.accounts.ledger import Ledger
from geicheck._verifier.numerics.event_tree import over_children, worth
from geicheck._verifier.optimality.certificate import RETAINED, SMALL_AMOUNT, Certificate, Findings
from geicheck._verifier.optimality.choices import Choices
from geicheck._verifier.optimality.shares.search import examine
from geicheck._verifier.optimality.shares.utility import CESUtility
from geicheck._verifier.optimality.trades import personal_state_prices
from geicheck._verifier.violation import Violation, largest, when, where_traded, worst

if TYPE_CHECKING:
    from geicheck._verifier.optimality.formulas.first_order import Trial


@dataclass(frozen=True, eq=False)
class Optimality:
    ledger: Ledger
    choices: Choices
    findings: Findings
    trials: "dict[int, Trial]"
    """The best one for each agent with a formula."""

    @cached_property
    def violation(self) -> Violation:
        ledger, economy, findings = self.ledger, self.ledger.economy, self.findings
        no_equilibrium = boundary_case(economy, ledger.good_uses)

        def at_nodes(errors: Array | Mask, words: str) -> Violation:
            return largest(
                errors.astype(float), lambda i, n: f"agent {economy.agents[i].name} {words.format(when(economy, n))}"
            )

        return worst(
            at_nodes(findings.satiated, "is at or beyond its bliss point {}"),
            at_nodes(findings.outside_domain, "has a plan outside the domain of its utility {}"),
            Violation(1.0 * bool(no_equilibrium), no_equilibrium),
            largest(
                findings.unbounded_demand,
                lambda i, n, g: (
                    f"agent {economy.agents[i].name} has no best plan, since it would take any amount of "
                    f"{economy.goods[g]}, which is free {when(economy, n)}"
                ),
            ),
            at_nodes(
                np.where(self.choices.without_income, ledger.spending / ledger.means, 0.0),
                "spends {}, where it can have no income",
            ),
            _in_bundles(ledger, findings.certificate),
            _in_trades(ledger, findings.certificate),
        )

    @property
    def present_value(self) -> Violation:
        """Of the budgets over many nodes. It magnifies the other errors."""
        economy = self.ledger.economy
        return largest(
            self.findings.certificate.present_value,
            lambda i, row: (
                f"agent {economy.agents[i].name} would gain by trading differently, or cannot afford its plan: at its "
                f"own state prices{where_traded(economy, row)}, the plan is not worth what it owns"
            ),
        )

    @property
    def satiated(self) -> tuple[str, ...]:
        return tuple(self.ledger.economy.agents[i].name for i in np.flatnonzero(self.findings.satiated.any(axis=1)))

    @cached_property
    def state_prices(self) -> Array:
        """π, each agent's own, for one step: agent × state."""
        return personal_state_prices(self.ledger.tree, self.findings.certificate.log_multipliers)

    @cached_property
    def values_income(self) -> Mask:
        """Where μ > 0, so that π has a meaning: agent × inner node."""
        return self.findings.certificate.log_multipliers[:, self.ledger.tree.inner] > -np.inf

    @cached_property
    def mean_state_prices(self) -> Array:
        """The average π at each inner node, over the agents whose plans determine it if there are any."""
        tree, at_corner = self.ledger.tree, self.findings.at_corner
        at_corner = at_corner[:, tree.inner] | over_children(tree, np.logical_or, at_corner[:, 1:, None])[..., 0]
        interior = self.values_income & ~at_corner
        counted = np.where(interior.any(axis=0), interior, self.values_income)
        return (self.state_prices * (counted / np.maximum(counted.sum(axis=0), 1))[:, tree.parent_rows]).sum(axis=0)

    @cached_property
    def near_limit(self) -> Mask:
        """Contracts in which some agent is at or near a limit: inner node × contract."""
        trades, contracts = self.choices.trades, self.ledger.columns.contracts
        return np.any(
            np.minimum(trades.room_down[..., contracts], trades.room_up[..., contracts]) < SMALL_AMOUNT, axis=0
        )

    def shadow_prices(self, tol: float) -> Array:
        """Of the limits that bind by more than `tol` of the price: agent × node × contract."""
        economy, columns = self.ledger.economy, self.ledger.columns
        if np.isinf(economy.min_holdings).all() and np.isinf(economy.max_holdings).all():
            return np.zeros((*self.ledger.means.shape, len(economy.contracts)))
        ledger, own = self.ledger, columns.contracts
        positions, worths = ledger.portfolios, worth(ledger.tree, self.state_prices, ledger.payoffs)
        gains, unit = (worths - ledger.q) * self.values_income[..., None], ledger.unit_trade_sizes[..., own]
        lower, upper = economy.min_holdings[:, None], economy.max_holdings[:, None]
        # To go below a limit of zero or less is to issue, and to go above a negative one is to issue less.
        more, less = gains + ledger.issuing_costs * (upper < 0), gains + ledger.issuing_costs * (lower <= 0)
        least = tol * np.maximum(ledger.contract_price_scale, np.abs(worths))
        prices = np.where((more > least) & ((upper - positions) * unit < SMALL_AMOUNT), more, 0.0)
        prices = np.where((less < -least) & ((positions - lower) * unit < SMALL_AMOUNT), less, prices)
        return ledger.tree.on_nodes(prices, axis=1)


def assess_optimality(ledger: Ledger, tol: float) -> Optimality:
    """Agents with `shares` are examined in one batch, and each of the others alone."""
    agents, choices = ledger.economy.agents, Choices.of(ledger, tol)
    closed_form = [index for index, agent in enumerate(agents) if isinstance(agent.utility, Utility)]
    if len(closed_form) == len(agents):
        return Optimality(ledger, choices, examine(choices, CESUtility.of(agents)), {})
    from geicheck._verifier.optimality.formulas import search

    findings, trials = _blank_findings(ledger), {}
    if closed_form:
        findings[closed_form] = examine(choices[closed_form], CESUtility.of([agents[i] for i in closed_form]))
    for index, agent in enumerate(agents):
        if not isinstance(agent.utility, Utility):
            trials[index] = search.best_trial(search.agent_problem(ledger, agent, choices[index]), tol)
            findings[index] = search.findings(trials[index], agent)
    return Optimality(ledger, choices, findings, trials)


def _blank_findings(ledger: Ledger) -> Findings:
    agents, nodes, goods = ledger.consumption.shape
    shapes = (agents, nodes), (agents, nodes, 2, goods), ledger.levels.shape, (agents, max(len(ledger.q), 1))
    at_corner, satiated, outside_domain = np.zeros((3, agents, nodes), bool)
    certificate = Certificate(*map(np.zeros, shapes))
    return Findings(certificate, at_corner, satiated, outside_domain, np.zeros((agents, nodes, goods)))


def _in_bundles(ledger: Ledger, certificate: Certificate) -> Violation:
    economy = ledger.economy

    def describe(agent: int, node: int, bundle: int, good: int) -> str:
        verb = "retaining" if bundle == RETAINED else "consuming"
        amount = "more" if certificate.bundles[agent, node, bundle, good] > 0 else "less"
        name = economy.agents[agent].name
        return f"agent {name} would gain by {verb} {amount} of {economy.goods[good]} {when(economy, node)}"

    return largest(np.abs(certificate.bundles), describe)


def _in_trades(ledger: Ledger, certificate: Certificate) -> Violation:
    economy = ledger.economy

    def describe(agent: int, row: int, trade: int) -> str:
        verb, name = trade_name(economy, agent, trade)
        amount = "more" if certificate.trades[agent, row, trade] > 0 else "less"
        if (verb, amount) == ("buying", "less") and ledger.levels[agent, row, trade] <= 0:
            verb, amount = "selling", "more"
        return f"agent {economy.agents[agent].name} would gain by {verb} {amount} of {name}{where_traded(economy, row)}"

    return largest(np.abs(certificate.trades), describe)
