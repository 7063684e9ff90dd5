import gc
from functools import cache

import pytest

from geicheck._referee import solve
from geicheck.testing import _equilibrium_properties, _examples, _solver_under_test
from geicheck.testing._solver_under_test import DEFAULT_TIMEOUT

_drawn_once = cache(_examples.draw_example)


@pytest.fixture
def draw_example(monkeypatch):
    """Many tests draw the same examples from the same seed. With this fixture they share them, in `fuzz` too."""
    monkeypatch.setattr(_examples, "draw_example", _drawn_once)
    return _drawn_once


@cache
def _solved_once(economy, method, tol):
    return solve(economy, method, tol=tol, max_seconds=DEFAULT_TIMEOUT)


@pytest.fixture
def shared_solves(monkeypatch):
    """Each method is tried on the same examples, and is also the other's check. So each would solve them twice."""

    def shared(economy, method, start=None, tol=1e-9, max_seconds=None):
        if start is None:
            return _solved_once(economy, method, tol)
        return solve(economy, method, start, tol=tol, max_seconds=max_seconds)

    for module in (_equilibrium_properties, _solver_under_test):
        monkeypatch.setattr(module, "solve", shared)


@pytest.fixture(scope="module", autouse=True)
def cheap_garbage_collection():
    """Hypothesis and Pyomo make many objects, and each full collection would walk all that the run has imported."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(50_000)
    yield
    gc.set_threshold(*thresholds)
    gc.unfreeze()
