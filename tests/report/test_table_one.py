"""The paper's Table 1 comes back from its printed prices, and a misprint would not."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import geicheck
from geicheck._files.published import reference
from geicheck._report.columns import Column
from geicheck._report.rounding import published_tables, recompute
from geicheck._tables.cells import digits

BLOCKS = {source.label: source for source in reference("bde").published if source.excess_supply}
CELLS = {"consumption": 16, "excess_supply": 8, "portfolios": 4, "contract_excess": 2, "q": 2}


def recomputed(source):
    economy = geicheck.load("bde")
    return recompute(economy, *published_tables(economy, source))


@pytest.fixture(scope="module")
def table():
    return {label: recomputed(source) for label, source in BLOCKS.items()}


@pytest.fixture(scope="module")
def frames():
    return geicheck.report("bde").to_frames()


@pytest.mark.parametrize("label", ["Ma", "BDE", "DW"])
@pytest.mark.parametrize("quantity", CELLS)
def test_every_cell_comes_back_within_rounding(table, label, quantity):
    found, printed = table[label], getattr(BLOCKS[label], quantity).values
    assert printed.size == CELLS[quantity]
    for cell in np.ndindex(printed.shape):
        assert abs(found.recomputed[quantity][cell] - printed[cell]) <= found.explained[quantity][cell], cell


@pytest.mark.parametrize(("label", "goods", "contracts"), [("Ma", 5e-3, 0.1), ("BDE", 5e-3, 0.1), ("DW", 1e-3, 0.01)])
def test_rounding_explains_little(table, label, goods, contracts):
    """A lax bound would let the test above pass whatever the demands."""
    explained = table[label].explained
    assert max(explained["consumption"].max(), explained["excess_supply"].max()) < goods
    assert max(explained["portfolios"].max(), explained["contract_excess"].max()) < contracts


def test_the_bound_covers_any_prices_that_round_to_the_printed_ones(table):
    source, rng = BLOCKS["Ma"], np.random.default_rng(0)
    prices = source.p_tilde
    for _ in range(10):
        moved = prices.values + prices.allowance * rng.choice([-0.99, 0.99], prices.values.shape)
        exact = recomputed(replace(source, p_tilde=replace(prices, values=moved, allowance=0 * moved)))
        for name, values in exact.recomputed.items():
            assert np.all(abs(values - table["Ma"].recomputed[name]) <= table["Ma"].explained[name])


def test_a_misprint_is_marked_and_nothing_else():
    source = BLOCKS["DW"]
    values = source.consumption.values.copy()
    values[1, 2, 0] += 0.003
    marks = recomputed(replace(source, consumption=replace(source.consumption, values=values))).unexplained
    assert np.argwhere(marks.pop("consumption")).tolist() == [[1, 2, 0]]
    assert not any(each.any() for each in marks.values())


def test_the_report_has_a_block_for_each_source(frames):
    goods, contracts = frames["Allocations, markets and prices"], frames["Allocations, markets and prices (2)"]
    labels = ["Ma", "BDE", "DW", "Deride, later", "walrasian", "mcp", "equilibrium (proved)"]
    assert list(goods.columns) == [(label, name) for label in labels for name in ("A", "B", "ES", "p̃")]
    assert goods.loc["today, good1", ("DW", "ES")] == pytest.approx(0.069, abs=1e-3)
    assert contracts.loc["forward", ("mcp", "A")] == pytest.approx(10.96191, abs=5e-6)
    rates = frames["Spot prices, contract prices and the interest rate"].loc["interest rate, %"]
    assert (rates["DW"], round(rates["equilibrium (proved)"], 2)) == (7.18, 8.65)


def test_every_digit_of_the_equilibrium_s_block_is_proved(frames):
    enclosure = geicheck.prove("bde", digits=30).enclosure
    goods, contracts = (
        frames[f"Allocations, markets and prices{part}"]["equilibrium (proved)"] for part in ("", " (2)")
    )
    columns = [(goods["p̃"], enclosure["p_tilde"], 6), (contracts["q"], enclosure["q"], 6)]
    for agent in enclosure["agents"]:
        columns += [(goods[agent["name"]], agent["consumption"], 5), (contracts[agent["name"]], agent["portfolio"], 5)]
    for shown, intervals, decimals in columns:
        for value, ends in zip(shown, np.reshape(intervals, (-1, 2)), strict=True):
            assert {round(Decimal(end), decimals) for end in ends} == {Decimal(repr(value))}
    assert not goods["ES"].any() and not contracts["EC"].any()


@pytest.mark.parametrize(
    ("value", "radius", "shown"), [(0.12, 1e-9, "0.12"), (0.125, 1e-9, "0.125"), (0.12, 0.01, None)]
)
def test_an_undecided_digit_is_never_shown_as_proved(value, radius, shown):
    cell = Column("", {"q": np.array([value])}, 2, {"q": np.array([radius])}).cell("q", (0,), {"q": 1.0})
    assert (cell and digits(cell)) == shown
