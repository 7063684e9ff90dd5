"""The keys of an economy. The JSON Schema is the one list of them."""

import json
from pathlib import Path
from typing import Any

from geicheck._parsing.section import Keys

SCHEMA_TEXT = Path(__file__).with_name("economy.schema.json").read_text(encoding="utf-8")

_SCHEMA = json.loads(SCHEMA_TEXT)
_WHERE_KEYS_BELONG = {
    "economy": "at the top level, which in TOML is above the first [[contracts]] or [[agents]]",
    "contract": "to a contract",
    "agent": "to an agent, and in TOML above that agent's [agents.utility] and [[agents.activities]]",
    "utility": "in an agent's `utility`",
    "activity": "to one of an agent's `activities`",
}


def _definition(noun: str) -> dict[str, Any]:
    return _SCHEMA if noun == "economy" else _SCHEMA["$defs"][noun]


def _keys(noun: str) -> Keys:
    misplaced = {
        key: f"It belongs {where}."
        for other, where in reversed(_WHERE_KEYS_BELONG.items())
        for key in _definition(other)["properties"]
    }
    return Keys(noun, tuple(_definition(noun)["properties"]), _definition(noun)["required"], misplaced)


ECONOMY, CONTRACT, AGENT, UTILITY, ACTIVITY = map(_keys, _WHERE_KEYS_BELONG)
