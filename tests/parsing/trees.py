"""A plain evaluator of trees, written from their definition, for tests to judge the parser by."""

from functools import reduce

import numpy as np

from geicheck._core.economy import Economy
from geicheck._primitives import expressions as ex


def economy_data(utility, states=("down", "up"), **agent):
    """One agent with this utility over x, y and z, beside one who wants everything."""
    agents = [
        {"name": "A", "endowment": [9, 9, 9], "utility": utility} | agent,
        {"name": "B", "endowment": [9, 9, 9], "utility": {"shares": [1, 1, 1]}},
    ]
    return {"goods": ["x", "y", "z"], "agents": agents} | ({"states": list(states)} if states else {})


def agent_with(utility, states=("down", "up"), **agent):
    return Economy.from_dict(economy_data(utility, states, **agent)).agents[0]


def value(tree, agent, consumed, kept=None, node=0, continuation=None):
    """By plan, NaN outside the domain. `consumed` and `kept` are node × good × plan."""

    def of(part, node=node):
        return value(part, agent, consumed, kept, node, continuation)

    match tree:
        case ex.Number(number):
            return np.full(consumed.shape[-1], float(number))
        case ex.Parameter(name):
            return np.full(consumed.shape[-1], agent.utility.parameters[name][node])
        case ex.Continuation():
            return continuation
        case ex.Consumption(good) | ex.Retention(good):
            return (consumed if isinstance(tree, ex.Consumption) else kept)[node, good]
        case ex.Sum(parts) | ex.Product(parts) | ex.Min(parts) | ex.Max(parts):
            combine = {ex.Sum: np.add, ex.Product: np.multiply, ex.Min: np.minimum, ex.Max: np.maximum}[type(tree)]
            return reduce(combine, map(of, parts))
        case ex.Power(base, exponent):
            x, r = of(base) + 0.0, of(exponent)
            return np.where((x < 0) & (r < 0) & (not ex.is_constant(base)), np.nan, x**r)
        case ex.Log(argument) | ex.Exp(argument):
            return (np.log if isinstance(tree, ex.Log) else np.exp)(of(argument))
        case ex.At(argument, other):
            return of(argument, other)
    beliefs = agent.beliefs[agent.beliefs > 0]
    outcomes = np.array([of(tree.argument, state + 1) for state in np.flatnonzero(agent.beliefs)])
    match tree:
        case ex.Mean():
            return beliefs @ outcomes
        case ex.Variance():
            return beliefs @ (outcomes - beliefs @ outcomes) ** 2
        case ex.Worst():
            return outcomes.min(axis=0)
    # Rockafellar and Uryasev's formula, whose maximum is at one of the outcomes.
    return np.max([t - beliefs @ np.maximum(t - outcomes, 0) / of(tree.level) for t in outcomes], axis=0)


def utility_of(agent, consumed, kept=None, parents=None):
    if agent.utility.recursive:
        continuations = np.zeros((len(parents), consumed.shape[-1]))
        for node in reversed(range(len(parents))):
            own = value(agent.utility.felicity[node], agent, consumed, kept, node, continuations[node])
            continuations[parents[node]] += agent.beliefs[node - 1] * own
        return own
    if agent.utility.lifetime is not None:
        return value(agent.utility.lifetime, agent, consumed, kept)
    felicities = enumerate(agent.utility.felicity)
    return sum(agent.weights[node] * value(tree, agent, consumed, kept, node) for node, tree in felicities)
