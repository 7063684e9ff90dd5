"""The same model through the interior-point solver, and through PATH's protocol."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck import InputError, _mcp, _planted, load
from geicheck._core.search import Limits, Search
from geicheck._mcp.numerics import newton
from geicheck._mcp.numerics.nl import SolFile
from tests.mcp.nl_files import steepest_slope
from tests.mcp.solving import CASES, solve


@pytest.fixture
def no_newton(monkeypatch):
    """The embedded solver must not help another back end."""
    monkeypatch.delattr(newton, "iterate")


@pytest.fixture
def fake_path(tmp_path, monkeypatch, no_newton):
    if os.name == "nt":
        pytest.skip("the fake pathampl is a shell script")
    program = tmp_path / "pathampl"
    command = shlex.join([sys.executable, str(Path(__file__).with_name("fake_pathampl.py"))])
    program.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))

    def run(mode, name="bde", **options):
        monkeypatch.setenv("FAKE_PATH", mode)
        return geicheck.solve(name, "mcp", backend="path", max_restarts=0, **options)

    return run


@pytest.mark.parametrize(
    "name", ["bde", "schmedders-endowments", "retention", "retention-revised", "kubler-two-assets", "xu-arrow"]
)
def test_the_interior_point_solver_reaches_the_same_equilibrium_alone(name, request):
    expected, _ = solve(load(name))
    request.getfixturevalue("no_newton")
    candidate, search = solve(load(name), "ipopt")
    np.testing.assert_allclose(candidate.p, expected.p, rtol=1e-8)
    np.testing.assert_allclose(candidate.q, expected.q, rtol=1e-8)
    assert search.newton_steps > 0


@pytest.mark.parametrize("family", ["production", "issuing-costs"])
def test_the_interior_point_solver_handles_corners_and_a_start_without_plans(family, no_newton):
    planted, truth = _planted.plant(family, 0, 2, 2, 3, 2)
    result = geicheck.solve(planted, "mcp", {"p": truth.p, "q": truth.q}, backend="ipopt")
    assert result.status == "equilibrium"
    np.testing.assert_allclose(result.p, truth.p, rtol=1e-7)


def test_the_interior_point_solver_finds_a_pseudo_equilibrium(no_newton):
    result = geicheck.solve("schmedders-bad-prices", "mcp", backend="ipopt", max_restarts=0)
    assert result.status == "pseudo-equilibrium"


def test_without_ipopt_the_result_says_that_pounce_ran(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "The back end was POUNCE" in geicheck.solve(CASES / "utility/cvar.toml", "mcp", backend="ipopt").message


@pytest.mark.skipif(shutil.which("ipopt") is None, reason="Ipopt is not installed")
@pytest.mark.parametrize("name", ["utility/cvar", "markets/shoven-whalley", "trees/uneven"])
def test_the_real_ipopt_runs_where_it_is_installed_and_is_named(name, no_newton, capfd):
    result = geicheck.solve(CASES / f"{name}.toml", "mcp", backend="ipopt")
    assert result.status == "equilibrium"
    assert "The back end was Ipopt 3." in result.message
    assert result.stats["newton_steps"] > 0
    assert capfd.readouterr() == ("", "")


def test_the_interior_point_solver_prints_nothing():
    # Its log level is fixed on import, so this needs a process of its own.
    script = (
        "import geicheck, geicheck._planted as planted\n"
        "for seed in range(3): geicheck.solve(planted.plant('retention-joint', seed)[0], 'mcp', backend='ipopt')"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def test_without_path_the_message_says_how_to_get_it(monkeypatch, tmp_path, cli):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, out, err = cli("solve", "bde", "--backend", "path")
    assert (status, out) == (2, "")
    assert "pathampl" in err
    assert "https://" in err


def test_a_solution_from_pathampl_is_read_back_and_verified(fake_path, capfd):
    result = fake_path("solve")
    assert result.status == "equilibrium"
    np.testing.assert_allclose(result.q, [0.92035, 0.66012], atol=5e-6)
    assert result.stats["newton_steps"] == 7
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("mode", ["limit", "nan"])
def test_a_failure_status_is_passed_on(fake_path, mode):
    result = fake_path(mode)
    assert result.status == "failed"
    assert "status 400" in result.message
    assert "Major iteration limit" in result.message


def test_a_claim_of_success_is_not_believed(fake_path):
    assert fake_path("lie", "xu-arrow").status == "failed"


@pytest.mark.parametrize(("mode", "said"), [("crash", "licence expired"), ("empty", "Major iteration limit")])
def test_a_run_without_an_answer_is_an_error_that_quotes_the_program(fake_path, mode, said):
    with pytest.raises(InputError, match=said):
        fake_path(mode)


def test_pathampl_is_stopped_at_the_time_limit(fake_path):
    result = fake_path("hang", max_seconds=1)
    assert result.status == "failed"
    assert "time limit" in result.message


@pytest.mark.parametrize("seconds", [1e7, 1e300, float("inf")])
@pytest.mark.parametrize("backend", ["path", "ipopt"])
def test_a_time_limit_too_long_for_the_operating_system_is_no_limit(fake_path, monkeypatch, backend, seconds):
    monkeypatch.setenv("FAKE_PATH", "limit")
    search = Search(limits=Limits(seconds=seconds))
    next(_mcp.candidates(load("xu-arrow"), search, backend))
    assert "time" not in search.remark.lower()
    assert search.newton_steps > 0


@pytest.mark.parametrize("optfile", ["optfile=my.opt", "OptFile = 'my.opt'", 'optfile "my.opt"'])
def test_relative_names_are_the_users_and_their_option_file_adds_to_ours(fake_path, tmp_path, monkeypatch, optfile):
    monkeypatch.chdir(tmp_path)
    Path("two words").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "two words"))
    Path("my.opt").write_text("crash_method none")
    monkeypatch.setenv("path_options", f"{optfile} logfile=log.tmp")
    fake_path("limit", "retention", max_iterations=1)
    assert Path("log.tmp").read_text().splitlines()[1:] == ["crash_method none"]
    assert Path("log.tmp").read_text().startswith("convergence_tolerance 1")
    assert steepest_slope(Path("log.nl").read_text()) < 1e3


def test_a_missing_option_file_is_named(fake_path, monkeypatch):
    monkeypatch.setenv("path_options", "optfile=absent.opt")
    with pytest.raises(InputError, match=r"optfile absent\.opt cannot be read"):
        fake_path("solve")


def test_a_failure_under_the_users_own_tolerance_says_so(fake_path, monkeypatch):
    monkeypatch.setenv("path_options", "convergence_tolerance=0.5")
    assert "convergence_tolerance=0.5, in place of 1e-12" in fake_path("lie", "xu-arrow").message


@pytest.mark.parametrize("options", ["3 1 1 0 2 2 2 2", "5 1 3 0 2 2 2 2 1e-9"], ids=["plain", "with a tolerance"])
def test_a_solution_file_with_duals_and_suffixes(options):
    numbers = "\n".join(f"{options} 7 8 0.5 -2e-3".split())
    text = f"Solver: gave up\n\nOptions\n{numbers}\nobjno 0 502\nsuffix 0 1 8 0 0\nsstatus\n0 1\n"
    assert SolFile.parse(text) == SolFile("Solver: gave up\n\n", [0.5, -2e-3], 502)
    for end in ("Options", "7", "-2e-3"):
        with pytest.raises(ValueError, match=r"unpack|cut short"):
            SolFile.parse(text[: text.index(end)])


def test_nothing_comes_from_the_unstable_part_of_pyomo():
    sources = list(Path(_mcp.__file__).parent.rglob("*.py"))
    assert sources
    assert [source.name for source in sources if "pyomo.contrib" in source.read_text(encoding="utf-8")] == []


@pytest.mark.skipif(shutil.which("pathampl") is None, reason="PATH is licensed separately and is not installed")
@pytest.mark.parametrize("name", ["bde", "kubler-two-assets", "xu-arrow"])
def test_the_real_path(name):
    np.testing.assert_allclose(solve(load(name), "path", restarts=5)[0].q, solve(load(name))[0].q, rtol=1e-7)
