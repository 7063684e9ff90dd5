"""The points of a sweep, and the order in which each is warm-started from another."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from geicheck._support.errors import InputError

MAX_POINTS = 100_000
"""Hours of work for the smallest economy: more than this is a slip of the finger."""
SIGNIFICANT_DIGITS = 14
"""Evenly spaced values are rounded, so that 0.1 + 0.2 is listed as 0.3."""

Index: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Grid:
    axes: dict[str, tuple[float, ...]]
    """The values of each field. The last axis changes fastest."""

    @classmethod
    def of(cls, vary: Mapping[str, Iterable[float]]) -> "Grid":
        if not isinstance(vary, Mapping) or len(vary) not in (1, 2):
            raise InputError("vary: expected one or two fields, each with its values.")
        grid = cls({str(field): _numbers(field, values) for field, values in vary.items()})
        if (size := math.prod(map(len, grid.axes.values()))) > MAX_POINTS:
            raise InputError(f"vary: expected at most {MAX_POINTS:,} points, found {size:,}.")
        return grid

    @property
    def indices(self) -> list[Index]:
        return list(itertools.product(*(range(len(values)) for values in self.axes.values())))

    def values_at(self, index: Index) -> dict[str, float]:
        return {field: values[step] for (field, values), step in zip(self.axes.items(), index, strict=True)}

    def predecessor(self, index: Index) -> Index | None:
        """The point whose solution starts this one.

        A line of n points is cut into segments of √n. Within a segment it is the point before. For the first point of
        a segment it is the first point of the segment before, so that segments can be solved in parallel.
        """
        lengths = [len(values) for values in self.axes.values()]
        for axis in reversed(range(len(index))):
            if index[axis] > 0:
                stride = math.isqrt(lengths[axis])
                return _moved_back(index, axis, 1 if index[axis] % stride else stride)
        return None

    def stages(self) -> list[list[Index]]:
        """All points, in groups of which each needs only earlier groups."""
        depths: dict[Index | None, int] = {None: -1}
        stages = defaultdict(list)
        for index in self.indices:
            depths[index] = depths[self.predecessor(index)] + 1
            stages[depths[index]].append(index)
        return [stages[depth] for depth in sorted(stages)]

    def neighbours(self) -> list[tuple[Index, Index]]:
        """Each point after the one that precedes it on an axis."""
        return [
            (_moved_back(index, axis, 1), index) for index in self.indices for axis, step in enumerate(index) if step
        ]


def parse_axes(texts: Sequence[str]) -> dict[str, list[float]]:
    """From FIELD=START:STOP:COUNT or FIELD=A,B,C."""
    axes = dict(map(_parse_axis, texts))
    if len(axes) < len(texts):
        raise InputError("--vary names the same field twice.")
    return axes


def _parse_axis(text: str) -> tuple[str, list[float]]:
    field, _, values = text.rpartition("=")
    try:
        if field and ":" not in values:
            return field, [float(value) for value in values.split(",")]
        start, stop, count = values.split(":")
        if field and 2 <= int(count) <= MAX_POINTS and math.isfinite(float(stop) - float(start)):
            spaced = np.linspace(float(start), float(stop), int(count))
            return field, [float(f"{value:.{SIGNIFICANT_DIGITS}g}") for value in spaced]
    except ValueError:
        pass
    raise InputError(
        f"--vary: expected FIELD=START:STOP:COUNT (with 2 to {MAX_POINTS:,} points) or FIELD=A,B,C, found {text!r}."
    )


def _numbers(field: str, values: Iterable[float]) -> tuple[float, ...]:
    try:
        numbers = () if isinstance(values, str) else tuple(map(float, itertools.islice(values, MAX_POINTS + 1)))
    except (TypeError, ValueError, OverflowError):
        numbers = ()
    if not numbers or not all(map(math.isfinite, numbers)):
        raise InputError(f"vary {field!r}: expected a list of finite numbers, found {values!r}.")
    return numbers


def _moved_back(index: Index, axis: int, steps: int) -> Index:
    return (*index[:axis], index[axis] - steps, *index[axis + 1 :])
