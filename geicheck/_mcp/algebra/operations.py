"""What a condition may use beside + − × / and the indexing of leading axes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Indices, Mask

Term = Any
"""A NumPy array or a `Traced` one."""

TINY = 1e-40
"""Added to an amount that may be zero before taking its logarithm. It is far below anything a double resolves."""


class Traced(ABC):
    """An array that remembers how it depends on the variables."""

    __slots__ = ()
    __array_ufunc__ = None  # NumPy then leaves `array + traced` to the right operand.

    @abstractmethod
    def apply(self, function: np.ufunc) -> Term: ...

    @abstractmethod
    def power(self, exponent: Array) -> Term: ...

    @abstractmethod
    def masked(self, mask: Mask) -> Term: ...

    @abstractmethod
    def total(self, axis: int) -> Term: ...

    @abstractmethod
    def take(self, nodes: "NodeMap") -> Term: ...

    @abstractmethod
    def add_up(self, nodes: "NodeMap") -> Term: ...

    @abstractmethod
    def numbers(self) -> Array:
        """The values, or zeros if there are none yet."""


def _elementary(function: np.ufunc) -> Callable[[Term], Term]:
    return lambda x: x.apply(function) if isinstance(x, Traced) else function(x)


exp, expm1, log, log1p, asinh = map(_elementary, (np.exp, np.expm1, np.log, np.log1p, np.arcsinh))


def power(x: Term, exponent: Array) -> Term:
    """x to a positive whole power."""
    return x.power(exponent) if isinstance(x, Traced) else x**exponent


def log_amount(amount: Term) -> Term:
    """The logarithm of something that may be zero."""
    return log(amount + TINY)


def total(x: Term, axis: int) -> Term:
    """The sum along an axis other than the last."""
    return x.total(axis) if isinstance(x, Traced) else x.sum(axis=axis)


def masked(mask: Mask, x: Term) -> Term:
    """x where the mask holds, and 0 elsewhere, even if x is not a number there."""
    return x.masked(mask) if isinstance(x, Traced) else np.where(mask, x, 0.0)


def only(mask: Mask, x: Callable[[], Term]) -> Term:
    """The same, for an x that is not even computed if it is needed nowhere. It must have the mask's shape, or more."""
    count = np.count_nonzero(mask)
    return np.zeros(mask.shape) if count == 0 else x() if count == mask.size else masked(mask, x())


def where(mask: Mask, x: Callable[[], Term], otherwise: Callable[[], Term]) -> Term:
    count = np.count_nonzero(mask)
    if count in (0, mask.size):
        return x() if count else otherwise()
    return masked(mask, x()) + masked(~mask, otherwise())


def any_of(table: Array | Mask, *axes: int) -> Mask:
    """For masks of what exists: whether some entry along the axes is not zero."""
    return np.asarray(table.any(axis=axes))


def largest(x: Term, mask: Mask | bool, axis: int) -> Array:
    """A constant to take from exponents, so that they do not overflow. It must cancel from the result."""
    most = np.where(mask, _numbers(x), -np.inf).max(axis=axis)
    return np.where(np.isfinite(most), most, 0.0)


def log_add(x: Term, y: Term) -> Term:
    """log(eˣ + eʸ)."""
    shift = np.maximum(_numbers(x), _numbers(y))
    return shift + log(exp(x - shift) + exp(y - shift))


def _numbers(x: Term) -> Array:
    return x.numbers() if isinstance(x, Traced) else x


class NodeMap:
    """Sends each place on a last axis to one of `size` places on another, such as each state to its parent."""

    def __init__(self, targets: Indices, size: int) -> None:
        self.targets, self.size = targets, size
        self._is_one_to_one = np.bincount(targets, minlength=1).max() <= 1
        self._is_identity = len(targets) == size and bool((targets == np.arange(size)).all())

    def take(self, x: Term) -> Term:
        """x at each place's target. A last axis of length 1 stands for all places, and stays as it is."""
        if self._is_identity:
            return x
        if isinstance(x, Traced):
            return x.take(self)
        return x if x.shape[-1] == 1 <= len(self.targets) else x.take(self.targets, axis=-1)

    def add_up(self, x: Term) -> Term:
        """At each target, the sum of x over the places that are sent to it."""
        if isinstance(x, Traced):
            return x if self._is_identity else x.add_up(self)
        if x.shape[-1] != len(self.targets):
            x = np.broadcast_to(x, (*x.shape[:-1], len(self.targets)))
        if self.size == 1:
            return x.sum(axis=-1, keepdims=True, dtype=float)
        sums = np.zeros((*x.shape[:-1], self.size))
        if self._is_one_to_one:
            sums[..., self.targets] = x
            return sums
        places = np.arange(0, sums.size, self.size)[:, None] + self.targets
        return np.bincount(places.ravel(), x.ravel(), sums.size).reshape(sums.shape)

    def any(self, mask: Mask) -> Mask:
        """By target: whether the mask holds at some place that is sent to it."""
        return self.add_up(mask) > 0
