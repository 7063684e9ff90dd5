"""Whatever happens to a file or a dict, reading it gives something valid or an InputError."""

import copy
import datetime
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._files.candidates import read_claim
from geicheck._files.economies import STARTER, load
from geicheck._files.writing import to_json, to_toml
from geicheck._parsing import exact_economy
from geicheck._support.errors import InputError
from tests.core.economies import full
from tests.files.candidates import (
    ECONOMY,
    NO_TODAY,
    P_TILDE,
    ROWS,
    SIGMA,
    P,
    Q,
    as_csv,
    as_workbook,
    plans,
    saved,
    some_candidate,
)

TRIALS = 300
FOLDER = Path(__file__).with_name("format-2")
SAMPLES = [load(FOLDER / f"{name}.toml") for name in ("markets", "tree", "chain")]
CANDIDATE = {"p": P, "q": Q, "sigma": SIGMA, "p_tilde": P_TILDE, "goods": list(ECONOMY.goods), "agents": plans()}
SCRAPS = [*(bytes([byte]) for byte in b'[]{}",;=.-e/#0 \n\r\0\xff\xe9'), b"nan", b"1e999", b"null", b"\\ud800"]
VALUES = [
    *(None, True, 0, -1, 2.5, 1e308, 5e-324, np.nan, 10**400, 1j, b"1", "", "x", "1/3", "1/0", "today", "\ud800"),
    *([], [[]], [[], []], [None], ["", ""], [1, [2]], [[[[1]]]], [{}], {}, {1: 2}, {"name": []}, {1, 2}, object()),
    *(np.zeros((2, 0)), np.ones((4, 2)), np.array(3), np.array("a"), np.array([None, 1]), np.float16(2), np.True_),
    *(np.ones(2, np.longdouble), np.timedelta64(1, "D"), np.ma.masked_all(2), np.ones(2, "i1,i1"), range(10**30)),
    *(Fraction(-1, 3), Decimal("sNaN"), Decimal("1e-999"), datetime.date(2020, 1, 1)),
]


def damaged_bytes(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 5, 40, len(content)])
        content = content[:start] + rng.choice([b"", content[start:end] * 2, *rng.sample(SCRAPS, 2)]) + content[end:]
    return content


def damaged_data(data, rng):
    def slots(container):
        for key in container if isinstance(container, dict) else range(len(container)):
            yield container, key
            if isinstance(container[key], dict | list):
                yield from slots(container[key])

    data = copy.deepcopy(data)
    for container, key in rng.sample(list(slots(data)), rng.randint(1, 2)):
        container[key] = rng.choice(VALUES)
    return data


def economy_outcome(source):
    try:
        economy = load(source)
    except InputError:
        return "refused"
    assert Economy.from_dict(economy.to_dict()) == economy
    assert np.isfinite(economy.endowments).all()
    assert (economy.endowments >= 0).all()
    assert sum(exact_economy(economy).probabilities) == len(economy.tree.inner)
    assert not np.isnan(economy.columns.upper).any()
    assert to_toml(economy.to_dict()).encode()
    return "read"


def candidate_outcome(source, economy=ECONOMY):
    try:
        claim = read_claim(economy, source)
    except InputError:
        return "refused"
    assert (claim.candidate.p[:, 0] == 1).all()
    # to_json refuses what is not finite.
    assert to_json(claim.candidate.to_dict() | {"mismatch": claim.mismatch})
    return "read"


FILES = {
    "economy.toml": (STARTER.read_bytes(), economy_outcome),
    "economy.json": (to_json(full()).encode(), economy_outcome),
    "utf-16.toml": (to_toml(full()).encode("utf-16"), economy_outcome),
    "candidate.toml": (to_toml(CANDIDATE).encode(), candidate_outcome),
    "candidate.json": (to_json(CANDIDATE).encode(), candidate_outcome),
    "candidate.csv": (as_csv(ROWS).encode(), candidate_outcome),
    "candidate.xlsx": (saved(as_workbook(ROWS)), candidate_outcome),
}


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(tmp_path, name):
    (content, outcome), rng, outcomes = FILES[name], random.Random(name), Counter()
    for _ in range(TRIALS):
        (tmp_path / name).write_bytes(damaged_bytes(content, rng))
        outcomes[outcome(tmp_path / name)] += 1
    assert set(outcomes) == {"read", "refused"}


@pytest.mark.parametrize(("data", "outcome"), [(full(), economy_outcome), (CANDIDATE, candidate_outcome)])
def test_damaged_dicts(data, outcome):
    rng = random.Random(0)
    assert {outcome(damaged_data(data, rng)) for _ in range(4 * TRIALS)} == {"read", "refused"}


@pytest.mark.parametrize(
    ("data", "outcome"),
    [
        *((economy.to_dict(), economy_outcome) for economy in SAMPLES),
        (some_candidate(NO_TODAY).to_dict(), partial(candidate_outcome, economy=NO_TODAY)),
    ],
)
def test_damaged_dicts_of_markets_and_trees(data, outcome):
    rng = random.Random(0)
    assert {outcome(damaged_data(data, rng)) for _ in range(TRIALS)} == {"read", "refused"}


def test_damaged_tables(tmp_path):
    rng, outcomes = random.Random(0), set()
    (tmp_path / "tree.toml").write_bytes((FOLDER / "tree.toml").read_bytes())
    for _ in range(TRIALS):
        (tmp_path / "tree.csv").write_bytes(damaged_bytes((FOLDER / "tree.csv").read_bytes(), rng))
        outcomes.add(economy_outcome(tmp_path / "tree.toml"))
    assert outcomes == {"read", "refused"}
