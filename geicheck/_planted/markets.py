"""The event tree, spot prices p, state prices σ, firms, and contracts with their frictions."""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.contracts import DISTANCES_TO_DROP, draw_deliveries
from geicheck._planted.event_tree import EventTree, draw_tree
from geicheck._planted.firms import Firm, draw_firms
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.round_numbers import two_digits
from geicheck._support.arrays import Array

COMMON_DISCOUNT = 0.95
"""The discount factor of every agent with quasi-linear utility."""
MARGINAL_TOL = 1e-13
"""A valuation this close to the price, relative to the gross payoffs, equals it but for rounding."""
MOST_CHILDREN = 3


@dataclass(frozen=True, eq=False)
class Markets:
    """Probabilities and state prices are by state, and conditional on its parent."""

    tree: EventTree
    probabilities: Array
    p: Array
    """Spot prices: node × good."""
    sigma: Array
    """σ: the state prices around which the agents' own lie."""
    firms: list[Firm]
    consumption_today: bool

    deliveries: Array
    """D: contract × state × good."""
    long_lived: np.ndarray
    costly: np.ndarray
    """Which contracts have an issuing cost."""
    issuing_costs: Array
    """Contract × good. With two periods they are filled in later, to fit the valuations."""
    limits: dict[int, str]
    """The contracts whose limits are to bind: "borrowing", "cap", "by-agent" or "no-short-sales"."""
    distance_to_drop: float | None
    """If given, the long-lived contracts' payoffs are to be this nearly constant after some nodes."""
    q: Array
    """Node × contract, filled in from the last date backwards."""

    @property
    def frictionless(self) -> np.ndarray:
        """The contracts that every agent values at their price, at every node."""
        return ~self.costly & ~np.isin(np.arange(len(self.costly)), list(self.limits))

    def spot_values(self, bundles: Array, states: np.ndarray | slice = slice(None)) -> Array:
        """The values, state × item, of bundles given as item × state × good."""
        return np.einsum("jsl,sl->sj", bundles[:, states], self.p[1:][states])

    def payoffs(self, node: int) -> Array:
        """Child × contract: the value of the deliveries, and of a long-lived contract itself."""
        states = self.tree.states_after[node]
        payoffs = self.spot_values(self.deliveries, states)
        payoffs += self.long_lived * self.q[1:][states]
        return payoffs

    def cash_flows(self, node: int) -> Array:
        """What a unit of each contract pays at the node, where it is bought, and at each child."""
        return np.vstack([-self.q[node], self.payoffs(node)])

    def valuations(self, node: int, state_prices: Array, contract: int) -> Array:
        """By agent."""
        return state_prices[:, self.tree.states_after[node]] @ self.payoffs(node)[:, contract]

    def sides(self, state_prices: Array, contract: int) -> Array:
        """Agent × node: +1 where the agent values the contract above its price, −1 below it, and otherwise 0."""
        sides = np.zeros((len(state_prices), len(self.p)))
        for node in self.tree.inner_nodes:
            gaps = self.valuations(node, state_prices, contract) - self.q[node, contract]
            sides[:, node] = np.sign(gaps) * (
                np.abs(gaps) > MARGINAL_TOL * np.abs(self.payoffs(node)[:, contract]).max()
            )
        return sides

    def marginal_agents(self, sides: Array, contract: int) -> np.ndarray:
        """Who can take up any amount that the others leave. Where agents have limits of their own, that is the last."""
        marginal = sides == 0
        if self.limits.get(contract) == "by-agent":
            marginal[:-1] = False
        return marginal


def draw_markets(source: Source, recipe: Recipe) -> Markets:
    states, goods, contracts = recipe.states, recipe.goods, recipe.contracts
    tree = draw_tree(source, states, recipe.dates, contracts if recipe.market == "complete" else MOST_CHILDREN)
    odds = source.numbers(1, 1, 4, states) if "probabilities" in recipe.options else np.ones(states)
    if "probabilities" in recipe.options:
        odds[:1] += 2
    probabilities = tree.normalised(odds)
    # Over several dates, interest rates compound.
    sigma = probabilities * source.numbers(*((0.75, 1, 1.25) if recipe.dates <= 2 else (0.8, 1, 1.1)), states)
    if "quasi-linear" in recipe.forms:
        # An agent who is risk neutral in the numeraire sets the state prices.
        sigma = probabilities * COMMON_DISCOUNT

    p = np.ones((1 + states, goods))
    p[:, 1:] = source.numbers(0.5, 1, 2, goods - 1) * source.numbers(0.75, 1, 1.25, 1 + states, goods - 1)
    long_lived = _some_contracts(source, recipe, "long-lived", first=min(1, contracts - 1))
    # Firms must fit the final prices, and so must independent payoffs. Only forwards change them.
    if recipe.forwards:
        deliveries, firms = draw_deliveries(source, recipe, p[1:], long_lived), draw_firms(source, recipe, p)
    else:
        firms, deliveries = draw_firms(source, recipe, p), draw_deliveries(source, recipe, p[1:], long_lived)

    costly, issuing_costs = _some_contracts(source, recipe, "issuing-costs"), np.zeros((contracts, goods))
    if recipe.dates > 2:
        for contract in np.flatnonzero(costly):
            issuing_costs[contract] = source.mask(0.3, goods) * two_digits(source.number(0.01, 0.02, 0.06))
    limited = _some_contracts(source, recipe, "limits", first=0 if recipe.consumption_today else 1)
    limits = {
        int(contract): _kind_of_limit(source, recipe, deliveries[contract]) for contract in np.flatnonzero(limited)
    }
    near_drop = recipe.market == "near-rank-drop" and not recipe.forwards
    return Markets(
        tree,
        probabilities,
        p,
        sigma,
        firms,
        recipe.consumption_today,
        deliveries,
        long_lived,
        costly & ~limited,
        issuing_costs * ~limited[:, None],
        limits,
        distance_to_drop=source.choice(DISTANCES_TO_DROP) if near_drop else None,
        q=np.zeros((1 + states, contracts)),
    )


def _some_contracts(source: Source, recipe: Recipe, option: str, first: int = 0) -> np.ndarray:
    """A mask with at least one of the contracts from `first` on, if the recipe has the option."""
    chosen = np.zeros(recipe.contracts, dtype=bool)
    if option in recipe.options and 0 <= first < recipe.contracts:
        chosen[first:] = source.mask(0.4, recipe.contracts - first) > 0
    return chosen


def _kind_of_limit(source: Source, recipe: Recipe, delivery: Array) -> str:
    """Without a supply, a ban on short sales stops all trade and leaves the price open, so that case is rare."""
    if (delivery >= 0).all() and source.chance(0.5 if "holdings" in recipe.options else 0.1):
        return "no-short-sales"
    return source.choice(("borrowing", "by-agent", "borrowing", "cap"))
