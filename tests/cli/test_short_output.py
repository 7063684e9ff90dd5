"""The terminal gets little at any size, and the other formats get everything."""

import json
from pathlib import Path

import pytest

import geicheck

CASES = Path(__file__).parents[1] / "cases"
NODES = 2**9 - 1


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A tree of nine dates with storage and a limit, its prices, and those with one late price 1% too high."""
    folder = tmp_path_factory.mktemp("tree")
    economy = geicheck.load(geicheck.load(CASES / "trees/storage-and-limit.toml").to_dict() | {"periods": 9})
    geicheck.save(economy, folder / "economy.json")
    prices = {key: table for key, table in geicheck.solve(economy).to_dict().items() if key in ("p", "q_by_node")}
    (folder / "right.json").write_text(json.dumps(prices))
    prices["q_by_node"][economy.nodes.index("high/low/high")][0] *= 1.01
    (folder / "wrong.json").write_text(json.dumps(prices))
    return folder


@pytest.mark.parametrize(
    ("command", "status", "most_lines", "words"),
    [
        (["check"], 0, 70, "the mean at each date"),
        (["verify", "right.json"], 0, 70, "Limits that bind"),
        (["verify", "wrong.json"], 1, 50, "bond in state high/low/high is furthest off"),
        (["report"], 0, 80, "Storage per head"),
        (["solve"], 0, 200, "Storage (retention) per head"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_large_tree_prints_little(cli, files, monkeypatch, command, status, most_lines, words):
    monkeypatch.chdir(files)
    ended, output, _ = cli(command[0], "economy.json", *command[1:])
    assert (ended, words in " ".join(output.split())) == (status, True)
    assert len(output.splitlines()) <= most_lines


def test_frames_and_verbose_have_every_row(cli, files):
    frames = geicheck.solve(files / "economy.json").to_frames()
    assert len(frames["Consumption per head"]) == len(frames["Retention per head"]) == 2 * NODES
    assert "Not shown" not in cli("solve", files / "economy.json", "--verbose")[1]
