"""Numbers that are worked out in logarithms where their sign is known, so that high powers do not overflow."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from geicheck._mcp.algebra import NodeMap, Term, exp, largest, log, log_add, log_amount, power
from geicheck._support.arrays import Array


class Signed:
    """An array with its `level` and, if its sign is known, its `log`. Neither is computed until it is needed."""

    def __init__(
        self,
        sign: int,
        level: Callable[[], Term] | None = None,
        log: Callable[[], Term] | None = None,
        is_exponential: bool = False,
    ) -> None:
        self.sign = sign
        """1 if it is never negative, −1 if it is never positive, and otherwise 0."""
        self.is_exponential = is_exponential or level is None
        """Whether it holds a power or an exponential, and so may range over many orders of magnitude."""
        self._level, self._log = level, log

    @classmethod
    def constant(cls, values: Array) -> "Signed":
        return cls(sign_of(values), lambda: values, lambda: np.log(np.abs(values)))

    @cached_property
    def level(self) -> Term:
        return self._times_sign(exp(self.log)) if self._level is None else self._level()

    @cached_property
    def log(self) -> Term:
        """Of the absolute value."""
        return log_amount(self._times_sign(self.level)) if self._log is None else self._log()

    def _times_sign(self, term: Term) -> Term:
        return -term if self.sign < 0 else term

    def __add__(self, other: "Signed") -> "Signed":
        sign = self.sign if self.sign == other.sign else 0
        if sign and (self.is_exponential or other.is_exponential):
            return Signed(sign, lambda: self.level + other.level, lambda: log_add(self.log, other.log), True)
        return Signed(sign, lambda: self.level + other.level, None, self.is_exponential or other.is_exponential)

    def __mul__(self, other: "Signed") -> "Signed":
        if self is ONE or other is ONE:
            return other if self is ONE else self
        sign = self.sign * other.sign
        if sign and (self.is_exponential or other.is_exponential):
            return Signed(sign, log=lambda: self.log + other.log)
        return Signed(sign, lambda: self.level * other.level, None, self.is_exponential or other.is_exponential)

    def power(self, exponent: Array) -> "Signed":
        """Unless this is positive, the exponent must be a positive whole number."""
        if self.sign > 0 and (self.is_exponential or not is_whole(exponent)):
            return Signed(1, log=lambda: exponent * self.log)
        return Signed(max(self.sign, 0), lambda: power(self.level, exponent))

    def added_up(self, nodes: NodeMap) -> "Signed":
        """The sum over all nodes. `nodes` sends them to one place."""

        def logarithm() -> Term:
            shift = largest(self.log, True, axis=-1)[..., None]
            return shift + log(nodes.add_up(exp(self.log - shift)))

        if self.sign and self.is_exponential:
            return Signed(self.sign, log=logarithm)
        return Signed(self.sign, lambda: nodes.add_up(self.level), None, self.is_exponential)


def sign_of(values: Array) -> int:
    return 1 if values.min() > 0 else -1 if values.max() < 0 else 0


def is_whole(exponents: Array) -> bool:
    return bool(exponents.min() > 0 and (exponents % 1 == 0).all())


ONE = Signed.constant(np.ones((1, 1)))
