"""Candidates for trees, firms, and economies without consumption today."""

import csv
import io
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._core.candidate import Candidate, Plan
from geicheck._files import grids
from geicheck._files.candidates import read_claim
from geicheck._files.templates import SUFFIXES, template
from geicheck._files.writing import to_json, to_toml
from geicheck._parsing.findings import Findings
from geicheck._support.errors import InputError
from tests.files.candidates import NO_TODAY, TREE, as_csv, as_workbook, saved, some_candidate

CASES = Path(__file__).parents[1] / "cases"


def problem(data, economy=TREE):
    with pytest.raises(InputError) as caught:
        read_claim(economy, data)
    [only] = caught.value.problems
    return only


@pytest.mark.parametrize("economy", [TREE, NO_TODAY], ids=["tree", "no today"])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_filled_template_is_read_back(economy, suffix, tmp_path):
    expected, blank, path = some_candidate(economy).to_dict(), template(economy, suffix), tmp_path / f"filled{suffix}"
    tables = expected | expected["agents"][0] | expected["firms"][0]
    if suffix in (".csv", ".xlsx"):
        is_csv = suffix == ".csv"
        header, *rows = csv.reader(io.StringIO(blank)) if is_csv else grids.read_workbook(blank, Findings())[0].rows
        columns = {"grain": 0, "wine": 1, "bond": 0, "vine": 1, "brew": 0}
        rows = [
            [*row[:4], tables[row[0]][economy.nodes.index(row[2])][columns[row[3]]]]
            for row in rows
            if row[0] != "p_tilde"
        ]
        assert {row[2] for row in rows if row[0] == "q_by_node"} == {"today", "u", "d"}
        path.write_bytes(as_csv([header, *rows]).encode() if is_csv else saved(as_workbook([header, *rows])))
    else:
        data = json.loads(blank) if suffix == ".json" else tomllib.loads(blank)
        assert "expected prices" in problem(data, economy)
        for part in (data, *data["agents"], *data["firms"]):
            part |= {key: tables[key] for key in part.keys() & tables.keys() - {"name", "agents", "firms", "p_tilde"}}
        path.write_text((to_json if suffix == ".json" else to_toml)(data))
    assert read_claim(economy, path).candidate.to_dict() == expected


def test_a_contract_both_bought_and_sold_at_a_later_node_is_kept():
    ones = np.ones((7, 2))
    plan = Plan.from_nodes(TREE, "Ann", ones, ones, ones[:, :1], 3 * ones, ones)
    read = read_claim(TREE, Candidate.from_nodes(TREE, ones, ones, None, [plan], ones[None])).candidate
    assert read.plans[0].short_by_node[:, 0].tolist() == [1, 1, 0, 1, 0, 0, 0]


def test_each_node_may_have_its_own_unit_and_settled_rows_may_be_left_out():
    for economy in (TREE, NO_TODAY):
        candidate, units = some_candidate(economy), np.arange(2.0, 9)[:, None]
        p, q = (candidate.p * units)[1 - economy.consumption_today :], candidate.q_by_node * units
        read = read_claim(economy, {"p": p, "q_by_node": q[economy.tree.inner]}).candidate
        assert (read.p.tolist(), read.q_by_node.tolist()) == (candidate.p.tolist(), candidate.q_by_node.tolist())


def test_state_prices_give_the_stated_prices_of_the_lucas_tree():
    economy = geicheck.load(CASES / "trees" / "lucas.toml")
    [stated] = json.loads((CASES / "trees" / "lucas.json").read_text())["equilibria"]
    p_tilde = economy.agents[0].weights[:, None] / stated["consumption"][0]
    assert read_claim(economy, {"p_tilde": 3 * p_tilde}).candidate.q_by_node == pytest.approx(
        np.array(stated["q_by_node"])
    )


def test_on_a_tree_a_sheet_may_name_the_node_beside_q(tmp_path):
    rows = [["p", "", node, good, 1] for node in TREE.nodes for good in TREE.goods]
    rows += [["q", "", node, item, 2 + len(node)] for node in ("", "u", "d") for item in ("bond", "vine")]
    (tmp_path / "prices.csv").write_text(as_csv([grids.HEADER, *rows]))
    assert read_claim(TREE, tmp_path / "prices.csv").candidate.q_by_node[:, 1].tolist() == [2, 3, 0, 3, 0, 0, 0]


def test_no_number_of_a_claim_is_dropped():
    whole = some_candidate(TREE).to_dict()
    [plan], ones = whole["agents"], [[1, 1]] * 7
    claim = read_claim(TREE, whole | {"q": [2 * price for price in whole["q"]]})
    assert claim.mismatch == 0.5 and "q contradicts q_by_node" in claim.mismatch_message
    assert "expected 0 at node 'uu', which has no later node" in problem(whole | {"q_by_node": ones})
    assert "'q_by_node' is missing" in problem(whole | {"q_by_node": None})
    assert "firms: is missing" in problem(whole | {"firms": None})
    assert "expected the economy's order" in problem(whole | {"nodes": whole["nodes"][::-1]})
    for change, expected in [
        ({"long": [50, 0]}, "expected today's position by node"),
        ({"activities": [50]}, "expected today's row of `activities_by_node`"),
        ({"portfolio_by_node": None}, "portfolio_by_node: is missing"),
        ({"activities_by_node": None}, "`activities` are only today's"),
    ]:
        assert expected in problem(whole | {"agents": [plan | change]})
    assert "today's numeraire, the contract 'bond'" in problem({"p": ones, "q_by_node": [[0, 1]] * 3}, NO_TODAY)


def test_portfolios_alone_are_by_node():
    whole = some_candidate(TREE).to_dict()
    portfolio = whole["agents"][0]["portfolio_by_node"]
    claim = read_claim(TREE, whole | {"agents": [{"portfolio_by_node": portfolio}]})
    assert (claim.candidate.plans, claim.portfolios.tolist()) == ((), [portfolio])
