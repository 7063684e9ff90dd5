"""Agents who could take over each other's storage or production, so that who does it is not determined.

All agents value a spanned payoff alike. Two of them with the same technology then have the very same
first-order condition, and it holds for both if it holds for one. The largest user keeps the equation and
the unknown, and the others are tied at about their level in the candidate.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from typing import NamedTuple

from geicheck._parsing import ParsedEconomy
from geicheck._proof.assets import Asset, storage
from geicheck._proof.preferences import Bundle, Term
from geicheck._proof.spanning import Span


class Copy(NamedTuple):
    """A bundle that is a multiple, perhaps zero, of another agent's."""

    original: Bundle
    multiple: Fraction


def tied_assets(assets: Iterable[Asset], levels: Mapping[Asset, float], span: Span) -> dict[Asset, Fraction]:
    """The assets that break even because another does, each with the level at which it is held."""
    technologies = defaultdict(list)
    for asset in assets:
        if not asset.contracts_bought:
            technologies[frozenset(asset.flows.items())].append(asset)
    tied: dict[Asset, Fraction] = {}
    for owners in technologies.values():
        *others, largest = sorted(owners, key=lambda asset: levels.get(asset, 0))
        if others and largest in levels and span.contains(largest.flows):
            tied |= {asset: Fraction(levels.get(asset, 0)) for asset in others}
    return tied


def tied_bundles(
    economy: ParsedEconomy, terms: Iterable[Term], positive: Set[Bundle], levels: Mapping[Asset, float], span: Span
) -> dict[Bundle, Copy]:
    """Today's joint retention under one index f of degree 1, one weight ρ and one way of storing.

    For an agent who also consumes, its condition is ρ ∇f(w) / ∂₀f(c) = p − the worth of the returns. There
    v has cancelled, and ∇f depends only on the direction of w or c.
    """
    groups: dict[object, dict[Bundle, Fraction]] = defaultdict(dict)
    for term in terms:
        consumption, retention = Bundle(term.agent, 0, "consumption"), Bundle(term.agent, 0, "retention")
        if term.bundles.keys() != {consumption, retention} or term.index.degree != 1 or consumption not in positive:
            continue
        stores = [storage(economy, term.agent, good) for good in term.index.shares]
        if all(span.contains(store.flows) for store in stores):
            tastes = tuple(term.index.shares.items()), term.index.elasticity, term.bundles[retention]
            technology = tuple(frozenset(store.flows.items()) for store in stores)
            size = sum(Fraction(levels.get(store, 0)) for store in stores) if retention in positive else 0
            groups[tastes, technology][retention] = Fraction(size)
    tied: dict[Bundle, Copy] = {}
    for sizes in groups.values():
        *others, largest = sorted(sizes, key=sizes.__getitem__)
        if sizes[largest] > 0:
            tied |= {bundle: Copy(largest, sizes[bundle] / sizes[largest]) for bundle in others}
    return tied
