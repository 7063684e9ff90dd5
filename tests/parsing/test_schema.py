import tomllib

import jsonschema
import pytest

from geicheck._core.economy import Economy
from geicheck._files.economies import STARTER, bundled_names, bundled_path
from geicheck._parsing import schema
from tests.core.economies import full, small

SCHEMA = schema.full_schema()
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


@pytest.mark.parametrize("path", [STARTER, *map(bundled_path, bundled_names())], ids=lambda path: path.stem)
def test_shipped_economies_satisfy_the_schema(path):
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    assert list(VALIDATOR.iter_errors(data)) == []
    assert list(VALIDATOR.iter_errors(Economy.from_dict(data).to_dict())) == []


def test_the_parser_reads_every_key_of_the_schema():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    # to_dict holds only the keys that were read.
    data = full() | {"$schema": "economy.schema.json"}
    for name, utility in {
        "Cy": {"formula": "a * grain", "parameters": {"a": 2}, "may_be_negative": ["grain"], "assume_concave": False},
        "Di": {"lifetime": "today(grain) + E(wine)"},
        "Ed": {"shares": [0.5, 0.5], "intertemporal_elasticity": 2},
    }.items():
        data["agents"].append({"name": name, "endowment": [1, 1], "utility": utility})
    data["parents"] = ["today"] * 3
    data["contracts"][0] |= {"life": "long", "min_holding": -1, "max_holding": 2}
    data["agents"][0] |= {key: {"bond": 0.5} for key in ("holdings", "min_holding", "max_holding")}
    press = {"output": "wine", "formula": "grain^a", "parameters": {"a": 0.5}, "assume_concave": False}
    data["firms"] = [{"name": "vat", "net": [-2, 1]}, {"name": "press", "owners": {"Ann": 1}} | press]
    read = Economy.from_dict(data).to_dict()
    chain = small(transition=["1/3"] * 3, start="boom", periods=2, consumption_today=True)
    chain = Economy.from_dict(chain).to_dict()
    assert VALIDATOR.is_valid(read) and VALIDATOR.is_valid(chain)
    assert {*read, *chain, "$schema"} == set(schema.ECONOMY.known)
    for keys, tables in [
        (schema.CONTRACT, read["contracts"]),
        (schema.FIRM, read["firms"]),
        (schema.AGENT, read["agents"]),
        (schema.ACTIVITY, read["agents"][1]["activities"]),
    ]:
        assert set().union(*tables) == set(keys.known)
    utilities = [agent["utility"] for agent in read["agents"]]
    assert set().union(*utilities) == set(SCHEMA["$defs"]["utility"]["properties"])


@pytest.mark.parametrize(
    "data",
    [
        small(stroage=[1, 0]),
        small({"count": 0}),
        small({"endowment": [-1, "1/3"]}),
        small({"endowment": [1, "a third"]}),
        small(utility={"bliss": 5, "risk_aversion": 2}),
        small(utility={"formula": "grain"}),
    ],
)
def test_the_schema_catches_mistakes(data):
    assert not VALIDATOR.is_valid(data)
