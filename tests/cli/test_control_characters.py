"""No control character in users' text reaches a terminal."""

import io
import sys

import pytest

import geicheck
from geicheck._cli import listing
from geicheck._files.writing import to_json
from geicheck._support import progress

RED = "\x1b[31mred"
NAME = f"{RED}\x9b\u202e\t\U000e0001x"


@pytest.fixture(autouse=True)
def economy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    agent = {"name": NAME, "endowment": [1], "utility": {"shares": [1]}}
    data = {"name": NAME, "goods": [NAME], "states": [RED], "agents": [agent]}
    (tmp_path / "escape.json").write_text(to_json(data), encoding="utf-8")
    return geicheck.load(data)


def is_clean(text):
    return text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    "command",
    [["template"], ["solve"], ["solve", "--format", "json"], ["template", NAME], ["template", "--out", f"{RED}.pdf"]],
)
def test_commands_spell_them_out(cli, command):
    _, output, errors = cli(command[0], "escape.json", *command[1:])
    assert "[31mred" in output + errors
    assert is_clean(output + errors)


def test_a_template_is_read_back(cli, tmp_path):
    assert cli("template", "escape.json", "--out", "blank.csv")[0] == 0
    blank = (tmp_path / "blank.csv").read_text(encoding="utf-8")
    assert is_clean(blank)
    (tmp_path / "filled.csv").write_text(blank.replace(",\n", ",1\n"), encoding="utf-8")
    assert cli("verify", "escape.json", "filled.csv")[0] == 0


def test_the_refusal_of_a_workbook_names_the_name(cli):
    status, _, errors = cli("template", "escape.json", "--out", "blank.xlsx")
    assert status == 2
    assert r"in the name '\x1b[31mred" in errors


@pytest.mark.parametrize("file", ["saved.json", "saved.toml"])
def test_saved_files_escape_them(economy, tmp_path, file):
    geicheck.save(economy, file)
    assert is_clean((tmp_path / file).read_text(encoding="utf-8"))
    assert geicheck.load(file) == economy


def test_a_traceback_spells_them_out(cli, monkeypatch):
    def fail(_):
        raise RuntimeError(NAME)

    monkeypatch.setattr(listing, "run", fail)
    status, _, errors = cli("list")
    assert (status, is_clean(errors)) == (70, True)


def test_the_line_of_progress_spells_them_out(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    progress.Progress().show(RED)
    assert terminal.getvalue() == "\r\\x1b[31mred"
