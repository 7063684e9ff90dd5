"""What an audit shows besides its verdict."""

import json

import numpy as np
import pytest

from geicheck._audit import verify
from geicheck._cli.main import main
from geicheck._support.errors import InputError
from tests.verifier.builders import candidate, column, economy

BOX = economy([{"endowment": [3, 1]}, {"endowment": [1, 3]}], goods=2)


def test_a_full_result_is_judged_as_given(bde):
    assert verify("bde", bde).verdict == "equilibrium"
    data = bde.to_dict()
    data["agents"][0]["consumption"][1][0] *= 1.01
    audit = verify("bde", data)
    assert audit.verdict == "not-equilibrium"
    assert audit.agents[0].consumption[1, 0] == data["agents"][0]["consumption"][1][0]
    assert "the plans are wrong" in audit.message


def test_the_gain_from_reoptimising_is_a_share_of_consumption():
    report = verify(BOX, candidate(BOX)).to_dict()
    assert report["gains"] == pytest.approx([1 - 3**0.5 / 2] * 2)
    assert list(report["worst"]) == ["optimality"]
    assert report["nearest"]["distance"] == pytest.approx({"p": 0, "q": 0, "consumption": 0.4}, abs=1e-8)


def test_an_arbitrage_is_shown_as_a_portfolio(bde):
    audit = verify("bde", {"p": bde.p, "q": [0.9, 0.8]})
    report = json.loads(json.dumps(audit.to_dict(), allow_nan=False))
    income = np.vstack([[-0.9, -0.8], bde.p[1:]]) @ report["arbitrage"]["portfolio"]
    assert income.min() > -1e-12
    assert income.max() > 0.01
    assert report["errors"]["pricing"] > 1e-3
    assert report["gains"] == [None, None]
    assert "An arbitrage" in str(audit)


def test_an_arbitrage_that_yields_nothing_today_is_a_pricing_error_too():
    world = economy([{"endowment": [1]}], states=2, contracts=[[1], column(1, 2)])
    assert verify(world, {"p": column(1, 1, 1), "q": [1, 1]}).errors["pricing"] == pytest.approx(1 / 3)


def test_a_supplied_sigma_or_p_tilde_must_rationalise_q(bde):
    prices = {"p": bde.p, "q": bde.q}
    assert verify("bde", prices).to_dict()["sigma_fits"] is None
    assert verify("bde", prices | {"sigma": bde.sigma}).to_dict()["sigma_fits"] is True
    for extra in ({"sigma": bde.sigma * 1.01}, {"p_tilde": bde.p_tilde * [1, 1.01]}):
        report = verify("bde", prices | extra).to_dict()
        assert (report["verdict"], report["sigma_fits"], list(report["worst"])) == (
            "not-equilibrium",
            False,
            ["pricing"],
        )


def test_the_nearest_of_several_equilibria_is_the_one_compared():
    for share in (0.8871, 0.5, 0.1129):
        report = verify("kehoe", {"p": [[share, round(1 - share, 4)]]}).to_dict()
        assert report["nearest"]["distance"]["p"] < 1e-3
        assert report["rounding"]["p"]["matches"]


def test_without_an_equilibrium_there_is_no_distance():
    audit = verify("schmedders-bad-prices", {"p": [[1, 1]] * 4, "q": [1, 1]})
    assert audit.verdict == "not-equilibrium"
    assert audit.to_dict()["nearest"] is None
    assert "No equilibrium was found" in str(audit)


@pytest.mark.parametrize("price", [0, -1, 1e-300, 1e300])
def test_absurd_prices_get_a_verdict(price):
    audit = verify(BOX, {"p": [[1, price]]})
    assert json.loads(json.dumps(audit.to_dict(), allow_nan=False))["verdict"] == "not-equilibrium"
    assert "fails" in str(audit)


@pytest.mark.parametrize("tol", [0, -1, float("nan"), "tight"])
def test_a_bad_tolerance_is_an_input_error(tol):
    with pytest.raises(InputError, match="tol"):
        verify(BOX, {"p": [[1, 1]]}, tol)


def test_the_command_exits_with_the_verdict(bde, tmp_path, capsys):
    path = tmp_path / "prices.json"
    path.write_text(json.dumps({"p": bde.p.round(5).tolist(), "q": bde.q.round(5).tolist()}))
    assert main(["verify", "bde", str(path), "--tol", "1e-3", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "equilibrium"
    assert main(["verify", "bde", str(path)]) == 1
    assert "Rounding or error?" in capsys.readouterr().out
    assert main(["verify", "bde", str(tmp_path / "absent.json")]) == 2
