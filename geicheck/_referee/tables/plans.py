"""Tables of what agents and firms do."""

from collections.abc import Sequence

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets, BindingLimit
from geicheck._referee.ranges import ALL_UNIQUE, NotUnique
from geicheck._referee.tables.abridging import Rows
from geicheck._referee.tables.cells import amount, at_node, filled, good_sizes
from geicheck._support.arrays import Array
from geicheck._tables.model import Cell, Table
from geicheck._verifier import RankDrop


@np.errstate(all="ignore")
def plans(
    economy: Economy, answer: Candidate, drop: RankDrop | None = None, not_unique: NotUnique = ALL_UNIQUE
) -> list[Table]:
    """What each agent type and firm does. A pseudo-equilibrium has transfers in place of portfolios."""
    tables = [_goods("Consumption per head", "consumption", economy, answer, not_unique)]
    if any(plan.retention.any() for plan in answer.plans):
        title = f"{retention_name(economy).capitalize()} per head"
        tables.append(_goods(title, "retention", economy, answer, not_unique))
    if drop is None:
        tables += trades(economy, answer, not_unique)
    else:
        tables += [_activities(economy, answer, not_unique), transfers(economy, drop)]
    return filled(tables) + firms(economy, answer, not_unique)


def trades(economy: Economy, answer: Candidate, not_unique: NotUnique) -> list[Table]:
    """Home production and portfolios."""
    return filled([_activities(economy, answer, not_unique), _portfolios(economy, answer, not_unique)])


def retention_name(economy: Economy) -> str:
    """Goods are stored by retaining them, and a user who typed `storage` looks for that word."""
    return "storage (retention)" if any(agent.storage.any() for agent in economy.agents) else "retention"


def firms(economy: Economy, answer: Candidate, not_unique: NotUnique = ALL_UNIQUE) -> list[Table]:
    if not answer.firms:
        return []
    net, nodes, has_states = answer.net, economy.nodes, bool(economy.states)
    sizes = np.maximum(good_sizes(economy, answer), np.abs(net).max(axis=(0, 1)))
    first = 0 if economy.consumption_today else 1

    def row(node: int, f: int) -> list[Cell]:
        n = node + first
        amounts = (amount(value, sizes[g], not_unique.marks("net", f, n, g)) for g, value in enumerate(net[f, n]))
        profit = amount(net[f, n] @ answer.p[n], sizes @ np.abs(answer.p[n]))
        return [economy.firms[f].name, *at_node(has_states, nodes[n]), profit, *amounts]

    header = ["firm", *at_node(has_states, "node"), "profit", *economy.goods]
    return [Table("Firms: profit, output (+) and inputs (−)", header, Rows(row, len(nodes) - first, len(net)))]


def binding_limits(economy: Economy, limits: Sequence[BindingLimit], not_unique: NotUnique = ALL_UNIQUE) -> list[Table]:
    is_tree, nodes = economy.tree.depth > 1, economy.nodes

    def row(number: int) -> list[Cell]:
        each = limits[number]
        bounds = economy.min_holdings if each.limit == "min_holding" else economy.max_holdings
        return [
            economy.agents[each.agent].name,
            *at_node(is_tree, nodes[each.node]),
            economy.contracts[each.contract].name,
            each.limit,
            amount(bounds[each.agent, each.contract]),
            amount(each.shadow_price, is_marked=not_unique.marks("q", each.node, each.contract)),
        ]

    header = ["agent", *at_node(is_tree, "node"), "contract", "limit", "position", "shadow price"]
    unit = economy.goods[0] if economy.consumption_today else "the unit of the contract's price"
    note = f"The shadow price is what the agent would pay at that node, in {unit}, for one more unit of room."
    return filled([Table("Limits that bind", header, Rows(row, len(limits)), note=note)])


def transfers(economy: Economy, drop: RankDrop) -> Table:
    size = np.abs(drop.transfers).max()
    rows = Rows(lambda i: [economy.agents[i].name, *(amount(x, size) for x in drop.transfers[i])], len(economy.agents))
    place = f"at {economy.nodes[drop.node]}" if drop.node else "here"
    note = f"The contracts' payoffs have rank {drop.rank} {place}, and rank {drop.generic_rank} at most other prices."
    return Table("Transfers per head that no portfolio delivers", ["agent", *economy.states], rows, note=note)


def _goods(title: str, field: str, economy: Economy, answer: Candidate, not_unique: NotUnique) -> Table:
    sizes, nodes = good_sizes(economy, answer), economy.nodes
    first = 0 if economy.consumption_today else 1

    def row(i: int, node: int) -> list[Cell]:
        n = node + first
        amounts = enumerate(getattr(answer.plans[i], field)[n])
        cells = (amount(value, sizes[g], not_unique.marks(field, i, n, g)) for g, value in amounts)
        return [economy.agents[i].name, nodes[n], *cells]

    return Table(title, ["agent", "node", *economy.goods], Rows(row, len(answer.plans), len(nodes) - first))


def _activities(economy: Economy, answer: Candidate, not_unique: NotUnique) -> Table:
    is_tree, nodes, inner = economy.tree.depth > 1, economy.nodes, economy.tree.inner.tolist()
    owned = [(i, k) for i, agent in enumerate(economy.agents) for k in range(len(agent.activities))]
    levels: list[Array] = [plan.activities_by_node for plan in answer.plans]

    def row(number: int, place: int) -> list[Cell]:
        (i, k), n = owned[number], inner[place]
        agent, level = economy.agents[i], amount(levels[i][n, k], is_marked=not_unique.marks("activities", i, n, k))
        return [agent.name, *at_node(is_tree, nodes[n]), agent.activities[k].name, level]

    header = ["agent", *at_node(is_tree, "node"), "activity", "level"]
    return Table("Home production per head", header, Rows(row, len(owned), len(inner)))


def _portfolios(economy: Economy, answer: Candidate, not_unique: NotUnique) -> Table:
    markets, names = AssetMarkets(economy, answer), [contract.name for contract in economy.contracts]
    is_tree, nodes, inner = economy.tree.depth > 1, economy.nodes, economy.tree.inner.tolist()

    def row(i: int, place: int) -> list[Cell]:
        n, sizes = inner[place], markets.position_sizes[place]
        positions = enumerate(markets.positions[i, place])
        cells = (amount(value, sizes[j], not_unique.marks("portfolio", i, n, j)) for j, value in positions)
        return [economy.agents[i].name, *at_node(is_tree, nodes[n]), *cells]

    rows = Rows(row, len(answer.plans) if names else 0, len(inner))
    note = "Positions after trade, holdings included." if economy.holdings.any() else ""
    return Table("Portfolios per head (long − short)", ["agent", *at_node(is_tree, "node"), *names], rows, note=note)
