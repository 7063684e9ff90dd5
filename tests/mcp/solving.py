"""Runs the MCP method until the verifier accepts, without the referee in between."""

from pathlib import Path

from geicheck import _mcp
from geicheck._core.search import Limits, Search
from geicheck._verifier import judge

CASES = Path(__file__).parents[1] / "cases"


def solve(economy, backend="newton", restarts=0, **options):
    """The first accepted candidate, and the search that found it."""
    search = Search(limits=Limits(restarts=restarts), **options)
    for candidate in _mcp.candidates(economy, search, backend):
        judgement = judge(economy, candidate, search.tol)
        if judgement.accepted:
            return candidate, search
    raise AssertionError(judgement.message)
