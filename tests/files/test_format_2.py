"""An economy of format 2. Every later release must open it, so it is never regenerated."""

from math import e, log
from pathlib import Path

import numpy as np
import pytest

import geicheck
from tests.parsing.trees import utility_of


def test_an_economy_keeps_its_meaning():
    economy = geicheck.load(Path(__file__).with_name("format-2") / "economy.toml")
    consumed = np.array([[1.0, 4], [1, 1], [4, 4]])[..., None]
    assert [utility_of(agent, consumed, np.ones_like(consumed)).item() for agent in economy.agents] == pytest.approx(
        [
            -1.3 / e - 0.6 / e**4 + 2.2 * log(4) + 0.19 * log(2),
            1.1 * log(4) + 3 - 0.1 * 2 + 0.2 * 1 + 0.1 * 2,
            2 * 2**0.5 + 2 * (1 / 3 + 2 / 3 / 16) ** -0.25,
            8,
        ]
    )
