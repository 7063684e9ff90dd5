"""Tables of spot prices, contract prices, returns and state prices."""

from collections.abc import Mapping

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._referee.asset_markets import AssetMarkets
from geicheck._referee.ranges import ALL_UNIQUE, NotUnique
from geicheck._referee.tables.abridging import Rows
from geicheck._referee.tables.cells import amount, at_node, filled, free_price_sizes, rate
from geicheck._tables.model import Cell, Table


@np.errstate(all="ignore")
def prices(economy: Economy, answers: Mapping[str, Candidate], *not_unique: NotUnique) -> list[Table]:
    """Each answer's prices, in a column under its label. What is not unique in each, if given, is marked."""
    points, nodes, inner = list(answers.values()), economy.nodes, economy.tree.inner.tolist()
    remarks = not_unique or [ALL_UNIQUE] * len(points)
    spot = [(point.p, free_price_sizes(economy, point)) for point in points]
    markets = [AssetMarkets(economy, point) for point in points]
    sizes = [each.signed_sizes for each in markets]
    first = 0 if economy.consumption_today else 1

    def spot_row(n: int, g: int) -> list[Cell]:
        at = (n + first, g + 1)
        cells = (amount(p[at], size[at], each.marks("p", *at)) for (p, size), each in zip(spot, remarks, strict=True))
        return [nodes[at[0]], economy.goods[at[1]], *cells]

    def contract_row(row: int, j: int) -> list[Cell]:
        if j == len(economy.contracts):
            return ["(interest rate)", *(rate(each.interest_rates[row]) for each in markets)]
        columns = zip(markets, sizes, remarks, strict=True)
        cells = (amount(at.q[row, j], size[row, j], each.marks("q", inner[row], j)) for at, size, each in columns)
        return [economy.contracts[j].name, *cells]

    def count(rows: slice) -> int:
        return len(economy.contracts) + any(np.isfinite(each.interest_rates[rows]).any() for each in markets)

    today = Rows(lambda j: contract_row(0, j), count(slice(1)) if inner else 0)
    later = Rows(
        lambda row, j: [nodes[inner[row + 1]], *contract_row(row + 1, j)], len(inner[1:]), count(slice(1, None))
    )
    return filled(
        [
            Table(
                "Spot prices p", ["node", "good", *answers], Rows(spot_row, len(nodes) - first, len(economy.goods) - 1)
            ),
            Table("Contract prices q", ["contract", *answers], today),
            Table("Contract prices q at later nodes", ["node", "contract", *answers], later),
        ]
    )


@np.errstate(all="ignore")
def returns(economy: Economy, answer: Candidate, not_unique: NotUnique = ALL_UNIQUE) -> list[Table]:
    markets, is_tree = AssetMarkets(economy, answer), economy.tree.depth > 1
    expected, premia, nodes, inner = (
        markets.expected_returns,
        markets.premia,
        economy.nodes,
        economy.tree.inner.tolist(),
    )

    def row(n: int, j: int) -> list[Cell]:
        is_marked = not_unique.marks("q", inner[n], j)
        return [
            *at_node(is_tree, nodes[inner[n]]),
            economy.contracts[j].name,
            amount(markets.expected_payoffs[n, j], markets.sizes[n, j]),
            rate(expected[n, j], is_marked),
            rate(premia[n, j], is_marked),
        ]

    header = [*at_node(is_tree, "node"), "contract", "expected payoff", "expected return", "premium"]
    note = "In the numeraire, by the economy's probabilities. The premium is over the interest rate."
    if is_tree and economy.long_lived.any():
        note += " A long-lived contract's payoff includes its next price."
    if not economy.consumption_today:
        note += (
            " With no goods today, today's premium is the expected payoff over that of a bond of equal cost, less 1."
        )
    return filled([Table("Returns", header, Rows(row, *markets.q.shape), note=note)])


def state_prices(economy: Economy, answer: Candidate) -> list[Table]:
    if (sigma := answer.sigma) is None:
        return []
    rows = Rows(lambda s: [economy.states[s], amount(float(sigma[s]))], len(sigma))
    note = "Where markets are incomplete, this is one of many that fit p and q."
    return filled([Table("State prices σ", ["state", "σ"], rows, note=note)])
