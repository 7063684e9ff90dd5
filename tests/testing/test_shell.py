"""The rules of cmd.exe, which is not run here, beside those of sh."""

import sys

import pytest

from geicheck.testing import _shell


@pytest.mark.parametrize(
    ("word", "for_cmd", "for_sh"),
    [
        ("mine:solve", "mine:solve", "mine:solve"),
        (r"failures\a.toml", r"failures\a.toml", r"'failures\a.toml'"),
        ("julia a.jl | tail", '"julia a.jl | tail"', "'julia a.jl | tail'"),
        ("R&D", "R^&D", "'R&D'"),
        ("%TEMP%", "^%TEMP^%", "%TEMP%"),
        ("my %TEMP%", '^"my ^%TEMP^%^"', "'my %TEMP%'"),
        ('say "a&b"', r'^"say \^"a^&b\^"^"', "'say \"a&b\"'"),
        ("my folder\\", r'"my folder\\"', "'my folder\\'"),
    ],
)
def test_a_word_is_quoted_for_the_systems_shell(monkeypatch, word, for_cmd, for_sh):
    for windows, quoted in ((True, for_cmd), (False, for_sh)):
        monkeypatch.setattr(_shell, "WINDOWS", windows)
        assert _shell.command_line(["geicheck", word]) == f"geicheck {quoted}"


@pytest.mark.parametrize(
    ("command", "status", "for_cmd", "for_sh"),
    [
        ("solver", 126, False, True),
        ("solver", 127, False, True),
        ("solver.bat", 9009, True, False),
        ("no-such-program --fast", 1, True, False),
        ('"no such program" --fast', 1, True, False),
        ("no-such-program", 3, False, False),
        (f'"{sys.executable}" solver.py', 1, False, False),
        ("solver.py", 1, False, False),
        ("CD models && solver", 1, False, False),
        ("%SOLVER% --fast", 1, False, False),
    ],
)
def test_a_command_that_could_not_run_is_told_from_one_that_failed(
    monkeypatch, tmp_path, command, status, for_cmd, for_sh
):
    (tmp_path / "solver.py").touch()
    for windows, expected in ((True, for_cmd), (False, for_sh)):
        monkeypatch.setattr(_shell, "WINDOWS", windows)
        assert _shell.could_not_run(command, status, str(tmp_path)) == expected
