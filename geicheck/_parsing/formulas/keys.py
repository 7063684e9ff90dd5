"""The keys of a utility that is not the closed form: `formula`, `lifetime` and the named forms."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from geicheck._parsing import forms
from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas.definition import Definition, formula_utility
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.syntax import parse
from geicheck._parsing.limits import MAX_FORMULA_TOTAL, MAX_ITEMS
from geicheck._parsing.numbers import to_fraction
from geicheck._parsing.section import Keys, Section, as_name, single_value
from geicheck._parsing.shapes import Axis, TableFile, is_list
from geicheck._parsing.timeline import Timeline
from geicheck._primitives import FormulaUtility
from geicheck._primitives.expressions import Expression, Parameter, subtrees
from geicheck._support.arrays import Array
from geicheck._support.messages import counted, describe, suggest

_BESIDE_TEXT = ("parameters", "may_be_negative", "assume_concave")


def read_formula_utility(
    section: Section, agent: Section, timeline: Timeline, good: Axis, beliefs: Array
) -> FormulaUtility | None:
    """The utility in `section`, or None once its problems are reported. `agent` has been read."""
    exact, problems = section.exactly(), section.findings.problems
    before = len(problems)
    if timeline.tree.depth > 1 or np.isnan(beliefs.astype(float)).any():
        beliefs = timeline.tree.along_paths(beliefs != 0)[1:]
    scope = Scope(tuple(good.names), timeline.tree.names, tuple(beliefs.tolist()), has_today=timeline.consumption_today)
    text: tuple[str, ...] = ()
    try:
        if key := next((key for key in ("formula", "lifetime") if key in section), ""):
            name = key
            _refuse_other_keys(section, (key, *_BESIDE_TEXT), f"`{key}`")
            if key == "lifetime" and "discount" in agent:
                agent.complain("discount", "has no meaning beside `lifetime`. Write the discounting in the formula")
            if key == "lifetime" and timeline.tree.depth > 1:
                raise Unreadable(
                    f"is for two periods, but the economy has {timeline.tree.depth + 1}. Use `formula`, or "
                    "`intertemporal_elasticity` for Epstein–Zin utility"
                )
            text = read_text(section, key, timeline.node)
            definition = read_definition(exact, key, text, scope, timeline.node)
        elif form := forms.form_of(section):
            name, key = form.__name__.rpartition(".")[2], "shares" if "shares" in section else next(iter(form.KEYS))
            _refuse_other_keys(section, (*form.KEYS, *form.SHARED_KEYS), form.TITLE)
            if len(problems) > before:
                return None
            definition = form.define(exact, scope, timeline, to_fraction(agent.written.get("discount", 1)))
        else:
            _refuse_other_keys(section, set(section.values) - set(_BESIDE_TEXT), "`shares`. It needs a `formula`")
            return None
        if definition is None or len(problems) > before:
            return None
        return formula_utility(definition, name, text, section.exact)
    except Unreadable as error:
        section.complain(key, str(error))
        return None


def _refuse_other_keys(section: Section, allowed: Collection[str], beside: str) -> None:
    for key in section.values:
        if key not in allowed:
            section.complain(key, f"cannot be given beside {beside}")


def read_text(section: Section, key: str, node: Axis) -> tuple[str, ...]:
    """One formula for all nodes, or one per node."""
    rows = node.as_written
    value = single_value(section.values[key])
    by_node = key == "formula" and is_list(value)
    if by_node and len(value) != len(rows.names):
        order = ", today first" * (rows.noun == "node")
        expected = f"{counted(len(rows.names), 'formula')} (one per {rows.noun}{order}), or a single one for all"
        raise Unreadable(f"expected {expected}; found {len(value)}")
    for formula in value if by_node else [value]:
        if not isinstance(formula, str):
            raise Unreadable(f"expected a formula in quotes, found {describe(formula)}")
    text = tuple(map(str, value if by_node else [value]))
    section.written[key] = list(text) if by_node else text[0]
    return tuple(text[row] for row in node.rows.tolist()) if by_node and node.rows is not None else text


def read_definition(section: Section, key: str, text: tuple[str, ...], scope: Scope, node: Axis) -> Definition | None:
    """None once a problem is reported."""
    before = len(section.findings.problems)
    scope = replace(
        scope, parameters=_parameters(section, scope, node), may_be_negative=_may_be_negative(section, scope)
    )
    assume_concave = section.flag("assume_concave")
    if len(section.findings.problems) > before:
        return None
    if (total := sum(map(len, set(text)))) > MAX_FORMULA_TOTAL:
        raise Unreadable(f"found {total:,} characters over all nodes, above the limit of {MAX_FORMULA_TOTAL:,}")
    trees: dict[str, Expression] = {}
    for place, formula in zip(scope.nodes, text, strict=False):
        try:
            trees[formula] = trees.get(formula) or parse(formula, scope, lifetime=key == "lifetime")
        except Unreadable as error:
            raise Unreadable(f"at node {describe(place)}: " * (len(text) > 1) + str(error)) from None
    used = {part.name for tree in trees.values() for part in subtrees(tree) if isinstance(part, Parameter)}
    for name in (name for name in scope.values if name not in used):
        section.findings.note(section.inside("parameters"), f"{describe(name)} is not used")
    if key == "lifetime":
        return Definition(scope, lifetime=trees[text[0]], assume_concave=assume_concave)
    return Definition(scope, felicity=tuple(map(trees.__getitem__, text)), assume_concave=assume_concave)


def _parameters(section: Section, scope: Scope, node: Axis) -> tuple[tuple[str, tuple[Fraction, ...]], ...]:
    if "parameters" not in section:
        return ()
    raw = single_value(section.values["parameters"])
    if not isinstance(raw, Mapping) or len(raw) > MAX_ITEMS["parameters"]:
        limit = f"{MAX_ITEMS['parameters']:,}"
        section.complain("parameters", f"expected a table of at most {limit} names and numbers, found {describe(raw)}")
        return ()
    # Unlike keys, these names keep their case.
    table = Section({}, Keys("parameter", ()), section.inside("parameters"), section.findings, exact=True)
    section.written["parameters"] = table.written
    for spelling, value in raw.items():
        try:
            if (name := as_name(spelling)) in scope.goods or name in table:
                raise Unreadable(
                    f"{describe(name)} is already the name of a {'parameter' if name in table else 'good'}"
                )
            table.values[name] = value
        except Unreadable as error:
            section.complain("parameters", str(error))
    return tuple((name, _by_node(table, name, node)) for name in sorted(table.values))


def _by_node(table: Section, name: str, node: Axis) -> tuple[Fraction, ...]:
    if is_list(value := single_value(table.values[name])) or isinstance(value, TableFile):
        return tuple(table.table(name, node, claimed=True))
    return (table.number(name, 0, may_be_negative=True),) * len(node.names)


def _may_be_negative(section: Section, scope: Scope) -> frozenset[int]:
    names = section.names("may_be_negative")
    for name in names:
        if name and name not in scope.goods:
            section.complain("may_be_negative", f"unknown good {describe(name)}. {suggest(name, scope.goods)}")
    return frozenset(good for good, name in enumerate(scope.goods) if name in names)
