"""Decides whether a formula is accepted, and which concave tree stands for it.

1. The rules show that it is concave as written, or once it is made flat beyond a bliss point.
2. Or only its ranking matters, and they show that an increasing transform of it is concave.
3. Or two bundles refute it, and it is refused.
4. Or it is accepted on the user's word, with `assume_concave`.
"""

from typing import NamedTuple

from geicheck._parsing.findings import Unreadable
from geicheck._parsing.formulas.analysis import Analysis
from geicheck._parsing.formulas.counterexamples import counterexample
from geicheck._parsing.formulas.rules import KINKS, Facts
from geicheck._parsing.formulas.transforms import BlissGap, flat_beyond_bliss, increasing_transforms
from geicheck._parsing.formulas.zeros import without_zero_terms
from geicheck._primitives import expressions as ex
from geicheck._primitives.expressions import Expression

_MOST_SEARCHES = 10
"""For one agent. A formula whose parameters differ at thousands of nodes is searched at the first few."""


class Concave(NamedTuple):
    tree: Expression
    shown: bool = True
    transformed: bool = False
    bliss_gaps: tuple[BlissGap, ...] = ()


def concave_tree(written: Expression, node: int | None, analysis: Analysis, assume: bool, assumed: int = 0) -> Concave:
    """For a felicity at `node`, or a lifetime utility if that is None. Raises `Unreadable`.

    `assumed` counts the trees of this agent that were searched already.
    """
    scope, start = analysis.scope, node or 0
    tree = without_zero_terms(written, start, analysis)
    if _is_shown(analysis.facts(tree, start)):
        return Concave(tree)
    gaps: list[BlissGap] = []
    flat = tree if scope.is_production else flat_beyond_bliss(tree, [start], analysis, gaps)
    if _is_shown(analysis.facts(flat, start)):
        return Concave(flat, bliss_gaps=tuple(gaps))
    is_ordinal = not scope.is_production and (node is None or len(scope.nodes) == 1 + (not scope.has_today))
    transforms = list(increasing_transforms(tree, analysis)) if is_ordinal else [tree]
    for transform in transforms:
        if _is_shown(analysis.facts(transform, start)):
            return Concave(transform, transformed=True)

    if is_ordinal and (bundles := counterexample(tree, node, scope, quasi=True)):
        raise Unreadable(f"utility is not concave, and no increasing transform of it is: {bundles}")
    chosen: Expression | None = tree
    if assumed < _MOST_SEARCHES and (bundles := counterexample(tree, node, scope)):
        chosen = next((other for other in transforms[1:] if not counterexample(other, node, scope)), None)
    if chosen is None:
        advice = ". No increasing transform that is concave was found. If you know one, write that" * is_ordinal
        raise Unreadable(f"{scope.noun} is not concave: {bundles}{advice}")
    if not _kinks_are_concave(analysis.facts(chosen, start)):
        raise Unreadable(
            f"it could not be shown that {scope.noun} rises with every min, worst and cvar in it, and falls with every "
            "max. Write it so that it plainly does"
        )
    if not assume:
        raise Unreadable(
            f"concavity could be neither shown nor refuted: the rules do not cover "
            f"{analysis.quote(_first_term_not_shown(tree, start, analysis))}. Write it in another way, or set "
            "assume_concave = true if you know that it is concave"
        )
    return Concave(chosen, shown=False, transformed=chosen is not tree)


def _is_shown(facts: Facts) -> bool:
    return facts.concave and _kinks_are_concave(facts)


def _kinks_are_concave(facts: Facts) -> bool:
    lowest, _ = facts.slopes.get(KINKS, (0, 0))
    return lowest >= 0


def _first_term_not_shown(tree: Expression, node: int, analysis: Analysis) -> Expression:
    terms = tree.terms if isinstance(tree, ex.Sum) else ()
    return next((term for term in terms if not analysis.facts(term, node).concave), tree)
