"""Agents who could take over each other's storage or production, so that who does it is not determined.

All agents value a spanned payoff alike. Two of them with the same technology then have the very same
first-order condition, and it holds for both if it holds for one. The largest user keeps the equation and
the unknown, and the others are fixed at about their level in the candidate. The proof relies on this file.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from typing import NamedTuple

from geicheck._parsing import ParsedEconomy
from geicheck._proof.markets.assets import Asset, storage
from geicheck._proof.markets.payoff_rank import AssetSpan
from geicheck._proof.utility import Bundle, Term


class Ratio(NamedTuple):
    """A bundle that is a multiple, perhaps zero, of another agent's."""

    original: Bundle
    multiple: Fraction


def fixed_levels(assets: Iterable[Asset], levels: Mapping[Asset, float], span: AssetSpan) -> dict[Asset, Fraction]:
    """The assets that break even because another does, each with the level at which it is held."""
    technologies = defaultdict(list)
    for asset in assets:
        if not asset.contracts_bought:
            technologies[frozenset(asset.flows.items())].append(asset)
    fixed: dict[Asset, Fraction] = {}
    for owners in technologies.values():
        *others, largest = sorted(owners, key=lambda asset: levels.get(asset, 0))
        if others and largest in levels and span.contains(largest.flows):
            fixed |= {asset: Fraction(levels.get(asset, 0)) for asset in others}
    return fixed


def fixed_ratios(
    economy: ParsedEconomy, terms: Iterable[Term], positive: Set[Bundle], levels: Mapping[Asset, float], span: AssetSpan
) -> dict[Bundle, Ratio]:
    """Today's retention by agents with the same storage, and the same rates of substitution at any scale.

    For an agent who also consumes, its condition is: the marginal rate of substitution between retention and
    consumption = p − the present value of the returns. If it holds for one, it holds for a multiple of that bundle.
    """
    groups: dict[object, dict[Bundle, Fraction]] = defaultdict(dict)
    for term in terms:
        consumption, retention = Bundle(term.agent, 0, "consumption"), Bundle(term.agent, 0, "retention")
        if (rates := term.substitution_class()) is None or consumption not in positive:
            continue
        stores = [storage(economy, term.agent, good) for good in term.goods]
        if all(span.contains(store.flows) for store in stores):
            technology = tuple(frozenset(store.flows.items()) for store in stores)
            size = sum(Fraction(levels.get(store, 0)) for store in stores) if retention in positive else 0
            groups[rates, technology][retention] = Fraction(size)
    fixed: dict[Bundle, Ratio] = {}
    for sizes in groups.values():
        *others, largest = sorted(sizes, key=sizes.__getitem__)
        if sizes[largest] > 0:
            fixed |= {bundle: Ratio(largest, sizes[bundle] / sizes[largest]) for bundle in others}
    return fixed
