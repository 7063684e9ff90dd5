"""The table of utility functions in docs/utility.md, and a small economy to try each in."""

import re
import tomllib
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "utility.md"


def documented_utilities():
    rows = re.findall(r"^\| (.+?) \| `(\{.+\})` \|$", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    return {name: tomllib.loads(f"utility = {text}")["utility"] for name, text in rows}


def economy_with(utility):
    """The agent with this utility, and one with logarithms. The goods are x and y, or c if the utility has neither."""
    text = str(utility.get("formula", utility.get("lifetime")))
    goods = ["x", "y"] if re.search(r"\b[xy]\b", text) else ["c"]
    n = len(goods)
    return {
        "goods": goods,
        "states": ["down", "up"],
        "contracts": [{"name": "bond", "delivery": [1, 0][:n]}],
        "agents": [
            {"name": "A", "endowment": [row[:n] for row in ([2, 1], [1.5, 1], [3, 2])], "utility": utility},
            {
                "name": "B",
                "endowment": [row[:n] for row in ([2, 3], [2, 2], [2.5, 3])],
                "utility": {"shares": [1 / n] * n},
            },
        ],
    }
