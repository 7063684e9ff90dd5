"""What a user hands in, and what comes back."""

import json
import sys

import numpy as np
import pytest

from geicheck import InputError, prove, solve
from geicheck._cli.main import main
from geicheck._planted import FAMILIES, plant
from tests.proof.economies import agent, contract, economy


def test_a_rough_candidate_is_told_how_far_off_it_is():
    proof = prove("kehoe", {"p": [[1, 8]], "q": []})
    assert proof.verdict == "proved"
    assert proof.candidate_distance == pytest.approx(8 / proof.enclosure["p"][0][1][0] - 1)
    assert "differs from it by a relative 0.018, most in the price of good1" in str(proof).replace("\n", " ")


def test_a_candidate_far_from_any_equilibrium_is_not_endorsed():
    proof = prove("xu-arrow", {"p": [[1]] * 3, "q": [0.4, 0.4]})
    assert (proof.verdict, proof.enclosure) == ("not-proved", None)
    assert proof.candidate_distance == pytest.approx(0.506, abs=1e-3)


def test_right_prices_do_not_excuse_wrong_plans():
    result = solve("bde").to_dict()
    result["agents"][0]["consumption"][2][1] *= 2
    proof = prove("bde", result)
    assert proof.verdict == "not-proved"
    assert "A's consumption of good1 (s2)" in proof.reason


@pytest.mark.parametrize("size", [0, -1, 1e-300, 1e300])
def test_absurd_plans_get_a_verdict(size):
    subject, planted = plant("mixed", 2)
    candidate = planted.to_dict()
    for plan in candidate["agents"]:
        plan.update({key: np.full_like(value, size).tolist() for key, value in plan.items() if key != "name"})
    assert prove(subject, candidate).verdict == "not-proved"


@pytest.mark.parametrize("family", FAMILIES)
def test_planted_equilibria_are_enclosed(family):
    proofs = [(prove(*planted), planted[1]) for planted in (plant(family, seed) for seed in range(3))]
    proved = [(proof, planted) for proof, planted in proofs if proof.verdict == "proved"]
    assert len(proved) >= 2  # a family may plant plans that are not unique
    for proof, planted in proved:
        assert np.mean(proof.enclosure["p"], axis=-1) == pytest.approx(planted.p, rel=1e-7)


def test_an_economy_that_is_too_large_is_turned_down():
    proof = prove(economy(agent([1]), states=700))
    assert proof.verdict == "not-proved"
    assert "too large" in proof.reason


@pytest.mark.parametrize("digits", [0, -3, 1001, 2.5, "30", True])
def test_digits_must_be_a_sensible_whole_number(digits):
    with pytest.raises(InputError, match="digits"):
        prove("xu-arrow", digits=digits)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(InputError, match=r"\[prove\]"):
        prove("xu-arrow")


def test_the_command_prints_only_proved_digits(capsys):
    assert main(["prove", "xu-arrow", "--digits", "30"]) == 0
    assert "0.809016994374947424102293417183" in capsys.readouterr().out


@pytest.mark.parametrize("flag", [[], ["--candidate"]])
@pytest.mark.parametrize(("price", "status", "verdict"), [(1, 0, "proved"), (3, 1, "not-proved")])
def test_the_command_takes_a_candidate_either_way(tmp_path, capsys, flag, price, status, verdict):
    path = tmp_path / "candidate.json"
    path.write_text(json.dumps({"p": [[1, price]], "q": []}))
    assert main(["prove", "kehoe", *flag, str(path), "--format", "json"]) == status
    assert json.loads(capsys.readouterr().out)["verdict"] == verdict


def test_the_command_refuses_two_candidates(capsys):
    assert main(["prove", "kehoe", "one.json", "--candidate", "two.json"]) == 2
    assert "once" in capsys.readouterr().err


def test_the_command_cuts_long_tables_and_lists_unless_it_is_verbose(tmp_path, capsys):
    """Nobody may sell the bond, so its price is a choice at each of 15 nodes."""
    chain = {"transition": [[0.5, 0.5]] * 2, "start": "s1", "periods": 5}
    subject = economy(agent([1]), agent([2]), states=2, contracts=[contract("bond", [1], min_holding=0)], **chain)
    (path := tmp_path / "tree.json").write_text(json.dumps(subject.to_dict()))
    assert main(["prove", str(path)]) == 0
    brief = capsys.readouterr().out
    assert "Not shown" in brief and "And 3 more" in brief
    assert main(["prove", str(path), "--verbose"]) == 0
    whole = capsys.readouterr().out
    assert "Not shown" not in whole and whole.count("is not traded") == 15
