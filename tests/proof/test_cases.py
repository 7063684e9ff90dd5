"""The cases with formulas, markets and trees, against the values that a separate solver gave for them."""

import json
from pathlib import Path

import numpy as np
import pytest

from geicheck import prove

CASES = Path(__file__).parents[1] / "cases"
STATED = {
    f"{path.stem}-{number}": (path.with_suffix(".toml"), stated)
    for folder in ("utility", "markets", "trees")
    for path in sorted((CASES / folder).glob("*.json"))
    for number, stated in enumerate(json.loads(path.read_text())["equilibria"], 1)
}
# The stated values are rounded to ten decimals, and their solver left about as much again.
ROUNDING = 2e-10
NOT_UNIQUE = {"free-good": "The good is free", "storage-and-limit": "in state high"}


@pytest.mark.parametrize("name", STATED)
def test_the_enclosure_holds_the_stated_values(name):
    path, stated = STATED[name]
    proof = prove(path, {key: stated[key] for key in ("p", "q", "q_by_node") if key in stated})
    assert proof.verdict == "proved", proof.reason
    plans = {key: [plan[key] for plan in proof.enclosure["agents"]] for key in ("consumption", "portfolio")}
    for key, values in stated.items():
        low, high = np.reshape((proof.enclosure | plans)[key], (-1, 2)).T
        assert np.all((low - ROUNDING <= np.ravel(values)) & (np.ravel(values) <= high + ROUNDING)), key
        assert np.all(high - low < 1e-12)
    choices = proof.to_dict()["choices"]
    assert NOT_UNIQUE[path.stem] in choices[0] if path.stem in NOT_UNIQUE else not choices
    assert proof.radius > 0
