"""A candidate's prices: as they were printed, and in the normalisation that the rest of geicheck uses."""

from dataclasses import dataclass

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._parsing.numbers import last_digit
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import Axis, flatten
from geicheck._support.arrays import Array, frozen
from geicheck._support.messages import describe

PRICES = ("p", "q", "p_tilde", "sigma")


@dataclass(frozen=True, eq=False)
class Printed:
    """One table of prices, in the normalisation that it was written in."""

    values: Array
    steps: Array
    """What one unit in each number's last digit is worth: 1e-4 for 0.7330, 1 for 2, and 0 for "1/3"."""


def price_axes(economy: Economy) -> dict[str, tuple[Axis, ...]]:
    """The keys that hold prices, and the shape of each."""
    spot = (Axis("node", economy.nodes), Axis("good", economy.goods))
    contract = Axis("contract", [contract.name for contract in economy.contracts])
    return {"p": spot, "q": (contract,), "p_tilde": spot, "sigma": (Axis("state", economy.states),)}


def read_prices(economy: Economy, top: Section) -> dict[str, Printed]:
    """The tables of prices that are given. Reports it if they do not determine p and q."""
    printed = {}
    for key, axes in price_axes(economy).items():
        if key in top and np.isfinite(values := top.table(key, *axes, claimed=True)).all():
            steps = [last_digit(entry) for entry in flatten(top.values[key])[1]]
            printed[key] = Printed(values, frozen(np.reshape(steps, values.shape)))
    if "p" not in top and "p_tilde" not in top:
        top.findings.problem("", "expected prices, as `p` and `q` or as `p_tilde`; found no value for either")
    elif economy.contracts and not any(key in top for key in ("q", "sigma", "p_tilde")):
        top.findings.problem("", "the key 'q' is missing: `p` needs the contract prices too")
    for key in printed.keys() & {"p", "p_tilde"}:
        # Beside p, later rows of p̃ only claim state prices, and the verifier judges their sign.
        numeraire = printed[key].values[: 1 if key == "p_tilde" and "p" in top else None, 0]
        for node in np.flatnonzero(numeraire <= 0)[:1]:
            top.complain(
                key,
                f"expected a positive price of the numeraire {describe(economy.goods[0])}, "
                f"found {numeraire[node]:g} at node {describe(economy.nodes[node])}",
            )
    return printed


def normalise(economy: Economy, printed: dict[str, Printed]) -> Candidate:
    """Prices with the numeraire at 1 everywhere.

    As written, q is in the units of today's prices, and q = Σ σ_ξ D_ξᵀ p_ξ. So σ_ξ turns state ξ's unit of
    account into today's, and it becomes σ_ξ p[ξ][0] / p[0][0] when each unit becomes the numeraire.
    """
    given = {key: table.values for key, table in printed.items()}
    spot = given["p"] if "p" in given else given["p_tilde"]
    p = spot / spot[:, :1]
    sigma = None
    if "sigma" in given:
        sigma = given["sigma"] * spot[1:, 0] / spot[0, 0] if "p" in given else given["sigma"]
    elif "p_tilde" in given:
        sigma = given["p_tilde"][1:, 0] / given["p_tilde"][0, 0]
    if "q" in given:
        q = given["q"] / spot[0, 0]
    else:
        q = np.zeros(0) if sigma is None else np.einsum("s,jsl,sl->j", sigma, economy.deliveries, p[1:])
    return Candidate(frozen(p), frozen(q), None if sigma is None else frozen(sigma))


def mismatch(economy: Economy, printed: dict[str, Printed], prices: Candidate) -> tuple[float, str]:
    """The largest relative gap between a supplied p̃ and the one that the supplied p and σ imply."""
    implied = prices.p_tilde
    if implied is None or "p_tilde" not in printed or printed.keys().isdisjoint(("p", "sigma")):
        return 0.0, ""
    stated = printed["p_tilde"].values / printed["p_tilde"].values[0, 0]
    size = np.maximum(np.abs(stated), np.abs(implied))
    # 0/0 is a free good in both. ∞/∞ is an overflow, and no agreement.
    gaps = np.nan_to_num(np.abs(stated / size - implied / size), nan=1.0) * (size > 0)
    node, good = np.unravel_index(gaps.argmax(), gaps.shape)
    if not gaps[node, good]:
        return 0.0, ""
    return float(gaps[node, good]), (
        f"p_tilde contradicts the other prices: it has {stated[node, good]:.9g} for {economy.goods[good]} at "
        f"{economy.nodes[node]}, where p and sigma give {implied[node, good]:.9g}."
    )
