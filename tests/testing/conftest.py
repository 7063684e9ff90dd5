import gc
from functools import cache

import pytest

from geicheck.testing import _examples

_drawn_once = cache(_examples.draw_example)


@pytest.fixture
def draw_example(monkeypatch):
    """Many tests draw the same examples from the same seed. With this fixture they share them, in `fuzz` too."""
    monkeypatch.setattr(_examples, "draw_example", _drawn_once)
    return _drawn_once


@pytest.fixture(scope="module", autouse=True)
def cheap_garbage_collection():
    """Hypothesis and Pyomo make many objects, and each full collection would walk all that the run has imported."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(50_000)
    yield
    gc.set_threshold(*thresholds)
    gc.unfreeze()
