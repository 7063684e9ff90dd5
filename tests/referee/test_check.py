"""The verdict on the two methods, and the comparison with published values."""

import json
from functools import cache

import numpy as np
import pytest

import geicheck
from geicheck import _mcp, _walrasian
from geicheck._core.candidate import Candidate
from geicheck._referee import Settings, cross_check

AGREEING = ["bde", "schmedders-endowments", "retention", "retention-revised", "kubler-two-assets", "xu-arrow"]
checked = cache(geicheck.check)


def stuck(economy, search, *_):
    """A solver that hands in the endowments at prices of one."""
    for _ in search.attempts():
        prices = Candidate(np.ones(economy.endowments.shape[1:]), np.full(len(economy.contracts), 1.0))
        yield Candidate(prices.p, prices.q, None, _walrasian.demand(economy, prices))


def published(name):
    return {source["label"]: source for source in checked(name).to_dict()["published"]}


@pytest.mark.parametrize("name", AGREEING)
def test_the_methods_agree(name):
    walrasian, mcp = checked(name).results.values()
    assert checked(name).verdict == "agree"
    assert max(*walrasian.errors.values(), *mcp.errors.values()) <= 1e-9
    np.testing.assert_allclose(walrasian.p, mcp.p, rtol=0, atol=1e-7)
    np.testing.assert_allclose(walrasian.q, mcp.q, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", sorted(set(AGREEING) - {"retention"}))
def test_the_accurate_sources_match_to_their_precision(name):
    """Each of these economies lists its accurate source last."""
    assert list(published(name).values())[-1]["matches"]


def test_a_published_value_that_is_off_is_shown_with_its_gap():
    (rate,) = (gap for gap in published("bde")["DW"]["gaps"] if gap["quantity"] == "interest %")
    assert (rate["printed"], rate["matches"]) == (7.18, False)
    assert rate["gap"] == pytest.approx(8.654 - 7.18, abs=2e-3)
    assert "7.18" in str(checked("bde"))


def test_a_source_that_prints_another_equilibrium_is_not_called_wrong():
    sources = published("kehoe").values()
    assert [source["matches"] for source in sources] == [True] * 3
    assert sum(source["other_equilibrium"] for source in sources) == 2


def test_bad_prices_are_a_pseudo_equilibrium():
    found = geicheck.check("schmedders-bad-prices", max_restarts=2)
    assert found.verdict == "pseudo-equilibrium"
    assert not found.passed
    for result in found.results.values():
        drop = result.to_dict()["rank_drop"]
        assert (result.status, drop["rank"], drop["generic_rank"]) == ("pseudo-equilibrium", 1, 2)
        np.testing.assert_allclose([*result.p.flat, *result.q], 1, atol=1e-7)
        np.testing.assert_allclose(drop["transfers"][0], [1.5, 1, 0.5], atol=1e-7)


def test_two_equilibria_are_no_disagreement():
    starts = {
        method: Candidate(np.array([[1, price]]), np.zeros(0)) for method, price in [("walrasian", 0.1), ("mcp", 8)]
    }
    found = cross_check(geicheck.load("kehoe"), Settings(), starts)
    assert (found.verdict, found.passed) == ("multiple-equilibria", True)


def test_an_answer_that_the_other_method_does_not_confirm_is_a_disagreement(monkeypatch):
    low, high = (geicheck.solve("kehoe", start={"p": [[1, price]]}) for price in (0.1, 8))
    monkeypatch.setattr(_walrasian, "candidates", lambda *_: iter([low._candidate]))
    monkeypatch.setattr(_mcp, "candidates", lambda *_: iter([high._candidate]))
    found = geicheck.check("kehoe")
    assert found.verdict == "one-failed"
    assert "disagree" in found.message


def test_one_method_never_stands_in_for_the_other(monkeypatch):
    monkeypatch.setattr(_mcp, "candidates", stuck)
    found = geicheck.check("bde", max_restarts=1)
    assert found.verdict == "one-failed"
    assert [result.status for result in found.results.values()] == ["equilibrium", "failed"]


def test_when_both_fail_each_says_why():
    found = geicheck.check("retention", max_iterations=1)
    assert found.verdict == "failed"
    assert found.message.count("--max-iterations") == 2
    json.dumps(found.to_dict(), allow_nan=False)


def test_what_is_not_unique_is_no_disagreement():
    data = geicheck.load("schmedders-endowments").to_dict()
    data["contracts"] += [
        {"name": "twin", "delivery": [2, 0]},
        {"name": "dear", "delivery": [[1, 0], [0, 0], [0, 0]], "issuing_cost": [5, 0]},
    ]
    found = geicheck.check(geicheck.Economy.from_dict(data))
    assert found.verdict == "agree"
    assert max(found.differences.values()) < 1e-7
    assert "(dear)" in str(found.to_dict()["not_unique"])
    assert found.to_dict()["published"] == []


def two_goods(*agents):
    agents = [{"name": name, "endowment": owned, "utility": utility} for name, owned, utility in agents]
    return geicheck.Economy.from_dict({"goods": ["x", "y"], "agents": agents})


def test_two_points_of_a_continuum_are_no_disagreement():
    leontief = {"formula": "min(x, y)"}
    found = geicheck.check(two_goods(("a", [2, 0], leontief), ("b", [0, 2], leontief)))
    assert found.passed, found.message
    assert "curve of prices" in str(found).replace("\n", " ")


def test_every_verdict_says_when_it_rests_on_assumed_concavity(cli, tmp_path):
    assumed = {"formula": "log(x) + log(y) - 0.01 * x * log(x)", "assume_concave": True}
    economy = two_goods(("a", [2, 1], assumed), ("b", [1, 2], {"shares": [1, 1]}))
    assert economy.agents[0].utility.concavity == "assumed"
    path, result = tmp_path / "economy.json", tmp_path / "result.json"
    geicheck.save(economy, path)
    commands = [
        ["solve", path, "--out", result],
        ["check", path],
        ["check", path, path],
        ["verify", path, result],
        ["equilibria", path, "--starts=1"],
        ["report", path],
        ["sweep", path, "--vary=agents.b.count=1"],
    ]
    for command in commands:
        assert "assume_concave" in cli(*command)[1], command
    for command in (commands[4], commands[5], commands[6]):
        output = cli(*command, "--format=json")[1]
        assert (json.loads(output)["format"], "assume_concave" in output) == (2, True)
