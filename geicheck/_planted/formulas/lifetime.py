"""Utility that does not add up over nodes. Below, b are beliefs, β is the discount, and P the price of the index."""

import numpy as np

from geicheck._planted.formulas import curvatures, indices
from geicheck._planted.formulas.curvatures import Curvature
from geicheck._planted.formulas.indices import Index
from geicheck._planted.formulas.situation import Optimum, Situation
from geicheck._planted.formulas.terms import Term, best_amounts, ordinary_level, written
from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import as_text, hundredths, times, two_digits
from geicheck._planted.shorthand import Data
from geicheck._support.arrays import Array

LEAST_PRICE_OF_RISK = 0.02
"""Below this standard deviation of π / b, mean and standard deviation would be next to risk neutrality."""

_LINEAR = Curvature("{}", np.ones_like, np.ones_like)


def worst(source: Source, agent: Situation) -> Optimum:
    """(1 − ε) E v + ε worst(v). The supergradient puts weights (1 − ε) b + ε m on the states, with m on the worst."""
    curvature, index = _felicity(source, agent)
    states = agent.tree.states
    ignored = agent.state_prices[1:] == 0
    pure = ignored.any() or source.chance(0.3)
    tied = ~ignored if pure else source.mask(0.4, states) > 0
    levels = ordinary_level(source, agent) * np.where(tied, 1, source.numbers(1.1, 1.25, 1.8, states))
    weights = agent.state_prices[1:] * index.price[1:] / curvature.marginal(levels)
    shares, v = weights / weights.sum(), curvature.template.format(index.text)
    if pure:
        text, beliefs = f"worst({v})", agent.beliefs
    else:
        epsilon = two_digits(source.number(0.25, 0.5, 0.75) * shares[tied].sum())
        text = f"({as_text(round(1 - epsilon, 12))} * E({v}) + {as_text(epsilon)} * worst({v}))"
        beliefs = shares * (1 - tied * epsilon / shares[tied].sum()) / (1 - epsilon)
    return _with_today(source, agent, curvature, index, text, levels, agent.discount / weights.sum(), beliefs)


def cvar(source: Source, agent: Situation) -> Optimum:
    """(1 − ε) E v + ε cvar(v, α).

    From the worst state up, a cumulative belief t gets the cumulative weight (1 − ε) t + ε min(t / α, 1). Beliefs
    follow by inverting that. States that tie share their weight, and are put at the quantile, where the kink is.
    """
    curvature, index = _felicity(source, agent)
    states = agent.tree.states
    epsilon, alpha = source.choice((0.5, 0.25, 0.4, 0.75)), source.choice((0.25, 0.5, 0.1, 0.3, 0.05))
    weight_at_quantile = (1 - epsilon) * alpha + epsilon
    levels = ordinary_level(source, agent) * (1 + 0.4 * (1 + source.contrasts(1, states)[0]))
    costs = agent.state_prices[1:] * index.price[1:]
    if states > 1 and source.chance(0.6):
        order = np.argsort(levels, kind="stable")
        cumulative = np.cumsum((costs / curvature.marginal(levels))[order])
        rank = min(int(np.searchsorted(cumulative, weight_at_quantile * cumulative[-1])), states - 2)
        levels[order[rank + 1]] = levels[order[rank]]
    weights = costs / curvature.marginal(levels)
    groups = np.unique(levels, return_inverse=True)[1]
    of_groups = np.bincount(groups, weights) / weights.sum()
    cumulative_beliefs = np.interp(np.cumsum(of_groups), [0, weight_at_quantile, 1], [0, alpha, 1])
    beliefs = (np.diff(cumulative_beliefs, prepend=0) / of_groups)[groups] * weights / weights.sum()
    v = curvature.template.format(index.text)
    text = f"({as_text(1 - epsilon)} * E({v}) + {as_text(epsilon)} * cvar({v}, {as_text(alpha)}))"
    return _with_today(source, agent, curvature, index, text, levels, agent.discount / weights.sum(), beliefs)


def mean_variance(source: Source, agent: Situation) -> Optimum:
    """E c − k var c in the numeraire, for which c_s − E c = (1 − π_s / (b_s Σπ)) / 2k. Other goods enter by logarithms.

    With the standard deviation in place of the variance, c − E c is any positive multiple of that, and k is fixed.
    """
    state_prices = agent.state_prices[1:]
    deviations = 1 - state_prices / (agent.beliefs * state_prices.sum())
    price_of_risk = np.sqrt(agent.beliefs @ deviations**2)
    k = two_digits(source.number(0.1, 0.25, 0.5) / agent.size)
    by_deviation = price_of_risk > LEAST_PRICE_OF_RISK and source.chance(0.2)
    text = "E(good0) - k * sqrt(var(good0))" if by_deviation else "E(good0) - k * var(good0)"
    money = (deviations - deviations.min()) / (2 * k) + ordinary_level(source, agent)

    multiplier = agent.discount / state_prices.sum()
    first, *others = (
        Term(curvatures.logarithm(), part, ordinary_level(source, agent)) for part in indices.each_good(agent.p)
    )
    today = best_amounts([first, *others], np.ones(len(agent.p)), multiplier)
    amounts = today.amounts.copy()
    if others:
        later = best_amounts(others, agent.state_prices / agent.weights, multiplier)
        text, amounts[1:] = f"{text} + E({later.text})", later.amounts[1:]
    amounts[1:, 0] = money
    return _lifetime(
        agent, today.text, f"({text})", {"k": price_of_risk if by_deviation else k}, amounts, agent.beliefs
    )


def habit(source: Source, agent: Situation) -> Optimum:
    """v(f_0) + β E v(f_s − h f_0), for which β b_s v′(f_s − h f_0) = μ π_s P_s and v′(f_0) = μ (P_0 + h Σ π P).

    Only the numeraire forms a habit: less a concave index, f_s − h f_0 would not be concave.
    """
    curvature, h = curvatures.crra(source), source.choice((0.5, 0.3, 0.7, 0.1))
    costs = agent.state_prices / agent.weights
    with_habit = np.append(1 + h * agent.state_prices[1:].sum(), costs[1:])
    first, *others = (Term(curvature, part, ordinary_level(source, agent)) for part in indices.each_good(agent.p))
    multiplier = 1 / first.cost_over_slope(with_habit)
    amounts = best_amounts([first], with_habit, multiplier).amounts
    amounts[1:] += h * amounts[0]
    today, later = first.text, curvature.template.format("(good0 - h * today(good0))")
    if others:
        rest = best_amounts(others, costs, multiplier)
        today, later, amounts = f"{today} + {rest.text}", f"{later} + {rest.text}", amounts + rest.amounts
    return _lifetime(agent, today, f"E({later})", curvature.parameters | {"h": h}, amounts, agent.beliefs)


def epstein_zin(source: Source, agent: Situation) -> Optimum:
    """V_n = (f_n^r + β CE_n^r)^(1/r). With θ = 1 − γ − r, the first-order condition from node n to its child c is

        π_c P_c / (π_n P_n) = β b_c (f_c / f_n)^(r−1) (V_c / CE_n)^θ.

    V is homogeneous, so V / f and the growth of f follow from the last date backwards.
    """
    gamma = source.choice((2, 5, 10, 8, 3, 0.5))
    psi = source.choice((1.5, 0.5, 2, 0.25, 0.75) + ((1,) if agent.tree.dates == 2 else ()))
    r = 1 - 1 / psi
    theta = 1 - gamma - r
    shares = hundredths(source.numbers(1, 1, 3, agent.goods))
    price = ((agent.p / shares) ** shares).prod(axis=1)
    value_per_index, growth = np.ones(len(price)), np.ones(len(price))
    costs = agent.state_prices * price
    for node in reversed(agent.tree.inner_nodes):
        children = agent.tree.children[node]
        beliefs, values = agent.beliefs[children - 1], value_per_index[children]
        relative = (costs[children] / (costs[node] * agent.discount * beliefs * values**theta)) ** (-1 / gamma)
        certainty_equivalent = (beliefs @ (relative * values) ** (1 - gamma)) ** (1 / (1 - gamma))
        common = certainty_equivalent ** (theta / (r - 1))
        growth[children] = common * relative
        if node:
            value_per_index[node] = (1 + agent.discount * (common * certainty_equivalent) ** r) ** (1 / r)
    levels = agent.tree.cumulative(growth[1:])
    levels *= ordinary_level(source, agent) / levels.min()
    amounts = np.pad(shares * (levels * price)[:, None] / agent.p, ((0, 0), (0, agent.goods)))
    utility = {"shares": shares, "risk_aversion": gamma, "intertemporal_elasticity": psi}
    return Optimum(utility, amounts, agent.discount, agent.beliefs)


def _felicity(source: Source, agent: Situation) -> tuple[Curvature, Index]:
    curvature = _LINEAR if source.chance(0.4) else curvatures.crra(source)
    return curvature, indices.smooth(source, indices.each_good(agent.p))


def _with_today(
    source: Source,
    agent: Situation,
    curvature: Curvature,
    index: Index,
    text: str,
    levels: Array,
    multiplier: float,
    beliefs: Array,
) -> Optimum:
    """Add today's term to `text`, the utility of the states at these levels of the index."""
    today, weight = curvature, 1.0
    if curvature is _LINEAR:
        today, weight = curvatures.logarithm(), two_digits(multiplier * index.price[0] * ordinary_level(source, agent))
    amounts = np.append(today.inverse_marginal(multiplier * index.price[:1] / weight), levels)[:, None] * index.bundle
    return _lifetime(
        agent, times(weight, today.template.format(index.text)), text, curvature.parameters, amounts, beliefs
    )


def _lifetime(agent: Situation, today: str, later: str, parameters: Data, amounts: Array, beliefs: Array) -> Optimum:
    text = f"today({today}) + {times(agent.discount, later)}" if agent.consumes_today else later
    return Optimum(written("lifetime", text, parameters), amounts, 1.0, beliefs)
