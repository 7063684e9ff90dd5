"""An agent's `utility`: the closed form of `shares`, or else a formula."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geicheck._parsing import assumptions, schema
from geicheck._parsing.section import Keys, Section, folded, is_unset, single_value
from geicheck._parsing.shapes import Axis, full_shape
from geicheck._parsing.timeline import Timeline
from geicheck._primitives import FormulaUtility, Utility
from geicheck._support.arrays import Array
from geicheck._support.messages import describe, suggest

CLOSED_FORM_KEYS = frozenset({"shares", "elasticity", "risk_aversion", "bliss", "retention_weight", "retention"})
_RETENTION_FORMS = ("joint", "separate")


def read_utility(agent: Section, timeline: Timeline, good: Axis, beliefs: Array) -> Utility | FormulaUtility:
    node = timeline.node
    section = agent.section("utility", _keys(single_value(agent.values.get("utility"))))
    if section.values.keys() <= CLOSED_FORM_KEYS and not section.is_zero("risk_aversion"):
        return read_closed_form(section, node, good)
    from geicheck._parsing.formulas.keys import read_formula_utility

    refused = Utility(np.full(full_shape((node, good)), math.nan), 1, 1, None, 0, "joint")
    return read_formula_utility(section, agent, timeline, good, beliefs) or refused


def read_closed_form(section: Section, node: Axis, good: Axis) -> Utility:
    shares = section.table("shares", node, good)
    elasticity = section.number("elasticity", 1)
    risk_aversion = section.number("risk_aversion", 1, may_be_zero=section.is_zero("risk_aversion"))
    bliss = section.number("bliss", 1)
    if "bliss" in section and "risk_aversion" in section:
        section.complain("bliss", "expected either `bliss` or `risk_aversion`, found both")
    retention_weight = section.number("retention_weight", 0, may_be_zero=True)
    retention: Any = section.name("retention", "joint").casefold()
    if retention and retention not in _RETENTION_FORMS:
        section.complain("retention", f"found {describe(retention)}. {suggest(retention, _RETENTION_FORMS)}")
    if "retention" in section:
        section.written["retention"] = retention
    if "bliss" in section:
        utility = Utility(shares, elasticity, None, bliss, retention_weight, retention)
    else:
        utility = Utility(shares, elasticity, risk_aversion, None, retention_weight, retention)
    assumptions.check_shares(utility, section, node)
    return utility


def _keys(raw: object) -> Keys:
    """Those of the named forms are looked up only if one may be meant. `shares` is required unless it is replaced."""
    if not isinstance(raw, Mapping) or all(folded(key) in CLOSED_FORM_KEYS for key in raw):
        return schema.CLOSED_FORM
    from geicheck._parsing.forms import all_forms

    own_keys = [key for form in all_forms() for key in form.KEYS]
    replacing = {"formula", "lifetime"}.union(*(form.KEYS for form in all_forms() if "shares" not in form.SHARED_KEYS))
    is_replaced = any(folded(key) in replacing and not is_unset(value) for key, value in raw.items())
    return replace(
        schema.UTILITY, known=(*schema.UTILITY.known, *own_keys), required=() if is_replaced else ("shares",)
    )
