"""Agents who could swap retention for consumption, so that who retains is not determined.

For an agent who also consumes, the condition for joint retention is: the marginal rate of substitution between
retention and consumption = p − the present value of the returns. Suppose that two agents have the same storage, value
its returns alike, and have the same rates at any scale. If the condition holds for one, it holds for the other at any
multiple of that bundle. The largest keeps the equations and the unknowns. The proof relies on this file.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from typing import NamedTuple

from geicheck._parsing import ParsedEconomy
from geicheck._proof.degenerate.spanned_assets import BreakEvens
from geicheck._proof.markets.assets import Asset, storage
from geicheck._proof.utility import Amount, Bundle, Term


class Ratio(NamedTuple):
    """A bundle that is a multiple, perhaps zero, of another agent's."""

    original: Bundle
    multiple: Fraction


def fixed_ratios(
    economy: ParsedEconomy,
    terms: Iterable[Term],
    positive: Set[Amount],
    levels: Mapping[Asset, float],
    break_evens: BreakEvens,
) -> dict[Bundle, Ratio]:
    """The retention that is fixed at about its ratio in the candidate."""
    groups: dict[object, dict[Bundle, tuple[Fraction, list[Asset]]]] = defaultdict(dict)
    for term in terms:
        retention = term.bundle._replace(kind="retention")
        if not retention.is_stored(economy) or (rates := term.substitution_class()) is None:
            continue
        kept = [amount for amount in term.amounts if amount.bundle == retention]
        stores = [storage(economy, retention.owner, *amount.market) for amount in kept]
        size = sum(Fraction(levels.get(store, 0)) for store in stores)
        consumes = all(amount in positive for amount in term.amounts if amount not in kept)
        if consumes and all((amount in positive) == (size > 0) for amount in kept):
            groups[rates, tuple(store.technology for store in stores)][retention] = Fraction(size), stores
    fixed = {}
    for group in groups.values():
        *others, largest = sorted(group, key=lambda bundle: group[bundle][0])
        most = group[largest][0]
        for bundle in others:
            size, stores = group[bundle]
            if most > 0 and all(break_evens.value_alike(store, largest.owner) for store in stores):
                fixed[bundle] = Ratio(largest, size / most)
    return fixed
