"""Aggregates f of goods that are homogeneous of degree 1, with their cheapest bundles. They nest.

Cobb–Douglas    f = Π x_k^a_k          P = Π (P_k / a_k)^a_k
CES             f = (Σ a_k x_k^r)^1/r  P = (Σ a_k^η P_k^(1−η))^1/(1−η),  η = 1 / (1 − r)
Leontief        f = min a_k x_k        P = Σ P_k / a_k
linear          f = Σ a_k x_k          P = min P_k / a_k
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geicheck._planted.random_choices import Source
from geicheck._planted.round_numbers import as_text, hundredths, times
from geicheck._support.arrays import Array

CES_EXPONENTS = (0.5, -1, -0.5, 0.25, -2, 0.75, -4)
LEONTIEF_COEFFICIENTS = (1, 2, 0.5, 3, 1.5)
TIE_TOL = 1e-14
"""Goods whose costs per unit of a linear index are this close, relatively, are equally good."""


@dataclass(frozen=True, eq=False)
class Index:
    text: str
    """It can stand as a factor or a base without brackets."""
    bundle: Array
    """The cheapest bundle with f = 1: node × 2 goods, consumed and then kept."""
    price: Array
    """P: its cost, by node."""


def good(number: int, p: Array, subsistence: float = 0.0) -> Index:
    """The consumption of one good, above a subsistence level that the caller adds to the plan."""
    bundle = np.zeros((len(p), 2 * p.shape[1]))
    bundle[:, number] = 1
    name = f"good{number}"
    return Index(f"({name} - {as_text(subsistence)})" if subsistence else name, bundle, p[:, number])


def each_good(p: Array) -> list[Index]:
    return [good(number, p) for number in range(p.shape[1])]


def kept(number: int, retention_prices: Array) -> Index:
    consumed = good(number, retention_prices)
    return Index(f"kept({consumed.text})", np.roll(consumed.bundle, retention_prices.shape[1], axis=1), consumed.price)


def cobb_douglas(source: Source, parts: Sequence[Index]) -> Index:
    shares, prices = hundredths(source.numbers(1, 1, 3, len(parts))), _prices(parts)
    price = ((prices / shares) ** shares).prod(axis=1)
    text = " * ".join(f"{part.text}^{as_text(share)}" for part, share in zip(parts, shares, strict=True))
    return _made_of(parts, f"({text})", shares * price[:, None] / prices)


def ces(source: Source, parts: Sequence[Index]) -> Index:
    shares, prices = hundredths(source.numbers(1, 1, 3, len(parts))), _prices(parts)
    exponent = source.choice(CES_EXPONENTS)
    eta = 1 / (1 - exponent)
    price = (shares**eta * prices ** (1 - eta)).sum(axis=1) ** (1 / (1 - eta))
    power = as_text(exponent)
    text = " + ".join(times(share, f"{part.text}^{power}") for part, share in zip(parts, shares, strict=True))
    return _made_of(parts, f"(({text})^(1 / {power}))", (shares * price[:, None] / prices) ** eta)


def smooth(source: Source, parts: Sequence[Index]) -> Index:
    return source.choice((cobb_douglas, ces))(source, parts)


def leontief(source: Source, parts: Sequence[Index]) -> Index:
    coefficients = np.array([source.choice(LEONTIEF_COEFFICIENTS) for _ in parts])
    text = ", ".join(times(factor, part.text) for part, factor in zip(parts, coefficients, strict=True))
    return _made_of(parts, f"min({text})", np.tile(1 / coefficients, (len(parts[0].price), 1)))


def linear(source: Source, parts: Sequence[Index], coefficients: Array) -> Index:
    """Where several parts are equally cheap, some of each is bought."""
    costs = _prices(parts) / coefficients
    mix = source.numbers(0.5, 1, 1.5, len(parts)) * (costs <= costs.min(axis=1, keepdims=True) * (1 + TIE_TOL))
    text = " + ".join(times(factor, part.text) for part, factor in zip(parts, coefficients, strict=True))
    return _made_of(parts, f"({text})", mix / mix.sum(axis=1, keepdims=True) / coefficients)


def _prices(parts: Sequence[Index]) -> Array:
    return np.transpose([part.price for part in parts])


def _made_of(parts: Sequence[Index], text: str, amounts: Array) -> Index:
    """`amounts`, node × part, make one unit. An aggregate of one part is that part."""
    if len(parts) == 1:
        return parts[0]
    bundle = np.einsum("nk,knl->nl", amounts, [part.bundle for part in parts])
    return Index(text, bundle, (amounts * _prices(parts)).sum(axis=1))
