"""The bundled economies, against values that are known without the prover."""

import json
import pickle
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import geicheck
from geicheck._proof import attempts
from tests.proof.economies import holds, intervals

SOLVABLE = ["bde", "schmedders-endowments", "retention", "retention-revised", "kubler-two-assets", "xu-arrow"]


@pytest.mark.parametrize("name", SOLVABLE)
def test_enclosures_are_narrow_and_hold_a_point_that_the_verifier_accepts(name):
    proof = geicheck.prove(name)
    assert proof.verdict == "proved"
    enclosure = json.loads(json.dumps(proof.to_dict(), allow_nan=False))["enclosure"]
    assert all(0 <= high - low < 1e-12 for low, high in intervals([enclosure["p"], enclosure["q"]]))

    def middle(part):
        return np.mean(part, axis=-1).tolist()

    plans = [
        {key: middle(plan[key]) for key in ("consumption", "retention", "portfolio")} for plan in enclosure["agents"]
    ]
    centre = {key: middle(enclosure[key]) for key in ("p", "q", "sigma")} | {"agents": plans}
    assert geicheck.verify(name, centre, tol=1e-9).verdict == "equilibrium"

    finer = geicheck.prove(name, centre, digits=30).enclosure
    assert all(0 <= Fraction(high) - Fraction(low) < Fraction(1, 10**30) for low, high in intervals(finer))
    if any("swap" in choice for choice in proof.to_dict()["choices"]):
        # Each proof picks its own plans from a continuum, which shares only its prices.
        enclosure, finer = ({key: each[key] for key in each if key != "agents"} for each in (enclosure, finer))
    for coarse, (low, high) in zip(intervals(enclosure), intervals(finer), strict=True):
        assert Fraction(coarse[0]) <= Fraction(high) and Fraction(low) <= Fraction(coarse[1])


def test_fifty_digits_of_xus_closed_form():
    (first, second) = geicheck.prove("xu-arrow", digits=50).enclosure["q"]
    with localcontext(prec=100):
        assert holds(first, (1 + Decimal(5).sqrt()) / 4)
        assert holds(second, (1 + Decimal(17).sqrt()) / 16)
        assert not holds(first, (1 + Decimal(5).sqrt()) / 4 + Decimal("1e-50"))


def test_the_interest_rate_of_bde_is_that_of_its_bond():
    enclosure = geicheck.prove("bde").enclosure
    assert enclosure["interest_rate"] == pytest.approx([1 / 0.92035 - 1] * 2, abs=1e-5)


def kehoe_excess_demand(price):
    """For good 0, when good 1 costs `price`."""
    root = price ** Decimal("0.8")
    return 4 * (12 + price) / (4 + root) + (1 + 12 * price) / (1 + 4 * root) - 13


@pytest.mark.parametrize("published", [[0.8871, 0.1129], [0.5, 0.5], [0.1129, 0.8871]])
def test_each_equilibrium_of_kehoe_brackets_a_change_of_sign(published):
    proof = geicheck.prove("kehoe", {"p": [published], "q": []}, digits=30)
    low, high = map(Decimal, proof.enclosure["p"][0][1])
    assert float(low) == pytest.approx(published[1] / published[0], rel=1e-3)
    with localcontext(prec=80):
        assert high - low < Decimal("1e-30")
        assert kehoe_excess_demand(low) * kehoe_excess_demand(high) <= 0
    assert 0 < proof.radius < 0.8  # the nearest other equilibrium is 87% away


@pytest.mark.parametrize("spread", [0, 1e-9, 1e-5, -1e-3, 0.1])
@pytest.mark.parametrize("with_plans", [False, True])
def test_nothing_is_proved_where_there_is_no_equilibrium(spread, with_plans):
    """Prices `spread` apart and positions of 1/spread nearly deliver the pseudo-equilibrium's transfers."""
    candidate = {"p": [[1, 1], [1, 1 + spread], [1, 1], [1, 1 - spread]], "q": [1, 1]}
    if with_plans:
        forward = 0.5 / (spread or 1)
        candidate["agents"] = [
            {"consumption": [[0.75, 2.25]] * 4, "portfolio": [1 - forward, forward]},
            {"consumption": [[2.25, 0.75]] * 4, "portfolio": [forward - 1, -forward]},
        ]
    proof = geicheck.prove("schmedders-bad-prices", candidate)
    assert (proof.verdict, proof.enclosure, proof.radius) == ("not-proved", None, None)


def test_a_pseudo_equilibrium_is_named_as_the_reason(monkeypatch):
    # There is no equilibrium for restarts to find.
    monkeypatch.setattr(attempts, "solve", partial(geicheck.solve, max_restarts=0))
    proof = geicheck.prove("schmedders-bad-prices")
    assert proof.verdict == "not-proved"
    assert "pseudo-equilibrium" in proof.reason


def test_a_proof_survives_pickling():
    proof = geicheck.prove("xu-arrow", digits=25)
    assert pickle.loads(pickle.dumps(proof)).to_dict() == proof.to_dict()
