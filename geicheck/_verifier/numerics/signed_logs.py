"""Numbers held as a sign and the logarithm of their size, so that c⁻³⁰⁰ and exp(−10⁴) neither overflow nor vanish."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geicheck._support.arrays import Array, Mask
from geicheck._verifier.numerics.batch import Batch

# Stands for the log of zero where a slope is needed. Its exponential is 0.0 in doubles, yet slopes there are finite.
LOG_ZERO = -1000.0


def safe_log(values: Array) -> Array:
    return np.maximum(np.log(np.maximum(values, 0.0)), LOG_ZERO)


def finite_or_zero(logs: Array) -> Array:
    """A log to subtract from others, which must not turn −∞ into NaN."""
    return np.where(np.isfinite(logs), logs, 0.0)


@dataclass(frozen=True, eq=False)
class SignedLog(Batch):
    """sign · exp(log), of two arrays with one shape. Zero has the sign 0 and the log −∞."""

    sign: Array
    log: Array

    @classmethod
    def of(cls, values: Any, log_unit: Array | float = 0.0) -> "SignedLog":
        """values · exp(log_unit)."""
        log = np.log(np.abs(values)) + log_unit
        return cls(np.where(log == -np.inf, 0.0, np.sign(values)), log)

    @classmethod
    def exp(cls, log: Array) -> "SignedLog":
        return cls(np.where(log == -np.inf, 0.0, 1.0), log)

    @classmethod
    def zeros(cls, shape: tuple[int, ...]) -> "SignedLog":
        return cls(np.zeros(shape), np.full(shape, -np.inf))

    @classmethod
    def stack(cls, parts: "list[SignedLog]", axis: int) -> "SignedLog":
        signs, logs = (np.broadcast_arrays(*each) for each in ([x.sign for x in parts], [x.log for x in parts]))
        return cls(np.stack(signs, axis), np.stack(logs, axis))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.log.shape

    @property
    def log_positive_part(self) -> Array:
        return np.where(self.sign <= 0, -np.inf, self.log)

    def value(self, log_unit: Array | float = 0.0) -> Array:
        """As doubles, in units of exp(log_unit). Zero is zero even in a unit of zero."""
        return np.where(self.sign == 0, 0.0, self.sign * np.exp(self.log - log_unit))

    def where(self, mask: Mask, other: "SignedLog") -> "SignedLog":
        return SignedLog(np.where(mask, self.sign, other.sign), np.where(mask, self.log, other.log))

    def sum(self, axis: int | tuple[int, ...], keepdims: bool = False) -> "SignedLog":
        unit = finite_or_zero(self.log.max(axis=axis, keepdims=True))
        total = (self.sign * np.exp(self.log - unit)).sum(axis=axis, keepdims=keepdims)
        return SignedLog.of(total, unit.reshape(np.shape(total)))

    def __add__(self, other: "SignedLog") -> "SignedLog":
        unit = finite_or_zero(np.maximum(self.log, other.log))
        return SignedLog.of(self.sign * np.exp(self.log - unit) + other.sign * np.exp(other.log - unit), unit)

    def __neg__(self) -> "SignedLog":
        return SignedLog(-self.sign, self.log)

    def __abs__(self) -> "SignedLog":
        return SignedLog(np.abs(self.sign), self.log)

    def __sub__(self, other: "SignedLog") -> "SignedLog":
        return self + -other

    def __mul__(self, other: "SignedLog") -> "SignedLog":
        return SignedLog(self.sign * other.sign, self.log + other.log)
