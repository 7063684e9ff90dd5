"""The user's formulas, as the text that was typed. Nothing here parses or evaluates them."""

from collections.abc import Mapping
from typing import Any

from geicheck._core.economy import Economy
from geicheck._primitives import FormulaUtility
from geicheck._support.messages import counted
from geicheck._tables.model import Block, Bullets

# More formulas, or values of a parameter, than this are counted and not listed.
_MOST_LISTED = 12
_NAMED_FORM_KEYS = ("risk_aversion", "intertemporal_elasticity")


def blocks(economy: Economy) -> list[Block]:
    """A line for each utility and technology that is not the closed form of `shares` or a row of `net`."""
    data, lines = economy.to_dict(), []
    for agent, written in zip(economy.agents, data["agents"], strict=True):
        if isinstance(agent.utility, FormulaUtility):
            lines.append(f"{agent.name} has {_utility(agent.utility, written['utility'])}")
    for firm, written in zip(economy.firms, data.get("firms", ()), strict=True):
        if firm.production is not None:
            lines.append(f"{firm.name} makes {written['output']} = {_formula(firm.production, written)}")
    if len(lines) > _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"{len(lines) - _MOST_LISTED:,} more have formulas."]
    return [Bullets(lines)] if lines else []


def _utility(utility: FormulaUtility, written: Mapping[str, Any]) -> str:
    if not utility.text:
        settings = (f"{key} = {written[key]}" for key in _NAMED_FORM_KEYS if key in written)
        return f"utility with shares, and {', '.join(settings)}"
    kind = "felicity" if utility.lifetime is None and len(utility.felicity) > 1 else "utility"
    return f"the {kind} {_formula(utility, written)}"


def _formula(function: FormulaUtility, written: Mapping[str, Any]) -> str:
    """Each distinct text, and the parameters."""
    text = _listed(list(dict.fromkeys(function.text)), "formula", "; ")
    if len(set(function.text)) > 1:
        text += " (by node)"
    parameters = [
        f"{name} = [{_listed(value, 'value', ', ')}]" if isinstance(value, list) else f"{name} = {value}"
        for name, value in written.get("parameters", {}).items()
    ]
    text += f", where {', '.join(parameters)}" * bool(parameters)
    return text + " (assumed to be concave)" * (function.concavity == "assumed")


def _listed(items: list[Any], noun: str, separator: str) -> str:
    return separator.join(map(str, items)) if len(items) <= _MOST_LISTED else counted(len(items), noun)
