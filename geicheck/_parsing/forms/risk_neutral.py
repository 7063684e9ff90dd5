"""Risk neutrality: felicity is f(c) + ρ f(w), whether retention is joint or separate."""

from fractions import Fraction
from typing import Any

from geicheck._parsing.formulas.algebra import add, multiply, number
from geicheck._parsing.formulas.definition import Definition
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.shares import read_indices
from geicheck._parsing.section import Section
from geicheck._parsing.timeline import Timeline

TITLE = "`risk_aversion = 0`"
KEYS: dict[str, Any] = {}
SHARED_KEYS = ("shares", "elasticity", "risk_aversion", "retention_weight", "retention")


def applies(section: Section) -> bool:
    return "shares" in section and section.is_zero("risk_aversion")


def define(section: Section, scope: Scope, timeline: Timeline, discount: Fraction) -> Definition | None:
    if (indices := read_indices(section, scope, timeline.node)) is None:
        return None
    retention_weight = number(indices.closed_form.retention_weight)
    return Definition(indices.scope, felicity=(add(indices.consumed, multiply(retention_weight, indices.kept)),))
