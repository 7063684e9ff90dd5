"""The keys of an economy. The JSON Schema is the one list of them, but for those that the named forms add."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from geicheck._parsing.section import Keys

_SCHEMA_FILE = Path(__file__).with_name("economy.schema.json")
_SCHEMA = json.loads(_SCHEMA_FILE.read_bytes())
_WHERE_KEYS_BELONG = {
    "economy": "at the top level, which in TOML is above the first [[contracts]] or [[agents]]",
    "contract": "to a contract",
    "agent": "to an agent, and in TOML above that agent's [agents.utility] and [[agents.activities]]",
    "utility": "in an agent's `utility`",
    "activity": "to one of an agent's `activities`",
    "firm": "to a firm",
}


def full_schema() -> dict[str, Any]:
    """With the keys of the named forms."""
    from geicheck._parsing.forms import all_forms

    schema = json.loads(_SCHEMA_FILE.read_bytes())
    utility = schema["$defs"]["utility"]
    for form in all_forms():
        utility["properties"] |= form.KEYS
        if "shares" not in form.SHARED_KEYS:
            utility["oneOf"].append({"required": list(form.KEYS)[:1]})
    return schema


def _definition(noun: str) -> dict[str, Any]:
    return _SCHEMA if noun == "economy" else _SCHEMA["$defs"][noun]


def _keys(noun: str) -> Keys:
    misplaced = {
        key: f"It belongs {where}."
        for other, where in reversed(_WHERE_KEYS_BELONG.items())
        for key in _definition(other)["properties"]
    }
    return Keys(noun, tuple(_definition(noun)["properties"]), _definition(noun).get("required", ()), misplaced)


ECONOMY, CONTRACT, AGENT, UTILITY, ACTIVITY, FIRM = map(_keys, _WHERE_KEYS_BELONG)
CLOSED_FORM = replace(UTILITY, required=("shares",))
