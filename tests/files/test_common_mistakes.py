"""Mistakes that newcomers make get a message that gives the fix."""

import pytest

import geicheck


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ('goods = ["x"]\n[agents]\nname = "a"\n[agents]\nname = "b"\n', r"double brackets: \[\[agents\]\]"),
        ("name = José\n", "double quotes"),
        ("p = [[1, 2]]\nq = []\n", "the economy comes first"),
    ],
)
def test_a_wrong_file(tmp_path, text, fix):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(geicheck.InputError, match=fix):
        geicheck.load(tmp_path / "mine.toml")


def test_a_name_without_its_suffix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eco.toml").touch()
    with pytest.raises(geicheck.InputError, match=r"Did you mean 'eco\.toml'"):
        geicheck.load("eco")


def test_shares_written_as_percentages_get_a_note():
    agent = {"name": "a", "endowment": [1, 1], "utility": {"shares": [60, 40], "risk_aversion": 2}}
    (note,) = geicheck.Economy.from_dict({"goods": ["x", "y"], "agents": [agent]}).notes
    assert "sum to 100" in note


def test_storage_that_landed_on_the_last_agent_shows_in_the_output():
    data = geicheck.load("kubler-two-assets").to_dict()
    data["agents"][-1]["storage"] = [0.9]
    assert "Only 'agent2' can store." in " ".join(str(geicheck.solve(data)).split())
