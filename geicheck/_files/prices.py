"""A candidate's prices: as they were printed, and in the normalisation that the rest of geicheck uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidate_tables import price_axes, read_table
from geicheck._parsing.numbers import last_digit
from geicheck._parsing.section import Section
from geicheck._parsing.shapes import flatten
from geicheck._support.arrays import Array, frozen
from geicheck._support.messages import describe


@dataclass(frozen=True, eq=False)
class Printed:
    """One table of prices, in the normalisation that it was written in."""

    values: Array
    steps: Array
    """What one unit in each number's last digit is worth: 1e-4 for 0.7330, 1 for 2, and 0 for "1/3"."""


def as_printed(values: Array, written: Any) -> Printed:
    return Printed(values, frozen(np.reshape([last_digit(entry) for entry in flatten(written)[1]], values.shape)))


def read_prices(economy: Economy, top: Section) -> dict[str, Array]:
    """The tables of prices that are given. Reports it if they do not determine p and q."""
    tables = {key: read_table(economy, top, key, axes) for key, axes in price_axes(economy).items() if key in top}
    given = {key: table for key, table in tables.items() if np.isfinite(table).all()}
    contract_keys = ("q_by_node",) if economy.tree.depth > 1 else ("q", "q_by_node")
    has_spot_prices = "p" in top or "p_tilde" in top
    if not has_spot_prices and len(economy.goods) == 1 and any(key in top for key in contract_keys):
        given["p"] = np.ones((len(economy.nodes), 1))
    elif not has_spot_prices:
        top.findings.problem(
            "", f"expected prices, as `p` and `{contract_keys[0]}` or as `p_tilde`; found no value for either"
        )
    elif economy.contracts and not any(key in top for key in (*contract_keys, "sigma", "p_tilde")):
        where = " at every node with children" * (economy.tree.depth > 1)
        top.findings.problem("", f"the key {contract_keys[0]!r} is missing: `p` needs the contract prices{where} too")
    for key in given.keys() & {"p", "p_tilde"}:
        # Beside p, later rows of p̃ only claim state prices, and the verifier judges their sign.
        numeraire = given[key][: 1 if key == "p_tilde" and "p" in top else None, 0]
        for node in np.flatnonzero(numeraire <= 0)[:1]:
            top.complain(
                key,
                f"expected a positive price of the numeraire {describe(economy.goods[0])}, "
                f"found {numeraire[node]:g} at node {describe(economy.nodes[node])}",
            )
    return given


def normalise(economy: Economy, top: Section, given: dict[str, Array]) -> tuple[Candidate, float, str]:
    """Prices with the numeraire at 1 everywhere, and the largest relative contradiction among those given, in words.

    As written, q is in the units of its node's prices, and q = Σ σ_ξ D_ξᵀ p_ξ. So σ_ξ turns state ξ's unit of
    account into today's, and it becomes σ_ξ p[ξ][0] / p[0][0] when each unit becomes the numeraire.
    """
    spot = given["p"] if "p" in given else given["p_tilde"]
    p = spot / spot[:, :1]
    sigma = None
    if "sigma" in given:
        sigma = given["sigma"] * spot[1:, 0] / spot[0, 0] if "p" in given else given["sigma"]
    elif "p_tilde" in given:
        sigma = given["p_tilde"][1:, 0] / given["p_tilde"][0, 0]
    if "q_by_node" in given:
        q = given["q_by_node"] / (
            spot[:, :1] if "p" in given else np.where(economy.parents < 0, spot[0, 0], 1)[:, None]
        )
    else:
        q = _present_values(economy, p, None if "q" in given and economy.tree.depth < 2 else sigma)
        if "q" in given:
            q[0] = given["q"] / spot[0, 0]
    contradiction = max(_p_tilde_gap(economy, given, p, sigma), _q_gap(economy, given))
    if not economy.consumption_today:
        if (unit := q[0, 0]) <= 0:
            raise top.findings.refusal(
                f"expected a positive price of today's numeraire, the contract {describe(economy.contracts[0].name)}, "
                f"found {unit:g}"
            )
        p[0], q[0], sigma = 1, q[0] / unit, None if sigma is None else sigma / unit
    prices = Candidate.from_nodes(economy, p, q, sigma).frozen()
    if not all(np.isfinite(part).all() for part in (p, q, prices.p_tilde) if part is not None):
        raise top.findings.refusal("the prices overflow when they are divided by the numeraire's")
    return prices, *contradiction


def _present_values(economy: Economy, p: Array, sigma: Array | None) -> Array:
    """q by node, from σ_n q_n = Σ σ_m (D_mᵀ p_m + q_m if long-lived) over the children m of n."""
    values, tree = np.zeros((len(p), len(economy.contracts))), economy.tree
    if sigma is None:
        return values
    for rows, states in reversed(tree.siblings):
        paid = np.einsum("mc,jmcl,mcl->mj", sigma[states], economy.deliveries[:, states], p[states + 1])
        values[tree.inner[rows]] = paid + economy.long_lived * values[states + 1].sum(axis=1)
    values[tree.inner[1:]] /= sigma[tree.inner[1:] - 1, None]
    return values


def _p_tilde_gap(economy: Economy, given: dict[str, Array], p: Array, sigma: Array | None) -> tuple[float, str]:
    if sigma is None or "p_tilde" not in given or given.keys().isdisjoint(("p", "sigma")):
        return 0.0, ""
    stated, implied = given["p_tilde"] / given["p_tilde"][0, 0], np.concatenate([[1.0], sigma])[:, None] * p
    gap, (node, good) = _largest_gap(stated, implied)
    return gap, bool(gap) * (
        f"p_tilde contradicts the other prices: it has {stated[node, good]:.9g} for {economy.goods[good]} at "
        f"{economy.nodes[node]}, where p and sigma give {implied[node, good]:.9g}."
    )


def _q_gap(economy: Economy, given: dict[str, Array]) -> tuple[float, str]:
    if "q" not in given or "q_by_node" not in given or not economy.contracts:
        return 0.0, ""
    gap, (index,) = _largest_gap(given["q"], given["q_by_node"][0])
    return gap, bool(gap) * (
        f"q contradicts q_by_node: it has {given['q'][index]:.9g} for {economy.contracts[index].name}, "
        f"where today's row of q_by_node has {given['q_by_node'][0, index]:.9g}."
    )


def _largest_gap(stated: Array, implied: Array) -> tuple[float, tuple[int, ...]]:
    size = np.maximum(np.abs(stated), np.abs(implied))
    # 0/0 is a free good in both. ∞/∞ is an overflow, and no agreement.
    gaps = np.nan_to_num(np.abs(stated / size - implied / size), nan=1.0) * (size > 0)
    cell = tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))
    return float(gaps[cell]), cell
