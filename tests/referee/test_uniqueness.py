"""Every command marks what is not unique at an equilibrium, with its range, and nothing else."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._verifier import judge

ECONOMIES = Path(__file__).parents[1] / "cases" / "verdicts"
LOAN, OIL = ECONOMIES / "loan-ties-with-storage.toml", ECONOMIES / "oil.toml"


def edited(source, **changes):
    return geicheck.Economy.from_dict(geicheck.load(source).to_dict() | changes)


def oil(issuing_cost):
    bond, future = geicheck.load(OIL).to_dict()["contracts"]
    return edited(OIL, contracts=[bond, future | {"issuing_cost": [issuing_cost, 0]}])


def ranges(result):
    return {each["label"]: each for each in result._remarks["ranges"]}


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_an_untraded_costly_contract_has_the_prices_that_the_verifier_accepts(method):
    result = geicheck.solve(oil(0.02), method)
    assert list(ranges(result)) == ["q[oil future]"]
    low, high = (ranges(result)["q[oil future]"][end] for end in ("low", "high"))
    assert (low, high) == pytest.approx((0.923232, 0.937712), abs=1e-6)
    for price, accepted in [(low - 1e-5, False), (low, True), (0.9352, True), (high, True), (high + 1e-5, False)]:
        moved = replace(result._candidate, q=np.array([result.q[0], price]), sigma=None)
        assert judge(result.economy, moved, 1e-9).accepted == accepted


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_a_loan_that_ties_with_storage_has_its_closed_form_range(method):
    found = ranges(geicheck.solve(LOAN, method))
    needed, saved = 1 / 1.05 / 1.95, 1.5 * 0.95 / 1.95
    assert set(found) == {"z[borrower,loan]", "z[lender,loan]", "w[borrower,today,c]", "w[lender,today,c]"}
    assert found["z[lender,loan]"]["value_today"] == pytest.approx([needed, saved])
    assert [found["w[borrower,today,c]"][end] for end in ("low", "high")] == pytest.approx([0, saved - needed])


def test_redundant_contracts_are_marked_and_the_others_are_not():
    contracts = [*geicheck.load("bde").to_dict()["contracts"], {"name": "twin", "delivery": [2, 0]}]
    found = ranges(geicheck.solve(edited("bde", contracts=contracts)))
    assert {each["names"][1] for each in found.values()} == {"bond", "twin"}


@pytest.mark.parametrize(
    "economy",
    [
        oil(0.001),
        edited(LOAN, storage=[0.5]),
        edited(LOAN, contracts=[], agents=geicheck.load(LOAN).to_dict()["agents"][1:]),
    ],
    ids=["a costly contract that is traded", "storage that does not pay", "storage that ties with nothing"],
)
def test_what_is_unique_is_not_marked(economy):
    result = geicheck.solve(economy)
    assert (result.status, ranges(result)) == ("equilibrium", {})
    assert "unique" not in str(result)


@pytest.mark.parametrize(
    "command",
    [["solve"], ["check"], ["equilibria", "--starts=2"], ["report"], ["sweep", "--vary=agents.lender.discount=0.95"]],
    ids=lambda command: command[0],
)
def test_every_command_gives_the_range(cli, command):
    for format, wanted in [("text", "0.512821"), ("csv", "0.51282"), ("json", "0.51282")]:
        status, output, _ = cli(*command, LOAN, "--format", format)
        assert (status, wanted in output) == (0, True)
    assert json.loads(output)


@pytest.mark.parametrize(
    ("economy", "label", "ends"),
    [(oil(0.02), "q[oil future]", (0.923232, 0.937712)), (LOAN, "z[lender,loan]", (0.512821, 0.767308))],
)
def test_verify_gives_the_range_for_rounded_prices_and_reads_its_own_json(economy, label, ends):
    result = geicheck.solve(economy)
    audit = geicheck.verify(economy, {"p": result.p.round(8), "q": result.q.round(8)})
    (found,) = [each for each in audit.to_dict()["ranges"] if each["label"] == label]
    assert (found["low"], found["high"]) == pytest.approx(ends, abs=1e-6)
    assert f"{ends[1]:.6f}" in str(audit)
    assert geicheck.verify(economy, audit.to_dict()).verdict == "equilibrium"


def test_a_report_gives_the_range_of_a_price_and_ends_its_iterations_at_the_result():
    made = geicheck.report(oil(0.02))
    assert "0.937712" in str(made)
    result = made._analyses[0].check.results["walrasian"]
    last = {"p_tilde": result.history[-1].p_tilde}
    assert geicheck.verify(result.economy, last).to_dict()["arbitrage"] is None


def test_a_sweep_marks_just_the_points_at_which_the_price_is_open():
    table = geicheck.sweep(OIL, {"contracts.oil future.issuing_cost.food": [0.001, 0.02]})
    assert list(table["not_unique"]) == ["", "q[oil future] from 0.923232 to 0.937712"]


@pytest.mark.parametrize("method", ["walrasian", "mcp"])
def test_the_history_ends_at_the_results_modified_prices(method):
    result = geicheck.solve(OIL, method)
    np.testing.assert_array_equal(result.history[-1].p_tilde, result.p_tilde)


@pytest.mark.parametrize("command", [["solve"], ["check"], ["sweep", "--vary=agents.lender.discount=0.95"]])
def test_the_interest_rate_is_printed_in_per_cent(cli, command):
    assert "5.0000%" in cli(*command, LOAN)[1]


def test_methods_agree_on_different_consumption_if_agents_are_indifferent_and_it_is_marked():
    utility = {"shares": [1], "retention": "joint", "retention_weight": 1}
    agents = [{"name": name, "endowment": [owned], "utility": utility} for name, owned in (("a", 1), ("b", 2))]
    checked = geicheck.check(geicheck.Economy.from_dict({"goods": ["x"], "agents": agents}))
    assert (checked.verdict, checked.differences["consumption"] > 0.01) == ("agree", True)
    found = ranges(checked.results["mcp"])["c[b,today,x]"]
    assert (found["low"], found["high"]) == pytest.approx((0, 2))
