"""The random choices of the planting. They come from a seeded generator here, and from Hypothesis when fuzzing."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from geicheck._support.arrays import Array

Option = TypeVar("Option")


class Source(ABC):
    """Every choice has a simplest outcome, towards which Hypothesis moves when it shrinks a failing example."""

    @abstractmethod
    def integer(self, low: int, high: int) -> int:
        """From `low`, the simplest, to `high` inclusive."""

    @abstractmethod
    def chance(self, probability: float) -> bool:
        """True with this probability. False is simpler."""

    @abstractmethod
    def numbers(self, low: float, simplest: float, high: float, *shape: int) -> Array:
        """An array of numbers from `low` to `high`."""

    def number(self, low: float, simplest: float, high: float) -> float:
        return float(self.numbers(low, simplest, high))

    def choice(self, options: Sequence[Option]) -> Option:
        """One of `options`, of which the first is the simplest."""
        return options[self.integer(0, len(options) - 1)]

    def mask(self, probability: float, size: int) -> Array:
        """Zeros and ones, with at least one 1."""
        chosen = self.integer(0, size - 1)
        return np.array([index == chosen or self.chance(probability) for index in range(size)], dtype=float)

    def contrasts(self, rows: int, columns: int) -> Array:
        """Numbers from −1 to 1 whose rows differ even at their simplest, so that agents keep trading."""
        pattern = np.outer(np.resize([0.5, -0.5], rows), np.resize([1.0, 0.0, -1.0], columns))
        return pattern + self.numbers(-0.5, 0, 0.5, rows, columns)


class SeededSource(Source):
    """Continuous draws, which make coincidences improbable."""

    def __init__(self, *seed: int) -> None:
        self._generator = np.random.default_rng(seed)

    def integer(self, low: int, high: int) -> int:
        return int(self._generator.integers(low, high + 1))

    def chance(self, probability: float) -> bool:
        return bool(self._generator.random() < probability)

    def numbers(self, low: float, simplest: float, high: float, *shape: int) -> Array:
        return np.asarray(self._generator.uniform(low, high, shape))


class SimplestSource(Source):
    """The simplest outcome of every choice."""

    def integer(self, low: int, high: int) -> int:
        return low

    def chance(self, probability: float) -> bool:
        return False

    def numbers(self, low: float, simplest: float, high: float, *shape: int) -> Array:
        return np.full(shape, float(simplest))
