from functools import cache

import pytest

import geicheck

# Economies are values and results are frozen, so tests that solve the same one may share the answer.
solve_once = cache(geicheck.solve)


@pytest.fixture(params=["walrasian", "mcp"])
def solved(request):
    """Solves an economy by each method in turn, and insists on a verified equilibrium."""

    def solve(economy, **options):
        result = (geicheck.solve if options else solve_once)(economy, method=request.param, **options)
        assert result.status == "equilibrium", result.message
        return result

    return solve
