"""Firms that make one good from an index f of others, at a cost of P f.

Under constant returns the output is A f, and p_out A ≤ P, with equality wherever the firm is active. Either the price
of the output follows from a round A, or A differs by node to fit the prices. Under decreasing returns the output is
A f^α, and α A f^(α−1) p_out = P gives f, and a profit of (1/α − 1) P f.
"""

from dataclasses import dataclass

import numpy as np

from geicheck._planted.endowments import Ledger, largest_multiple
from geicheck._planted.formulas import indices
from geicheck._planted.random_choices import Source
from geicheck._planted.recipe import Recipe
from geicheck._planted.round_numbers import as_text, hundredths, two_digits
from geicheck._planted.shorthand import Data
from geicheck._support.arrays import Array

RETURNS_TO_SCALE = (0.5, 0.7, 0.3, 0.8)
MOST_PROFIT = 0.9
"""The largest part of an owner's spending at a node that one firm's profit may pay for."""


@dataclass(frozen=True, eq=False)
class Firm:
    output: int
    index: str | None
    """The text of f, or None for fixed coefficients, which are written as `net`."""
    inputs: Array
    """The cheapest bundle with f = 1: node × good. A negative input is a by-product."""
    returns_to_scale: float
    productivity: Array
    """A, by node. Under decreasing returns it is chosen later, to fit the size of the economy."""
    active: np.ndarray
    """By node."""


def draw_firms(source: Source, recipe: Recipe, p: Array) -> list[Firm]:
    """Firms, each after those that make its inputs. This may change the prices of their outputs, in place."""
    kinds = [kind for kind in ("constant-returns", "decreasing-returns") if kind in recipe.options]
    if not kinds or recipe.goods < 2:
        return []
    first = 0 if recipe.has_pure_factor else source.integer(0, recipe.goods - 1)
    order = [(first + step) % recipe.goods for step in range(recipe.goods)]
    ranks = sorted(source.integer(1, recipe.goods - 1) for _ in range(source.integer(1, recipe.goods - 1)))
    firms: list[Firm] = []
    for number, rank in enumerate(ranks):
        output, decreasing = order[rank], kinds[-1 - number % len(kinds)] == "decreasing-returns"
        used = source.mask(0.6, rank) > 0
        used[0] |= not firms
        index, inputs = _inputs(source, p, [good for good, uses in zip(order, used, strict=False) if uses], decreasing)
        active = np.ones(len(p), dtype=bool)
        if decreasing:
            firms.append(Firm(output, index, inputs, source.choice(RETURNS_TO_SCALE), np.zeros(len(p)), active))
            continue
        if firms and source.chance(0.5):
            active = source.mask(0.5, len(p)) > 0
        revenue = (inputs * p).sum(axis=1) * np.where(active, 1, source.number(0.75, 0.9, 0.95))
        productivity = revenue / p[:, output]
        # One A for all nodes ties spot prices together, which could make the payoffs of forwards collinear.
        price_is_free = all(firm.output != output for firm in firms) and not recipe.forwards and recipe.dates <= 2
        if price_is_free and not (recipe.states and source.chance(0.3)):
            productivity = np.full(len(p), two_digits(productivity.mean()))
            p[:, output] = revenue / productivity
        firms.append(Firm(output, index, inputs, 1.0, productivity, active))
    p /= p[:, :1].copy()
    if "constant-returns" in kinds:
        firms += [_idle_firm(source, p) for _ in range(source.integer(0, 2))]
    return firms


def _inputs(source: Source, p: Array, goods: list[int], needs_formula: bool) -> tuple[str | None, Array]:
    if needs_formula or (len(goods) > 1 and source.chance(0.4)):
        aggregate = source.choice((indices.cobb_douglas, indices.ces, indices.ces, indices.leontief))
        index = aggregate(source, [indices.good(good, p) for good in goods])
        return index.text, index.bundle[:, : p.shape[1]]
    inputs = np.zeros(p.shape[1])
    inputs[goods] = source.numbers(0.5, 1, 3, len(goods)).round(1)
    if len(goods) > 1 and source.chance(0.3):
        inputs[goods[-1]] = -two_digits(0.3 * (inputs[goods[0]] * p[:, goods[0]] / p[:, goods[-1]]).min())
    return None, np.tile(inputs, (len(p), 1))


def _idle_firm(source: Source, p: Array) -> Firm:
    """An activity between any goods, which makes a loss at every node."""
    output = source.integer(0, p.shape[1] - 1)
    others = source.mask(0.5, p.shape[1] - 1) * source.numbers(0.5, 1, 3, p.shape[1] - 1).round(1)
    inputs = np.insert(others, output, 0)
    productivity = two_digits(source.number(0.7, 0.8, 0.94) * (p @ inputs / p[:, output]).min())
    return Firm(output, None, np.tile(inputs, (len(p), 1)), 1.0, np.full(len(p), productivity), np.zeros(len(p), bool))


def run_firms(source: Source, firms: list[Firm], p: Array, ledger: Ledger) -> tuple[list[Data], Array]:
    """The firms' entries, and their net outputs (firm × node × good), which are entered in the ledger with profits.

    The last firm comes first, so that a firm knows all the demand for its output. It may then be the sole supplier.
    """
    entries: list[Data] = []
    net = np.zeros((len(firms), *p.shape))
    for number, firm in reversed(list(enumerate(firms))):
        is_sole = firm.active.all() and all(one.output != firm.output for one in firms[:number]) and source.chance(0.6)
        part = 1.0 if is_sole else source.number(0.25, 0.5, 0.75)
        run = _at_constant_returns if firm.returns_to_scale == 1 else _at_decreasing_returns
        entry, net[number] = run(source, firm, part, p, ledger)
        ledger.produced += net[number]
        entries.insert(0, {"name": f"firm{number + 1}"} | entry)
    return entries, net


def _at_constant_returns(source: Source, firm: Firm, part: float, p: Array, ledger: Ledger) -> tuple[Data, Array]:
    unit = -firm.inputs + 0.0
    unit[:, firm.output] = firm.productivity
    # A by-product takes half of the demand for it at most.
    room = ledger.supply * np.where(np.arange(p.shape[1]) == firm.output, part, 0.5)
    levels = firm.active * [largest_multiple(*at_node) for at_node in zip(unit, room, strict=True)]
    entry = {"net": unit} if firm.index is None else _formula_entry(firm, firm.index, firm.productivity)
    return entry, levels[:, None] * unit


def _at_decreasing_returns(source: Source, firm: Firm, part: float, p: Array, ledger: Ledger) -> tuple[Data, Array]:
    alpha, agents = firm.returns_to_scale, len(ledger.counts)
    owns = source.mask(0.6, agents) > 0
    shares = np.zeros(agents)
    shares[owns] = hundredths((1 + source.numbers(0, 0, 2, agents))[owns])
    cost = (firm.inputs * p).sum(axis=1)
    output_per_index, profit_per_index = cost / (alpha * p[:, firm.output]), (1 / alpha - 1) * cost
    per_head = shares / ledger.counts
    wanted = part * ledger.supply[:, firm.output] / output_per_index
    affordable = MOST_PROFIT / (per_head[:, None] * profit_per_index / ledger.wealth).max(axis=0)
    levels = np.minimum(wanted, affordable)
    productivity = output_per_index * levels ** (1 - alpha)
    if part < 1 or (affordable < wanted).any():
        productivity = np.full(len(p), two_digits(0.95 * productivity.min()))
        levels = (productivity / output_per_index) ** (1 / (1 - alpha))
    net = -levels[:, None] * firm.inputs + 0.0
    net[:, firm.output] = levels * output_per_index
    ledger.receipts += np.outer(per_head, levels * profit_per_index)
    owners = {f"agent{agent + 1}": share for agent, share in enumerate(shares) if share}
    return _formula_entry(firm, f"{firm.index}^{as_text(alpha)}", productivity) | {"owners": owners}, net


def _formula_entry(firm: Firm, text: str, productivity: Array) -> Data:
    by_node = productivity if np.ptp(productivity) else float(productivity[0])
    return {"output": f"good{firm.output}", "formula": f"A * {text}", "parameters": {"A": by_node}}
