"""What `check`, `solve`, `equilibria` and `list` print, and how the program ends."""

import io
import json
import signal
import subprocess
import sys

import pytest

import geicheck
from geicheck._cli import listing
from geicheck._files.published import bundled_economies
from geicheck._support import progress


def test_check_opens_with_the_verdict_and_fits_one_screen_unless_it_is_verbose(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, output, errors = cli("check", "bde")
    assert (status, errors) == (0, "")
    assert "The numeraire is good0" in output
    assert output.split("\n\n")[1].startswith("Verdict: agree.")
    assert len(output.splitlines()) <= 24
    verbose = cli("check", "bde", "--verbose")[1]
    for title in ("The verifier's errors", "Largest gap between the methods", "Published values"):
        assert (title in output, title in verbose) == (False, True)


def test_check_explains_a_pseudo_equilibrium(cli):
    status, output, _ = cli("check", "schmedders-bad-prices", "--max-restarts", 3)
    assert status == 1
    assert "from rank 2 to rank 1" in " ".join(output.split())


def test_check_alone_holds_every_bundled_economy_to_its_documented_outcome(cli):
    status, output, _ = cli("check")
    assert status == 0
    count = len(bundled_economies())
    assert output.startswith(f"{count} of {count} economies have their documented outcome")


def test_check_of_many_does_not_depend_on_the_number_of_jobs(cli):
    assert cli("check", "bde", "xu-arrow", "kehoe") == cli("check", "bde", "xu-arrow", "kehoe", "--jobs", 2)


def test_check_of_many_fails_if_one_has_no_equilibrium(cli):
    status, output, _ = cli("check", "bde", "schmedders-bad-prices", "--max-restarts", 2, "--format", "json")
    assert status == 1
    assert [entry["verdict"] for entry in json.loads(output)["checks"]] == ["agree", "pseudo-equilibrium"]


def test_every_unreadable_file_is_reported_at_once(cli):
    status, output, errors = cli("check", "missing.toml", "bde", "bdee")
    assert (status, output) == (2, "")
    assert "missing.toml" in errors
    assert "bdee" in errors


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        (["solve", "bde"], "status"),
        (["check", "bde"], "results"),
        (["equilibria", "kehoe", "--starts=2"], "equilibria"),
        (["list"], "economies"),
    ],
)
def test_json_is_one_document(cli, arguments, key):
    status, output, _ = cli(*arguments, "--format", "json")
    assert status == 0
    assert json.loads(output)[key]


def test_finding_no_equilibrium_is_explained(cli):
    status, output, _ = cli("equilibria", "schmedders-bad-prices", "--starts", 3)
    assert status == 1
    assert "pseudo-equilibrium" in output


def test_an_unwritable_file_does_not_cost_the_answer(cli, tmp_path):
    status, output, errors = cli("solve", "bde", "--out", tmp_path / "nowhere" / "result.json")
    assert status == 2
    assert "equilibrium" in output
    assert "cannot be written" in errors


def test_escape_sequences_never_reach_the_terminal(cli):
    assert "\x1b" not in cli("check", "\x1b[2Jbde")[2]


def test_a_fault_of_ours_is_not_taken_for_a_verdict(cli, monkeypatch):
    monkeypatch.setattr(listing, "run", lambda _: 1 / 0)
    assert cli("list")[0] == 70


def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(["geicheck", "list"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        program.stdout.close()
        assert program.stderr.read() == b""
    assert program.returncode == 141


def test_ctrl_c_ends_quietly(cli, monkeypatch):
    monkeypatch.setattr(listing, "run", lambda _: signal.default_int_handler(signal.SIGINT, None))
    assert cli("list") == (130, "", "geicheck: interrupted\n")


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    geicheck.solve("bde", progress=True)
    assert ("walrasian: attempt 1" in stream.getvalue()) == terminal
