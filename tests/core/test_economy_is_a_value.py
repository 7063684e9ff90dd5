import copy
import dataclasses
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from geicheck._core.economy import Economy
from geicheck._parsing import exact_economy
from tests.core.economies import full, small


def test_every_key_reaches_its_field():
    economy = Economy.from_dict(full())
    ann, bob = economy.agents
    assert economy.nodes == ("today", "boom", "normal", "slump")
    assert economy.probabilities == pytest.approx([1 / 3, 1 / 2, 1 / 6])
    assert economy.deliveries.tolist() == [[[1, 0]] * 3, [[0, 1], [0, 0], [0, 0]]]
    assert economy.issuing_costs.tolist() == [[0, 0], [0.01, 0]]
    assert economy.counts.tolist() == [2, 1]
    assert ann.weights == pytest.approx([1, 0.95 / 3, 0.95 / 2, 0.95 / 6])
    assert bob.weights == pytest.approx([1, 0.3, 0.5, 0.2])
    assert ann.storage.tolist() == [[[0.9, 0], [0, 0]]] * 3
    assert bob.storage.tolist() == [[[0.5, 0], [0.25, 1]]] * 3
    assert bob.endowment.tolist() == [[2, 3]] * 4
    assert bob.activities[0].output.tolist() == [[0, 1.2], [0, 1], [0, 0.6]]
    assert dataclasses.astuple(ann.utility)[1:] == (1, None, 10, 0.01, "joint")
    assert dataclasses.astuple(bob.utility)[1:] == (0.8, 2, None, 0, "separate")
    [note] = economy.notes
    assert note.startswith("agent 'Bob': utility: shares: the sum is 3 at every node; rescaled to 1")


def test_defaults_equal_their_spelled_out_form():
    spelled = small(
        {"count": 1, "discount": 1, "beliefs": ["1/3"] * 3, "activities": [], "endowment": [[1, 2]] * 4},
        {"elasticity": 1, "risk_aversion": 1, "retention_weight": -0.0, "retention": "joint"},
        name="economy",
        storage=[0, -0.0],
        contracts=[],
    )
    assert Economy.from_dict(small()) == Economy.from_dict(spelled)
    assert len({Economy.from_dict(small()), Economy.from_dict(spelled)}) == 1


@pytest.mark.parametrize(
    "other", [small(name="x"), small({"count": 2}), small(utility={"bliss": 1}), small({"endowment": [2, 1]})]
)
def test_any_difference_makes_economies_unequal(other):
    assert Economy.from_dict(other) != Economy.from_dict(small())


def test_to_dict_gives_back_what_was_written():
    assert json.loads(json.dumps(Economy.from_dict(full()).to_dict())) == full()


def test_python_numbers_become_plain_data():
    endowment = (np.array([1, 2]), [np.float32(0.5), np.int8(3)], (Fraction(1, 3), Decimal("0.1")), ["1", 2.0])
    data = small({"endowment": endowment, "count": np.array(2.5)}, goods=np.array(["grain", "wine"]))
    [agent] = json.loads(json.dumps(Economy.from_dict(data).to_dict()))["agents"]
    assert agent["endowment"] == [[1, 2], [0.5, 3], ["1/3", 0.1], [1, 2]]
    assert agent["count"] == 2.5


def test_changing_the_input_or_the_output_leaves_the_economy_alone():
    data = full()
    data["storage"] = np.array([0.9, 0])
    economy = Economy.from_dict(data)
    for plain in (data, economy.to_dict()):
        plain["agents"][0]["endowment"][0][0] = plain["storage"][0] = 99
    assert economy.to_dict() == full()
    assert economy == Economy.from_dict(full())


@pytest.mark.parametrize("clone", [lambda e: e, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))])
def test_an_economy_and_its_copies_are_frozen(clone):
    original = Economy.from_dict(full() | {"probabilities": [0.333] * 3})
    economy = clone(original)
    assert (economy, economy.notes) == (original, original.notes)
    with pytest.raises(dataclasses.FrozenInstanceError):
        economy.name = "other"
    bob = economy.agents[1]
    for table in (economy.probabilities, bob.beliefs, bob.storage, bob.utility.shares, economy.endowments):
        assert not table.flags.writeable


def test_repr_is_one_short_line():
    assert repr(Economy.from_dict(small())) == "<Economy 'economy': 1 agent type, 2 goods, 3 states, 0 contracts>"


def test_exact_numbers_are_those_written():
    long = "0.1234567890123456789012345678901234567890"
    data = small({"endowment": [0.1, "1/3"], "discount": long}, probabilities=[0.333, 0.333, 0.333])
    exact = exact_economy(Economy.from_dict(data))
    [agent] = exact.agents
    assert agent.endowment.tolist() == [[Fraction(1, 10), Fraction(1, 3)]] * 4
    assert agent.discount == Fraction(long)
    assert agent.beliefs.tolist() == exact.probabilities.tolist() == [Fraction(1, 3)] * 3


@pytest.mark.parametrize("data", [full(), small(), small(states=[])])
def test_no_float_is_left_in_an_exact_economy(data):
    def numbers(value):
        if isinstance(value, tuple | list | np.ndarray):
            return [number for item in value for number in numbers(item)]
        return [] if isinstance(value, str | None) or abs(value) == np.inf else [value]

    exact = exact_economy(Economy.from_dict(data))
    parts = [dataclasses.astuple(part) for part in (*exact.agents, *exact.contracts)]
    assert set(map(type, numbers([exact.probabilities, parts]))) == {Fraction}
