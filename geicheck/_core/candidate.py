"""Prices and plans that somebody proposes as an equilibrium, in the terms of the original economy."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from geicheck._parsing import ParsedEconomy
from geicheck._support.arrays import Array, frozen


@dataclass(frozen=True, eq=False)
class Plan:
    """What one agent of a type does. Activities and positions are today's, and positions are those after trade."""

    name: str
    consumption: Array
    """c: node × good."""
    retention: Array
    """w: node × good."""
    activities: Array
    """y: one level for each of the agent's activities."""
    long: Array
    """z⁺: units bought of each contract."""
    short: Array
    """z⁻: units sold of each contract."""

    later_activities: Array | None = None
    """On a tree, this and the next two go on from the three above, with one row per state."""
    later_long: Array | None = None
    later_short: Array | None = None

    @classmethod
    def from_nodes(
        cls,
        economy: ParsedEconomy,
        name: str,
        consumption: Array,
        retention: Array,
        activities: Array,
        long: Array,
        short: Array,
    ) -> "Plan":
        """From tables with one row per node. Activities and positions are not read at the last nodes."""
        today = (table[0].copy() for table in (activities, long, short))
        return cls(name, consumption, retention, *today, *(_later(economy, one) for one in (activities, long, short)))

    @classmethod
    def from_columns(
        cls, economy: ParsedEconomy, agent: int, consumption: Array, retention: Array, levels: Array
    ) -> "Plan":
        """From `levels` of inner node × column. `retention` is node × good, and is read only at the last nodes."""
        columns, tree, own = economy.columns, economy.tree, economy.agents[agent]
        retention = np.array(retention)
        retention[tree.inner] = levels[:, columns.stored]
        long, short = (np.maximum(sign * levels[:, columns.contracts], 0.0) + 0.0 for sign in (1, -1))
        long[:, columns.costly], short[:, columns.costly] = levels[:, columns.costly], levels[:, columns.sold]
        activities = levels[:, columns.activities][:, : len(own.activities)]
        return cls.from_nodes(economy, own.name, consumption, retention, *map(tree.on_nodes, (activities, long, short)))

    @property
    def portfolio(self) -> Array:
        """z = z⁺ − z⁻."""
        return self.long - self.short

    @property
    def activities_by_node(self) -> Array:
        """Node × activity, with zeros at the last nodes."""
        return _by_node(self.activities, self.later_activities, len(self.consumption))

    @property
    def long_by_node(self) -> Array:
        return _by_node(self.long, self.later_long, len(self.consumption))

    @property
    def short_by_node(self) -> Array:
        return _by_node(self.short, self.later_short, len(self.consumption))

    @property
    def portfolio_by_node(self) -> Array:
        """Node × contract, with zeros at the last nodes."""
        return self.long_by_node - self.short_by_node

    @property
    def _choices(self) -> dict[str, Array]:
        """The five tables of a plan for two periods."""
        return {name: getattr(self, name) for name in ("consumption", "retention", "activities", "long", "short")}

    @property
    def _by_node(self) -> dict[str, Array]:
        """The same with one row per node, as `from_nodes` takes them."""
        return {name: getattr(self, f"{name}_by_node", table) for name, table in self._choices.items()}

    def to_dict(self) -> dict[str, Any]:
        return self._to_dict(on_tree=self.later_long is not None)

    def _to_dict(self, on_tree: bool) -> dict[str, Any]:
        by_node = ("portfolio_by_node", "activities_by_node") * on_tree
        # The portfolio says it all, unless a contract is both bought and sold at a node.
        if on_tree and np.minimum(self.long_by_node[1:], self.short_by_node[1:]).any():
            by_node += ("long_by_node", "short_by_node")
        return {"name": self.name} | {name: getattr(self, name).tolist() for name in (*self._choices, *by_node)}


@dataclass(frozen=True, eq=False)
class FirmPlan:
    """What one firm does."""

    name: str
    net: Array
    """What it makes less what it uses: node × good."""

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "net": self.net.tolist()}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A proposed equilibrium. Nothing about it is known to be true but its shapes."""

    p: Array
    """Spot prices, node × good, with p[n][0] = 1."""
    q: Array
    """Contract prices, in today's numeraire."""
    sigma: Array | None = None
    """σ: today's price of the numeraire in each state, if such prices are claimed to rationalise q."""
    plans: tuple[Plan, ...] = ()
    """One for each agent type, or none when only prices are proposed."""
    firms: tuple[FirmPlan, ...] = ()
    """One for each firm, or none when only prices are proposed."""
    later_q: Array | None = None
    """On a tree, contract prices in the states, each in its own numeraire."""
    nodes: tuple[str, ...] = ()
    """On a tree, their names."""

    @classmethod
    def from_nodes(
        cls,
        economy: ParsedEconomy,
        p: Array,
        q_by_node: Array,
        sigma: Array | None = None,
        plans: Iterable[Plan] = (),
        net: Array | None = None,
    ) -> "Candidate":
        """`q_by_node` is node × contract, and is not read at the last nodes. `net` is firm × node × good."""
        firms = () if net is None else map(FirmPlan, (firm.name for firm in economy.firms), net)
        nodes = economy.nodes if economy.tree.explicit else ()
        return cls(p, q_by_node[0].copy(), sigma, tuple(plans), tuple(firms), _later(economy, q_by_node), nodes)

    @property
    def q_by_node(self) -> Array:
        """Node × contract, with zeros at the last nodes."""
        return _by_node(self.q, self.later_q, len(self.p))

    @property
    def net(self) -> Array:
        """Firm × node × good."""
        return np.reshape([firm.net for firm in self.firms], (len(self.firms), *self.p.shape))

    @property
    def p_tilde(self) -> Array | None:
        """p̃: today's prices, then σ_ξ p_ξ."""
        if self.sigma is None:
            return None
        return np.concatenate([[1.0], self.sigma])[:, None] * self.p

    def frozen(self) -> "Candidate":
        """A copy that nobody can write to."""
        return replace(_frozen(self), plans=tuple(map(_frozen, self.plans)), firms=tuple(map(_frozen, self.firms)))

    def to_dict(self) -> dict[str, Any]:
        p_tilde, on_tree = self.p_tilde, self.later_q is not None
        return {
            **({"nodes": list(self.nodes)} if self.nodes else {}),
            "p": self.p.tolist(),
            "q": self.q.tolist(),
            **({"q_by_node": self.q_by_node.tolist()} if on_tree else {}),
            "sigma": None if self.sigma is None else self.sigma.tolist(),
            "p_tilde": None if p_tilde is None else p_tilde.tolist(),
            "agents": [plan._to_dict(on_tree or plan.later_long is not None) for plan in self.plans],
            **({"firms": [firm.to_dict() for firm in self.firms]} if self.firms else {}),
        }


def _later(economy: ParsedEconomy, by_node: Array) -> Array | None:
    return np.where(economy.tree.has_children[1:, None], by_node[1:], 0.0) if economy.tree.explicit else None


def _by_node(today: Array, later: Array | None, nodes: int) -> Array:
    table = np.zeros((nodes, len(today)))
    table[0] = today
    if later is not None:
        table[1:] = later
    return table


def _frozen(record: Any) -> Any:
    """A copy with its own tables frozen."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    tables = {name: table for name, table in values.items() if name not in ("name", "plans", "firms", "nodes")}
    return replace(record, **{name: frozen(table) for name, table in tables.items() if table is not None})
