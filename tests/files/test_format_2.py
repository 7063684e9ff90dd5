"""Files of format 2. Every later release must open them, so they are never regenerated."""

import json
import shutil
from math import e, log
from pathlib import Path

import numpy as np
import pytest

import geicheck
from geicheck._sweep import sweeping
from tests.parsing.trees import utility_of

FOLDER = Path(__file__).with_name("format-2")


def test_formulas_keep_their_meaning():
    economy = geicheck.load(FOLDER / "economy.toml")
    consumed = np.array([[1.0, 4], [1, 1], [4, 4]])[..., None]
    assert [utility_of(agent, consumed, np.ones_like(consumed)).item() for agent in economy.agents] == pytest.approx(
        [
            -1.3 / e - 0.6 / e**4 + 2.2 * log(4) + 0.19 * log(2),
            1.1 * log(4) + 3 - 0.1 * 2 + 0.2 * 1 + 0.1 * 2,
            2 * 2**0.5 + 2 * (1 / 3 + 2 / 3 / 16) ** -0.25,
            8,
        ]
    )


def test_markets_keep_their_meaning():
    economy = geicheck.load(FOLDER / "markets.toml")
    assert economy.dividends.tolist() == [[0, 0, 0], [0, 2, 0], [-0.25, 1, 0]]
    assert economy.min_holdings.tolist() == [[-0.1, 0.5], [-0.1, -np.inf]]
    assert economy.max_holdings.tolist() == [[np.inf, 3], [1, 3]]
    farm, bakery = economy.firms
    assert (farm.output, farm.owners.tolist(), farm.production.parameters["a"][1]) == (1, [0.75, 0.25], 3)
    assert bakery.net.tolist() == [[-0.5, -1, 1]] * 3


def test_a_tree_keeps_its_meaning():
    economy = geicheck.load(FOLDER / "tree.toml")
    assert economy.parents.tolist() == [-1, 0, 1, 1, 1, 0]
    assert economy.agents[1].weights.tolist() == [0, 0.5, 0.125, 0.25, 0.125, 0.5]
    assert economy.endowments[0, :, 0].tolist() == [0, 3, 0.5, 0.5, 1, 1]
    assert economy.dividends[:, 0].tolist() == [0, 2, 2, 1, 0.5, 1]


def test_a_chain_keeps_its_meaning():
    economy = geicheck.load(FOLDER / "chain.toml")
    assert economy.nodes == ("today", "low", "high", "low/low", "high/low", "high/high")
    assert economy.endowments[0, :, 0].tolist() == [3, 1, 3, 1, 1, 3]
    # V is (1 + 0.5)² after "low", and (√3 + 0.5 √1.5)² after "high". Utility is V^r / r over 1 + 0.5 + 0.25.
    equivalent = 2 / (1.5**-2 + (3**0.5 + 0.5 * 1.5**0.5) ** -2)
    utility = utility_of(economy.agents[0], economy.endowments[0, ..., None], parents=economy.parents)
    assert utility.item() == pytest.approx(2 * (3**0.5 + 0.5 * equivalent**0.5) / 1.75)


@pytest.mark.parametrize("name", ["markets", "chain"])
def test_a_result_opens_with_its_numbers_and_is_still_an_equilibrium(name):
    path = FOLDER / f"{name}-result.json"
    saved, result = json.loads(path.read_text(encoding="utf-8")), geicheck.load_result(path)
    assert (result.status, result.economy) == ("equilibrium", geicheck.load(FOLDER / f"{name}.toml"))
    opened = result.to_dict()
    for key in ("nodes", "p", "q", "q_by_node", "sigma", "agents", "firms"):
        assert opened.get(key) == saved.get(key)


def test_a_journal_opens_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(sweeping, "solve_point", None)
    vary = {"agents.B.discount": [0.9, -1], "agents.A.endowment.high": [3]}
    table = geicheck.sweep(FOLDER / "chain.toml", vary, journal=shutil.copy(FOLDER / "sweep.jsonl", tmp_path))
    assert list(table["verdict"]) == ["agree", "invalid"]
    assert table["q[low,bond]"][0] == pytest.approx(0.681324, abs=1e-6)
