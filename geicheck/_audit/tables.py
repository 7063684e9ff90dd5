"""The tables of an audit, each with the sentences that go with it."""

import numpy as np

from geicheck._audit.nearest import Nearest
from geicheck._audit.rounding import SYMBOLS, Digits
from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee import AssetMarkets
from geicheck._referee.tables import ERROR_SPEC, Rows, prices
from geicheck._referee.tables.cells import amount
from geicheck._support.arrays import Array
from geicheck._support.messages import counted
from geicheck._tables.model import Block, Cell, Number, Paragraph, Table
from geicheck._verifier import Arbitrage, Judgement, RankDrop


def errors(judgement: Judgement, tol: float, *, only_failing: bool = False) -> Table:
    """`only_failing` also leaves out what an agent would gain at the margin of a plan that misses its budget."""
    rows: list[list[Cell]] = [
        [name, Number(error, ERROR_SPEC), "holds" if error <= tol else f"fails: {judgement.worst[name]}"]
        for name, error in judgement.errors.items()
        if not only_failing or (error > tol and not (name == "optimality" and judgement.errors["budget"] > tol))
    ]
    return Table(f"The verifier's errors (tolerance {tol:g})", ["condition", "error", "finding"], rows)


def markets(economy: Economy, judgement: Judgement) -> list[Block]:
    nodes, inner, is_tree = economy.nodes, economy.tree.inner.tolist(), economy.tree.depth > 1
    excess = judgement.contract_excess_by_node[inner]

    def good_row(n: int) -> list[Cell]:
        return [nodes[n], *(Number(float(value), ERROR_SPEC) for value in judgement.excess_supply[n])]

    def contract_row(row: int, j: int) -> list[Cell]:
        return [*[nodes[inner[row]]] * is_tree, economy.contracts[j].name, Number(float(excess[row, j]), ERROR_SPEC)]

    header = [*["node"] * is_tree, "contract", "long − short" + " − supply" * bool(economy.holdings.any())]
    note = "In units of each good, without the deliveries that only move goods between agents."
    tables = [
        Table("Excess supply", ["node", *economy.goods], Rows(good_row, len(nodes)), note=note),
        Table("Contract excess", header, Rows(contract_row, len(inner), len(economy.contracts))),
    ]
    return [table for table in tables if table.rows]


def gains(economy: Economy, values: Array | None, obstacle: str) -> list[Block]:
    if values is None:
        return [Paragraph(f"The gains from re-optimising are not shown. {obstacle}")]
    rows: list[list[Cell]] = [
        [agent.name, Number(float(gain), ERROR_SPEC)] for agent, gain in zip(economy.agents, values, strict=True)
    ]
    note = (
        "The part of its best plan that the agent could give up and still be as well off. "
        "It is negative if the plan is better than the agent can afford."
    )
    return [Table("Gain from re-optimising", ["agent", "gain"], rows, note=note)]


def arbitrage(economy: Economy, found: Arbitrage | None) -> list[Block]:
    if found is None:
        return []
    activities = next((agent.activities for agent in economy.agents if agent.name == found.agent), ())
    labels = [
        *(f"hold {contract.name}" for contract in economy.contracts),
        *(f"store {good}" for good in economy.goods),
        *(f"run {activity.name}" for activity in activities),
    ]
    amounts = np.r_[found.portfolio, found.storage, found.activities]
    trades: list[list[Cell]] = [
        [label, Number(float(amount))] for label, amount in zip(labels, amounts, strict=True) if amount
    ]
    scale = float(np.abs(found.income).max())
    nodes = [found.node, *np.flatnonzero(economy.parents == found.node).tolist()]
    income = Rows(lambda k: [economy.nodes[nodes[k]], Number(float(found.income[nodes[k]]), scale=scale)], len(nodes))
    title = "An arbitrage" + f" at {economy.nodes[found.node]}" * bool(found.node)
    return [Table(title, ["trade", "amount"], trades), Table("Its income", ["node", "income"], income)]


def state_prices(economy: Economy, point: Candidate, judgement: Judgement) -> list[Block]:
    if point.sigma is None or not economy.states:
        return []
    if judgement.sigma_fits:
        return [Paragraph("The supplied σ or p̃ is positive and rationalises q.")]
    implied = np.nan_to_num(AssetMarkets(economy, point).value(point.sigma)[0])
    rows: list[list[Cell]] = [
        [contract.name, Number(float(price)), Number(float(value))]
        for contract, price, value in zip(economy.contracts, point.q, implied, strict=True)
    ]
    finding = Paragraph(f"The supplied σ or p̃ does not rationalise the prices: {judgement.worst['pricing']}.")
    return [finding, Table("q and the supplied σ", ["contract", "q", "Σ σ D p"], rows)] if rows else [finding]


def beside_nearest(economy: Economy, point: Candidate, found: Nearest | None) -> list[Block]:
    if found is None:
        return [
            Paragraph("No equilibrium was found from here, so there is no distance or count of right digits."),
            *prices(economy, {"candidate": point}),
        ]
    return [*prices(economy, {"candidate": point, "nearest equilibrium": found.equilibrium})]


def positions(economy: Economy, point: Candidate, label: str, found: Nearest | None) -> list[Block]:
    """Today's, under `label`, beside those of the nearest equilibrium."""
    if found is None or not economy.contracts:
        return []
    sizes = AssetMarkets(economy, found.equilibrium).position_sizes[0]

    def row(i: int, j: int) -> list[Cell]:
        amounts = (amount(each.plans[i].portfolio[j], sizes[j]) for each in (point, found.equilibrium))
        return [economy.agents[i].name, economy.contracts[j].name, *amounts]

    header = ["agent", "contract", label, "nearest equilibrium"]
    return [Table("Positions per head today", header, Rows(row, len(economy.agents), len(economy.contracts)))]


def distance(found: Nearest | None) -> list[Block]:
    if found is None:
        return []
    rows: list[list[Cell]] = [
        [name, Number(gap, ERROR_SPEC)] for name, gap in found.distance.items() if gap is not None
    ]
    note = "That is the closest equilibrium which the solvers reach from the candidate. There may be others."
    return [Table("Distance to the nearest equilibrium", ["in", "largest relative gap"], rows, note=note)]


def rounding(digits: dict[str, Digits]) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            SYMBOLS[key],
            "yes" if each.matches else "no",
            Number(each.decimals_printed, "d"),
            Number(each.decimals_right, "d"),
            Number(each.significant_digits_right, "d"),
            Number(each.largest_gap, ERROR_SPEC),
        ]
        for key, each in digits.items()
    ]
    header = ["prices", "only rounding", "decimals printed", "decimals right", "digits right", "largest gap"]
    note = "You may scale the prices at each node as you like: digits are counted against the closest scaling."
    if digits.keys() & {"sigma", "p_tilde"}:
        note += " So too with the many σ that may fit q."
    return [Table("Rounding or error?", header, rows, note=note)] if rows else []


def digits_right(digits: dict[str, Digits]) -> str:
    if not digits:
        return ""
    if all(each.matches for each in digits.values()):
        return "The prices are those of the nearest equilibrium to every digit given."
    right = min(each.significant_digits_right for each in digits.values())
    return f"The prices agree with the nearest equilibrium to {counted(right, 'significant digit')}."


def rank_drop(drop: RankDrop) -> str:
    return (
        f"The prices and the allocation are a pseudo-equilibrium: the payoffs have rank {drop.rank} here and "
        f"{drop.generic_rank} at most other prices, so no portfolio delivers the transfers."
    )
