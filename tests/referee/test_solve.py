"""Results, limits, failures that explain themselves, and several equilibria."""

import json
import pickle

import numpy as np
import pytest

import geicheck
from geicheck import Economy, InputError

METHODS = ["walrasian", "mcp"]


def edited(name, **changes):
    return Economy.from_dict(geicheck.load(name).to_dict() | changes)


@pytest.mark.parametrize(("method", "work"), [("walrasian", "agent_solves"), ("mcp", "newton_steps")])
def test_a_result_is_plain_data_in_the_original_economys_terms(method, work):
    data = json.loads(json.dumps(geicheck.solve("bde", method).to_dict(), allow_nan=False))
    assert (data["format"], data["status"]) == (1, "equilibrium")
    assert set(data["errors"]) == {"goods", "signs", "budget", "optimality", "contracts", "pricing"}
    assert set(data["stats"]) == {"seconds", "iterations", "restarts", work}
    assert [row[0] for row in data["p"]] == [1] * 4
    np.testing.assert_allclose(np.sum(data["p_tilde"][1:], axis=0), data["q"])
    assert data["history"][-1]["error"] < data["history"][0]["error"]


@pytest.mark.parametrize("name", ["retention-revised", "schmedders-bad-prices"])
def test_a_result_saves_and_loads_without_loss(name, tmp_path):
    result = geicheck.solve(name, max_restarts=3)
    geicheck.save(result, tmp_path / "result.json")
    assert geicheck.load_result(tmp_path / "result.json").to_dict() == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_saved_status_is_not_taken_on_trust(tmp_path):
    data = geicheck.solve("bde").to_dict()
    data["agents"][0]["consumption"][0][0] *= 1.01
    (tmp_path / "result.json").write_text(json.dumps(data))
    loaded = geicheck.load_result(tmp_path / "result.json")
    assert loaded.status == "failed"
    assert "The file says 'equilibrium'" in loaded.message


def test_prices_alone_are_not_a_result(tmp_path):
    (tmp_path / "prices.json").write_text('{"p": [[1, 1]]}')
    with pytest.raises(InputError, match=r"prices\.json.*verify"):
        geicheck.load_result(tmp_path / "prices.json", "kehoe")


def test_a_result_cannot_be_changed_after_the_verdict():
    result = geicheck.solve("bde")
    for array in (result.p, result.q, result.sigma, result.agents[0].consumption):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_answer(method):
    first, second = (geicheck.solve("schmedders-bad-prices", method, seed=5, max_restarts=2) for _ in range(2))
    assert first.to_dict() | {"stats": None} == second.to_dict() | {"stats": None}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "advice"), [({"max_iterations": 2}, "--max-iterations"), ({"max_seconds": 1e-9}, "--max-seconds")]
)
def test_a_limit_ends_the_search_with_its_best_point(method, limit, advice):
    result = geicheck.solve("retention", method, **limit)
    assert result.status == "failed"
    assert advice in result.message
    assert result.stats["iterations"] <= 2
    assert len(result.agents) == 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bliss", [0.3, 0.9])
def test_satiation_is_named_as_the_cause(method, bliss):
    agents = geicheck.load("bde").to_dict()["agents"]
    agents[1]["utility"]["bliss"] = bliss
    result = geicheck.solve(edited("bde", agents=agents), method, max_restarts=3)
    assert result.status == "failed"
    assert "satiation. Try a higher `bliss` for 'B'" in result.message


def test_all_wrong_options_are_named_at_once():
    with pytest.raises(InputError) as caught:
        geicheck.solve("bde", seed=-1, tol=float("nan"), max_restarts=1.5)
    assert [problem.split(":")[0] for problem in caught.value.problems] == ["seed", "tol", "max_restarts"]


@pytest.mark.parametrize("options", [{"method": "simplex"}, {"backend": "ipopt"}, {"method": "mcp", "backend": "x"}])
def test_a_wrong_method_or_back_end_is_refused(options):
    with pytest.raises(InputError):
        geicheck.solve("bde", **options)


def test_the_interest_rate_comes_from_a_bond_or_a_portfolio_that_replicates_one():
    assert geicheck.solve("bde").interest_rate == pytest.approx(1 / 0.92035 - 1, abs=1e-5)
    assert geicheck.solve("xu-arrow").interest_rate == pytest.approx(16 / (5 + 4 * 5**0.5 + 17**0.5) - 1)
    assert geicheck.solve(edited("bde", contracts=[{"name": "forward", "delivery": [0, 1]}])).interest_rate is None


def test_all_three_equilibria_of_kehoe_are_found():
    found = geicheck.equilibria("kehoe")
    np.testing.assert_allclose([1 / result.p.sum() for result in found], [0.8871, 0.5, 0.1129], atol=5e-5)


def test_equilibria_that_differ_only_in_what_is_not_unique_are_merged():
    contracts = [{"name": "dear", "delivery": [1, 0], "issuing_cost": [5, 0]}, {"name": "forward", "delivery": [0, 1]}]
    assert len(geicheck.equilibria(edited("bde", contracts=contracts, storage=[1, 1]), starts=12)) == 1


def test_the_equilibria_do_not_depend_on_the_number_of_jobs():
    serial, parallel = (geicheck.equilibria("kehoe", starts=12, jobs=jobs) for jobs in (1, 2))
    assert [result.p.tolist() for result in serial] == [result.p.tolist() for result in parallel]
