"""Anyone's proposed equilibrium, from Python, JSON, TOML, CSV or xlsx."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files import grids, sheets
from geicheck._files.decoding import PathLike, as_path, decode, read_bytes
from geicheck._files.documents import keep_every_digit, looks_like_document, parse_document
from geicheck._files.plans import CHOICES, PLAN, read_plans
from geicheck._files.prices import PRICES, Printed, mismatch, normalise, read_prices
from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.section import Keys, Section, as_name, check_format
from geicheck._parsing.shapes import flatten, is_list
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck._support.messages import describe, listed

_LABELS = ("goods", "states", "contracts")
_REMARKS = (
    *("format", "name", "status", "verdict", "message", "method", "tol", "errors", "stats", "history"),
    *("economy", "interest_rate", "rank_drop", "worst", "excess_supply", "contract_excess", "gains"),
    *("arbitrage", "sigma_fits", "nearest", "rounding", "not_unique", "ranges"),
)
"""What a result or an audit says besides its prices and plans. None of it is evidence, so none of it is read."""
_CANDIDATE = Keys(
    "candidate",
    (*PRICES, "agents", *_LABELS, *_REMARKS),
    misplaced=dict.fromkeys(("results", "equilibria"), "That holds several results: give one of them.")
    | dict.fromkeys(PLAN.known, "It belongs to one of the `agents`."),
)


@dataclass(frozen=True, eq=False)
class Claim:
    """All that a candidate says, including what `Candidate` has no place for."""

    candidate: Candidate
    printed: dict[str, Printed]
    """Those of p, q, sigma and p_tilde that were written."""
    mismatch: float
    """The largest relative gap between a supplied p̃ and the supplied p and σ."""
    mismatch_message: str
    portfolios: Array | None
    """Net positions, agent × contract, when the agents gave these and no more."""


def read_candidate(economy: Economy, source: object) -> Candidate:
    """A point to start from. To judge what somebody claims, use `read_claim`, which leaves nothing out."""
    return source if isinstance(source, Candidate) else read_claim(economy, source).candidate


def read_claim(economy: Economy, source: object) -> Claim:
    """Read a dict, a file, or anything with `to_dict()`, such as a result or an `mcp_model`. Raises `InputError`."""
    if isinstance(source, str | os.PathLike):
        findings = Findings(os.fsdecode(source))
        data = _read_file(economy, source, findings)
    else:
        findings = Findings("candidate")
        data = source.to_dict() if hasattr(source, "to_dict") else source
    if not isinstance(data, Mapping):
        raise InputError(f"expected a candidate (a dict, a result or a file's path), found {describe(data)}")
    check_format(data, findings)
    # Overflow is looked for in the outcome.
    with np.errstate(all="ignore"):
        return _claim(economy, Section(data, _CANDIDATE, "", findings))


def _read_file(economy: Economy, source: PathLike, findings: Findings) -> object:
    path = as_path(source)
    content = read_bytes(path)
    if grids.is_workbook(content):
        return sheets.read_sheets(economy, grids.read_workbook(content, findings), findings)
    text = decode(content, findings, sheets.all_names(economy))
    if looks_like_document(text, path.suffix):
        return parse_document(text, path.suffix, findings, keep_every_digit)
    return sheets.read_sheets(economy, [grids.read_csv(text, findings)], findings)


def _claim(economy: Economy, top: Section) -> Claim:
    agents = top.sections("agents", PLAN)
    for section in (top, *agents):
        _drop_unfilled(section)
    _check_labels(economy, top)
    printed = read_prices(economy, top)
    plans, portfolios = read_plans(economy, top, agents)
    top.findings.raise_problems()
    prices = normalise(economy, printed)
    if not all(np.isfinite(part).all() for part in (prices.p, prices.q, prices.p_tilde) if part is not None):
        raise top.findings.refusal("the prices overflow when they are divided by the numeraire's")
    return Claim(replace(prices, plans=plans), printed, *mismatch(economy, printed, prices), portfolios)


def _drop_unfilled(section: Section) -> None:
    """A table that is still as the template left it is not given, and nor is MATLAB's []."""
    for key in (*PRICES, *CHOICES):
        value = section.values.get(key)
        with contextlib.suppress(Unreadable):
            if is_list(value) and all(isinstance(entry, str) and not entry for entry in flatten(value)[1]):
                del section.values[key]


def _check_labels(economy: Economy, top: Section) -> None:
    """Tables are read by position, which would be a misreading if the candidate lists another order."""
    orders = (economy.goods, economy.states, tuple(contract.name for contract in economy.contracts))
    inner = top.values.get("economy")
    for labels in (top.values, inner if isinstance(inner, Mapping) else {}):
        for key, expected in zip(_LABELS, orders, strict=True):
            found = _names(labels.get(key))
            if found != expected and sorted(found) == sorted(expected):
                top.complain(key, f"expected the economy's order, {listed(expected)}; found {listed(found)}")


def _names(items: object) -> tuple[str, ...]:
    with contextlib.suppress(Unreadable):
        if isinstance(items, list | tuple):
            return tuple(as_name(item.get("name") if isinstance(item, Mapping) else item) for item in items)
    return ()
