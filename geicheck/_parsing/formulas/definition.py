"""From the trees that define a utility to the `FormulaUtility` that the parties get."""

import contextlib
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas.algebra import ZERO
from geicheck._parsing.formulas.analysis import Analysis, at_nodes
from geicheck._parsing.formulas.concavity import Concave, concave_tree
from geicheck._parsing.formulas.quadratics import Variable
from geicheck._parsing.formulas.rules import KINKS, Facts
from geicheck._parsing.formulas.scope import Scope
from geicheck._parsing.formulas.zeros import without_zero_terms
from geicheck._parsing.limits import MAX_CONSTANT, MAX_FORMULA_PARTS
from geicheck._primitives import FormulaUtility, Goods
from geicheck._primitives.expressions import Expression, subtrees
from geicheck._support.messages import describe

_MOST_NODES_APART = 200
"""With more sets of parameters than this, nodes are first judged together, which is faster but less sharp."""


@dataclass(frozen=True)
class Definition:
    """A utility as it was stated, not yet known to be concave. It has felicities or a lifetime utility."""

    scope: Scope
    felicity: tuple[Expression, ...] = ()
    """One for all nodes, or one per node."""
    lifetime: Expression | None = None
    assume_concave: bool = False
    recursion: tuple[Expression, ...] = field(default=(), compare=False)
    """One tree per node, if utility is recursive. It is concave if `felicity` is, and rises with the same goods."""


def formula_utility(definition: Definition, form: str, text: tuple[str, ...], exact: bool) -> FormulaUtility:
    """Raises `Unreadable`. With `exact`, the parameters are Fractions."""
    scope, parameters = definition.scope, {}
    for name, values in scope.parameters:
        own = values if name in scope.varying else values[:1]
        distinct = np.array(own, object) if exact else np.array([x.numerator / x.denominator for x in own])
        parameters[name] = np.broadcast_to(distinct, len(values))
    utility = replace(_certified(definition), parameters=parameters, form=form, text=text)
    if not definition.recursion:
        return utility
    if utility.transformed or any(utility.bliss_gaps):
        raise Unreadable("the recursion could not be shown to be concave")
    return replace(utility, felicity=_recursion(definition), recursive=True)


def _recursion(definition: Definition) -> tuple[Expression, ...]:
    scope = definition.scope
    if len(set(scope.first_alike)) > _MOST_NODES_APART:
        scope = replace(scope, pooled=True)
    analysis = Analysis(scope)
    trees: list[Expression] = [ZERO] * len(scope.nodes)
    done: dict[tuple[int, int], Expression] = {}
    for node in (0, *scope.possible_states):
        tree = definition.recursion[node]
        if (key := (id(tree), scope.first_alike[node])) not in done:
            done[key] = without_zero_terms(tree, node, analysis)
        trees[node] = done[key]
    return tuple(trees)


# Agents often share a definition, and a sweep reads the same one at every point.
@lru_cache(maxsize=128)
def _certified(definition: Definition) -> FormulaUtility:
    scope, trees = definition.scope, definition.felicity or (definition.lifetime or ZERO,)
    if len(set(scope.first_alike)) > _MOST_NODES_APART:
        with contextlib.suppress(Unreadable):
            return _judged(replace(definition, scope=replace(scope, pooled=True), assume_concave=False))
    sizes = {key: len(list(subtrees(tree))) for key, tree in {id(tree): tree for tree in trees}.items()}
    distinct = {(id(trees[node % len(trees)]), first) for node, first in enumerate(scope.first_alike)}
    if (total := sum(sizes[key] for key, _ in distinct)) > MAX_FORMULA_PARTS:
        raise Unreadable(
            f"found {total:,} numbers, names and operations over the nodes that have to be judged one by one, "
            f"above the limit of {MAX_FORMULA_PARTS:,}"
        )
    return _judged(definition)


def _judged(definition: Definition) -> FormulaUtility:
    scope, analysis = definition.scope, Analysis(definition.scope)
    felicity: list[Expression] = [ZERO] * len(scope.nodes)
    gaps: list[list[Expression]] = [[] for _ in scope.nodes]
    if definition.lifetime is None:
        parts = _concave_felicities(definition, analysis)
    else:
        parts = [(concave_tree(definition.lifetime, None, analysis, definition.assume_concave), [0])]
    for part, nodes in parts:
        for node in nodes:
            felicity[node] = part.tree
        for gap, gap_nodes in part.bliss_gaps:
            for node in nodes if definition.lifetime is None else gap_nodes:
                gaps[node].append(gap)
    facts = [at_nodes(analysis.facts(part.tree, nodes[0]), nodes) for part, nodes in parts]
    slopes = {variable: signs for one in facts for variable, signs in one.slopes.items() if variable != KINKS}
    may_be_negative = np.isin(range(len(scope.goods)), list(scope.may_be_negative))
    may_be_negative.flags.writeable = False
    utility = FormulaUtility(
        felicity=tuple(felicity) if definition.lifetime is None else (),
        lifetime=None if definition.lifetime is None else parts[0][0].tree,
        parameters={},
        may_be_negative=may_be_negative,
        concavity="shown" if all(part.shown for part, _ in parts) else "assumed",
        bliss_gaps=tuple(map(tuple, gaps)),
        form="",
        text=(),
        transformed=any(part.transformed for part, _ in parts),
        depends_on=_masks(list(slopes), scope),
        may_increase_in=_masks([variable for variable, (_, high) in slopes.items() if high > 0], scope),
        strictly_increases_in=_masks([variable for variable, (low, _) in slopes.items() if low > 0], scope),
        min_consumption=_min_consumption(facts, scope),
    )
    _check_wants(utility, scope)
    return utility


def _concave_felicities(definition: Definition, analysis: Analysis) -> list[tuple[Concave, list[int]]]:
    """One for each set of nodes with the same tree and parameters, among those that count."""
    scope, written = definition.scope, definition.felicity
    alike: dict[tuple[int, int], list[int]] = {}
    for node in (0,) * scope.has_today + scope.possible_states:
        alike.setdefault((id(written[node % len(written)]), scope.first_alike[node]), []).append(node)
    parts, assumed = [], 0
    for nodes in alike.values():
        try:
            part = concave_tree(
                written[nodes[0] % len(written)], nodes[0], analysis, definition.assume_concave, assumed
            )
        except Unreadable as error:
            raise Unreadable(f"at node {describe(scope.nodes[nodes[0]])}: " * (len(alike) > 1) + str(error)) from None
        parts.append((part, nodes))
        assumed += not part.shown
    return parts


def _masks(variables: list[Variable], scope: Scope) -> Goods:
    masks = np.zeros((2, len(scope.nodes), len(scope.goods)), bool)
    for kept, good, node in variables:
        masks[int(kept), node, good] = True
    masks.flags.writeable = False
    return Goods(*masks)


def _min_consumption(facts: list[Facts], scope: Scope) -> np.ndarray:
    bounds = np.zeros((len(scope.nodes), len(scope.goods)))
    bounds[0 if scope.has_today else 1 :, list(scope.may_be_negative)] = -np.inf
    for one in facts:
        for (kept, good, node), bound in one.lower_bounds.items():
            if not kept and abs(bound) <= MAX_CONSTANT:
                bounds[node, good] = max(bounds[node, good], float(bound))
    bounds.flags.writeable = False
    return bounds


def _check_wants(utility: FormulaUtility, scope: Scope) -> None:
    if not np.any(utility.may_increase_in):
        raise Unreadable(f"{scope.noun} increases in no good")
    for node, good in np.argwhere(np.isinf(utility.min_consumption) & ~utility.may_increase_in.consumed)[:1]:
        raise Unreadable(
            f"{describe(scope.goods[good])} may be negative, but utility does not increase in it at node "
            f"{describe(scope.nodes[node])}, so the agent would sell it there without limit"
        )
