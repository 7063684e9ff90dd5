"""Strictly concave felicities that are not homothetic or not smooth."""

from dataclasses import replace

import numpy as np

from geicheck._planted.formulas import curvatures, indices
from geicheck._planted.formulas.situation import Optimum, Situation
from geicheck._planted.formulas.terms import Term, additive_optimum, optimum_of_index, ordinary_level
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import two_digits


def stone_geary(source: Source, agent: Situation) -> Optimum:
    """Σ a_l log(c_l − s_l), or CRRA of an index of the c_l − s_l. Up to nine tenths of a good go to subsistence."""
    needed = source.mask(0.5, agent.goods) * source.numbers(0.1, 0.5, 2, agent.goods)
    subsistence = [two_digits(agent.size * amount) for amount in needed]
    parts = [indices.good(number, agent.p, least) for number, least in enumerate(subsistence)]
    if source.chance(0.4):
        optimum = optimum_of_index(source, agent, indices.smooth(source, parts))
    else:
        terms = [Term(curvatures.logarithm(), part, agent.size * source.number(0.2, 1, 2)) for part in parts]
        optimum = additive_optimum(source, agent, terms)
    return replace(optimum, amounts=optimum.amounts + np.pad(subsistence, (0, agent.goods)))


def cara(source: Source, agent: Situation) -> Optimum:
    """−exp(−a f). With one good, consumption may be allowed to be negative, and then sometimes is."""
    term = Term(
        curvatures.cara(source, agent.size),
        indices.smooth(source, indices.each_good(agent.p)),
        ordinary_level(source, agent),
    )
    optimum = additive_optimum(source, agent, [term])
    if agent.goods > 1 or not source.chance(0.7):
        return optimum
    if agent.may_spend_nothing and not agent.enjoys_retention and source.chance(0.7):
        # Under CARA, the same amount less at every node changes no marginal rate of substitution.
        lowest, highest = optimum.consumption.min(), optimum.consumption.max()
        less = lowest + source.number(0.05, 0.1, 0.2) * (highest - lowest)
        optimum = replace(optimum, amounts=optimum.amounts - [less, 0])
    return replace(optimum, utility=optimum.utility | {"may_be_negative": ["good0"]})


def hara(source: Source, agent: Situation) -> Optimum:
    """HARA or quadratic utility of each good. Goods but the first may be at 0 where they are dear."""
    curvature = source.choice((curvatures.hara, curvatures.hara, curvatures.quadratic))(source, agent.size)
    first, *others = indices.each_good(agent.p)
    terms = [Term(curvature, first, ordinary_level(source, agent))]
    for part in others:
        has_corners = agent.may_have_corners and source.chance(0.4)
        level = agent.size * source.number(-0.1, 0.1, 0.2) if has_corners else ordinary_level(source, agent)
        terms.append(Term(curvature, part, level, at_median=has_corners))
    return additive_optimum(source, agent, terms)


def nested_ces(source: Source, agent: Situation) -> Optimum:
    """A CES or Cobb–Douglas index of two nests."""
    parts = indices.each_good(agent.p)
    cut = source.integer(1, max(1, agent.goods - 1))
    nests = [indices.ces(source, nest) for nest in (parts[:cut], parts[cut:]) if nest]
    return optimum_of_index(source, agent, indices.smooth(source, nests))


def leontief(source: Source, agent: Situation) -> Optimum:
    """min_l a_l c_l, over all goods or some."""
    parts = indices.each_good(agent.p)
    if agent.may_have_corners and agent.goods > 2 and source.chance(0.3):
        del parts[source.integer(0, agent.goods - 1)]
    return optimum_of_index(source, agent, indices.leontief(source, parts))


def with_kink(source: Source, agent: Situation) -> Optimum:
    """A Leontief nest in a smooth index or the reverse, or else a penalty below a target, met exactly at some nodes."""
    parts = indices.each_good(agent.p)
    if agent.goods > 2 and source.chance(0.6):
        inner, outer = source.choice(((indices.leontief, indices.smooth), (indices.smooth, indices.leontief)))
        return optimum_of_index(source, agent, outer(source, [*parts[:-2], inner(source, parts[-2:])]))
    target = two_digits(ordinary_level(source, agent))
    terms = [Term(curvatures.with_target(source, target), parts[0], target, at_median=True)]
    terms += [Term(curvatures.logarithm(), part, ordinary_level(source, agent)) for part in parts[1:]]
    return additive_optimum(source, agent, terms)
