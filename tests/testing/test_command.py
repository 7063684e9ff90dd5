import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import geicheck
from geicheck.testing import _shell
from geicheck.testing._isolation import CallFailed, Isolated, _running

PYTHON = shlex.quote(sys.executable)
# One agent and one good in one period: the equilibrium needs no solver, so these programs start at once.
TRIVIAL = ("--max-agents", 1, "--max-goods", 1, "--max-states", 0, "--without", "retention-joint,retention-separate")
SOLVERS = """
import os, signal, sys, time

def sound(economy):
    return {"p": [[1.0]], "q": []}

def chatty(economy):
    print("iteration 1")
    os.write(1, b"from a library\\n" * 100_000)
    os.write(2, b"a warning\\n" * 100_000)
    economy.clear()
    return sound(economy)

def raises(economy): raise ZeroDivisionError("<b>\\x1b[31m")
def exits(economy): sys.exit(0)
def vanishes(economy): os._exit(3)
def is_killed(economy): os.kill(os.getpid(), signal.SIGKILL)
def hangs(economy): time.sleep(1000)
def holds_the_interpreter(economy):
    with open("alive", "w") as pipe:
        sum(range(10**10))
        pipe.write("survived")
def reads_input(economy): return input()
def returns_nan(economy): return {"p": [[float("nan")]], "q": []}
def returns_a_path(economy): return "answer.json"
def returns_a_set(economy): return {1, 2}
def returns_nothing(economy): pass
def lies(economy):
    return sound(economy) | {"status": "equilibrium", "agents": [{"consumption": [[1e308]]}]}
def expects_a_count(economy): return economy["agents"][0]["count"] and sound(economy)
def dislikes_the_rich(economy):
    return sound(economy) if economy["agents"][0]["endowment"][0][0] < 3 else None
"""


@pytest.fixture
def fuzz(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(SOLVERS)

    def run(*arguments):
        status, output, _ = cli("fuzz", *TRIVIAL, "--examples", 4, "--format", "json", *arguments)
        return status, json.loads(output)

    return run


@pytest.mark.parametrize(
    ("function", "words"),
    [
        ("raises", "raised ZeroDivisionError"),
        ("exits", "raised SystemExit"),
        ("vanishes", "exited with status 3"),
        ("is_killed", "SIGKILL"),
        ("reads_input", "raised EOFError"),
        ("returns_nan", "cannot be read"),
        ("returns_a_path", "not a candidate"),
        ("returns_a_set", "JSON cannot hold"),
        ("returns_nothing", "gave up"),
        ("lies", "error is"),
    ],
)
def test_a_function_that_misbehaves_is_a_reported_failure(fuzz, function, words):
    status, report = fuzz("--solver", f"mine:{function}")
    assert (status, report["verdict"]) == (1, "failed")
    assert words in report["failures"][0]["message"]
    assert geicheck.load(report["failures"][0]["file"]).to_dict() == report["failures"][0]["economy"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("echo converged", "not one JSON document"),
        ("true", "printed nothing"),
        ("echo out of luck >&2; exit 4", "status 4; its standard error ended with 'out of luck'"),
        ("yes", "more than 16 MiB"),
        ("echo [1]", "not a candidate"),
        ("""echo '{"status": "failed"}'; exit 1""", "gave up"),
        ("""echo '{"status": "failed"}'; exit 127""", "gave up"),
    ],
)
def test_a_program_that_misbehaves_is_a_reported_failure(fuzz, command, words):
    status, report = fuzz("--command", command)
    assert status == 1
    assert words in report["failures"][0]["message"]


@pytest.mark.parametrize("solver", [("--solver", "mine:hangs"), ("--command", "sleep 1000 & sleep 1000")], ids=str)
def test_a_hang_is_a_reported_failure(fuzz, solver):
    status, report = fuzz(*solver, "--timeout", 0.3)
    assert status == 1
    assert "no answer within 0.3 s" in report["failures"][0]["message"]


@pytest.fixture(params=["posix", "without process groups"])
def system(request, tmp_path, monkeypatch):
    """Windows lacks these functions. They are removed here, and from every Python that is started."""
    if request.param != "posix":
        (tmp_path / "site").mkdir()
        (tmp_path / "site" / "sitecustomize.py").write_text("import os, select\ndel os.killpg, os.fork, select.poll\n")
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
        monkeypatch.delattr(os, "killpg")


def test_a_program_that_times_out_is_ended_with_its_children(system, tmp_path):
    # The program and its descendants hold a named pipe open for as long as they live.
    os.mkfifo(tmp_path / "alive")
    command = "exec 3> alive; sh -c '(sleep 60; echo child >&3) & echo started >&3; wait'; echo parent >&3"
    call = Isolated("command", command, str(tmp_path), timeout=0.01)
    call.start()
    _running()[call].send(({},))
    with (tmp_path / "alive").open() as pipe:
        assert pipe.readline() == "started\n"
        with pytest.raises(CallFailed, match="no answer within"):
            call({})
        assert pipe.read() == ""


def test_a_stuck_solver_does_not_outlive_a_run_that_is_killed(fuzz, system):
    # The solver holds a named pipe open for as long as it lives.
    os.mkfifo("alive")
    run = subprocess.Popen([sys.executable, "-m", "geicheck", "fuzz", "--solver", "mine:holds_the_interpreter"])
    with Path("alive").open() as pipe:
        run.kill()
        run.wait()
        assert pipe.read() == ""


def test_on_windows_127_is_the_programs_own_status_and_the_replay_is_quoted_for_cmd(fuzz, monkeypatch):
    monkeypatch.setattr(_shell, "WINDOWS", True)
    status, report = fuzz("--command", "exit 127", "--out", "R&D")
    assert status == 1
    assert "exited with status 127" in report["failures"][0]["message"]
    assert report["failures"][0]["replay"].startswith('geicheck fuzz --command "exit 127" ')
    assert " --replay R^&D" in report["failures"][0]["replay"]


def test_a_sound_program_passes_and_leaves_nothing_behind(fuzz):
    program = "import json, sys; print(json.dumps({'p': [[1] * len(json.load(sys.stdin)['goods'])]}))"
    status, report = fuzz("--command", f"{PYTHON} -c {shlex.quote(program)}")
    assert (status, report["examples"], report["features"]["one-period"]) == (0, 4, 4)
    assert report["properties"]["demand-walras-law"] == {
        "status": "skipped",
        "held": 0,
        "reason": "needs a demand function",
    }
    assert not Path("fuzz-failures").exists()


def test_what_a_solver_prints_stays_out_of_the_report(fuzz):
    assert fuzz("--solver", "mine:chatty")[0] == 0


def test_the_replay_command_fails_until_the_solver_is_mended(fuzz, cli):
    _, report = fuzz("--solver", "mine:dislikes_the_rich", "--examples", 30, "--out=-it's $HOME")
    program, *arguments = shlex.split(report["failures"][0]["replay"])
    status, output, _ = cli(*arguments)
    assert (program, status) == ("geicheck", 1)
    assert output.index("gave up") < output.index("Properties")
    Path("mine.py").write_text(SOLVERS + "\ndislikes_the_rich = sound\n")
    assert cli(*arguments)[0] == 0


def test_results_do_not_depend_on_the_number_of_jobs(fuzz):
    arguments = ("--solver", "mine:dislikes_the_rich", "--examples", 30, "--max-failures", 2, "--seed", 5)
    serial = fuzz(*arguments)
    assert serial[1]["stopped"] == "failures"
    assert fuzz(*arguments, "--jobs", 2) == serial


def test_the_time_limit_ends_a_run_and_is_reported(fuzz):
    status, report = fuzz("--solver", "mine:sound", "--examples", 10**9, "--max-seconds", 1e-9)
    assert (status, report["examples"], report["stopped"]) == (0, 1, "time")


def test_junit_has_a_test_for_each_property_and_keeps_text_as_text(fuzz):
    _, report = fuzz("--solver", "mine:raises", "--junit", "reports/fuzz.xml")
    suite = ElementTree.parse("reports/fuzz.xml").find("testsuite")
    assert [test.get("name") for test in suite] == list(report["properties"])
    assert suite.get("failures") == "1"
    failure = suite.find("testcase[@name='well-formed']/failure")
    assert "<b>" in failure.get("message")
    assert report["failures"][0]["replay"] in failure.text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--solver", "newton"), "module:function"),
        (("--solver", "yours:solve"), "No module named"),
        (("--solver", "mine:solve"), "no attribute"),
        (("--solver", "mine:sound", "--demand", "mine:os"), "not a function"),
        (("--command", "no-such-program-here"), "could not run it"),
        (("--examples", 0), "examples"),
        (("--timeout", "nan"), "timeout"),
        (("--without", "storge"), "Did you mean"),
        (("--out", "mine.py/failures"), "cannot be written"),
        (("--junit", "."), "cannot be written"),
        (("--replay", "absent.toml"), "absent.toml"),
    ],
    ids=str,
)
def test_a_wrong_call_exits_with_2(fuzz, cli, arguments, words):
    status, output, errors = cli("fuzz", *arguments)
    assert (status, output) == (2, "")
    assert words in errors


def test_a_solver_that_trips_over_shorthand_gets_a_hint(fuzz):
    _, report = fuzz("--solver", "mine:expects_a_count")
    assert "--without shorthand" in report["failures"][0]["hint"]
    assert fuzz("--solver", "mine:expects_a_count", "--without", "shorthand")[0] == 0
    assert fuzz("--solver", "mine:raises")[1]["failures"][0]["hint"] is None


def test_only_leaves_out_every_other_feature_and_the_replay_says_so(fuzz):
    _, report = fuzz("--solver", "mine:raises", "--only", "one-period,log", "--also", "formula")
    assert list(report["features"]) == ["one-period", "log", "formula"]
    assert " --only one-period,log,formula " in report["failures"][0]["replay"]
    assert report["failures"][0]["features"] == ["one-period", "log"]
