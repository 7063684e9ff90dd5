"""Anyone's proposed equilibrium, from Python, JSON, TOML, CSV or xlsx."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files import grids, sheets
from geicheck._files.candidate_tables import PRICES, tidy
from geicheck._files.decoding import PathLike, as_path, decode, read_bytes
from geicheck._files.documents import keep_every_digit, looks_like_document, parse_document
from geicheck._files.plans import FIRM_PLAN, PLAN, read_firms, read_plans
from geicheck._files.prices import Printed, as_printed, normalise, read_prices
from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.section import Keys, Section, as_name, check_format
from geicheck._support.arrays import Array
from geicheck._support.errors import InputError
from geicheck._support.messages import describe, listed

_LABELS = ("goods", "states", "nodes", "contracts")
_REMARKS = (
    *("format", "name", "status", "verdict", "message", "method", "tol", "errors", "stats", "history"),
    *("economy", "interest_rate", "rank_drop", "worst", "excess_supply", "contract_excess", "gains"),
    *(
        "arbitrage",
        "sigma_fits",
        "nearest",
        "rounding",
        "not_unique",
        "ranges",
        "binding_limits",
        "contract_excess_by_node",
        "interest_rate_by_node",
    ),
)
"""What a result or an audit says besides its prices and plans. None of it is evidence, so none of it is read."""
_CANDIDATE = Keys(
    "candidate",
    (*PRICES, "agents", "firms", *_LABELS, *_REMARKS),
    misplaced=dict.fromkeys(("results", "equilibria"), "That holds several results: give one of them.")
    | dict.fromkeys(FIRM_PLAN.known, "It belongs to one of the `firms`.")
    | dict.fromkeys(PLAN.known, "It belongs to one of the `agents`."),
)


@dataclass(frozen=True, eq=False)
class Claim:
    """All that a candidate says, including what `Candidate` has no place for."""

    candidate: Candidate
    mismatch: float
    """The largest relative gap between a supplied p̃ and the supplied p and σ, or between q and q by node."""
    mismatch_message: str
    portfolios: Array | None
    """Net positions, agent × node × contract, when the agents gave these and no more."""
    _written: dict[str, tuple[Array, Any]]

    @cached_property
    def printed(self) -> dict[str, Printed]:
        """Those of p, q, q_by_node, sigma and p_tilde that were written."""
        return {key: as_printed(*table) for key, table in self._written.items()}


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
    agents, firms = top.sections("agents", PLAN), top.sections("firms", FIRM_PLAN)
    for section in (top, *agents, *firms):
        tidy(economy, section)
    _check_labels(economy, top)
    given = read_prices(economy, top)
    plans, portfolios = read_plans(economy, top, agents)
    firm_plans = read_firms(economy, top, firms, are_needed=bool(plans))
    top.findings.raise_problems()
    prices, gap, contradiction = normalise(economy, top, given)
    written = {key: (table, top.values.get(key, table)) for key, table in given.items()}
    return Claim(replace(prices, plans=plans, firms=firm_plans), gap, contradiction, portfolios, written)


def _check_labels(economy: Economy, top: Section) -> None:
    """Tables are read by position, which would be a misreading if the candidate lists another order."""
    orders = (economy.goods, economy.states, economy.nodes, tuple(contract.name for contract in economy.contracts))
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
