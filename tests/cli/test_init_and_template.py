import json
import re
from pathlib import Path

import pytest

from geicheck._cli.main import main
from geicheck._files.economies import STARTER, bundled_path, load


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_starter_economy_solves_by_both_methods(capsys):
    assert main(["init"]) == 0
    assert main(["check", "economy.toml", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "agree"


def test_the_starters_commented_keys_are_valid():
    text = re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", STARTER.read_text()).replace("risk_aversion = 2", "")
    Path("all.toml").write_text(text)
    economy = load("all.toml")
    farmer, vintner = economy.agents
    assert economy._features == {"holdings", "limits", "firms"}
    assert (farmer.utility.bliss, farmer.utility.retention, vintner.storage[0, 1, 1]) == (10, "separate", 1)


def test_init_copies_a_bundled_economy():
    assert main(["init", "kehoe"]) == main(["init", "mine.json", "--from", "bde"]) == 0
    assert Path("kehoe.toml").read_bytes() == bundled_path("kehoe").read_bytes()
    assert load("mine.json") == load("bde")


@pytest.mark.parametrize("command", [["init", "mine.toml"], ["template", "bde", "--out", "mine.toml"]])
def test_work_is_replaced_only_on_request(command, capsys):
    Path("mine.toml").write_text("my work")
    assert (main(command), Path("mine.toml").read_text()) == (2, "my work")
    assert "--force" in capsys.readouterr().err
    assert main([*command, "--force"]) == 0
    assert "goods" in Path("mine.toml").read_text()


@pytest.mark.parametrize(
    "command", [["init", "--from", "bdee"], ["init", "x.xlsx"], ["template", "bde", "--out", "x.pdf"]]
)
def test_a_wrong_call_writes_nothing(command):
    assert (main(command), list(Path().iterdir())) == (2, [])


def test_template_and_schema_print_to_standard_output(capsys):
    assert main(["template", "kehoe"]) == 0
    assert capsys.readouterr().out.startswith("quantity,agent,node,item,value\np,,today,good0,\n")
    assert main(["schema"]) == 0
    assert json.loads(capsys.readouterr().out)["required"] == ["goods", "agents"]
