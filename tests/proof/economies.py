"""Small economies with a corner each, and what the tests of proofs share."""

from dataclasses import replace
from fractions import Fraction

import pytest
from flint import ctx

from geicheck import Economy, prove
from geicheck._files.candidates import read_candidate
from geicheck._parsing import exact_economy
from geicheck._proof.algorithm import certify_system
from geicheck._proof.guess import THRESHOLDS, Guess
from geicheck._proof.refusal import Refusal
from geicheck._proof.system import System


def economy(*agents, goods=1, states=0, **rest):
    return Economy.from_dict(
        {
            "goods": [f"g{good}" for good in range(goods)],
            "states": [f"s{state}" for state in range(1, states + 1)],
            "agents": [{"name": name} | agent for name, agent in zip("ABCD", agents, strict=False)],
            **rest,
        }
    )


def agent(endowment, shares=(1,), activities=(), **utility):
    return {"endowment": endowment, "utility": {"shares": list(shares), **utility}, "activities": list(activities)}


def contract(name, delivery, **rest):
    return {"name": name, "delivery": delivery, **rest}


def holds(interval, value):
    low, high = map(Fraction, interval)
    return low <= Fraction(value) <= high


def intervals(part):
    """Every [low, high] in an enclosure."""
    if isinstance(part, dict):
        part = [value for key, value in part.items() if key != "name" and value is not None]
    if part and not isinstance(part[0], list | dict):
        return [part]
    return [interval for item in part for interval in intervals(item)]


def storing(returns):
    """A log agent with 4 today and 1 tomorrow stores (4 − 1/returns) / 2, if that is positive."""
    return economy(agent([[4], [1]]), states=1, storage=[returns])


def lending(cost):
    """Log agents who, without trade, value the bond at 3 and at 1/3."""
    bond = contract("bond", [1], issuing_cost=[cost])
    return economy(agent([[3], [1]]), agent([[1], [3]]), states=1, contracts=[bond])


def enclosure_of(subject, candidate=None):
    proof = prove(subject, candidate, digits=40)
    assert proof.verdict == "proved", proof.reason
    return proof.enclosure


def formula(endowment, text, key="formula", **utility):
    return {"endowment": endowment, "utility": {key: text, **utility}}


def point(p, *consumption, q=(), portfolios=None, **rest):
    """A candidate with plans."""
    portfolios = portfolios or [[]] * len(consumption)
    agents = [{"consumption": own, "portfolio": held} for own, held in zip(consumption, portfolios, strict=True)]
    return {"p": p, "q": list(q), "agents": agents, **rest}


def refusal_at(subject, candidate, **changes):
    """Why the theorem fails at the active set that a candidate suggests, with these changes. No solver helps."""
    with ctx.workprec(256), pytest.raises(Refusal) as caught:
        exact = exact_economy(subject)
        guess = Guess(exact, read_candidate(subject, candidate), THRESHOLDS[0])
        system = System(exact, replace(guess.active_set(), **changes))
        certify_system(system, guess.start(system), 20)
    return str(caught.value)
