"""Proves that F: Rⁿ → Rⁿ has exactly one zero in a box X with centre x̂, by Krawczyk's test.

    K(X) = x̂ − C F(x̂) + (I − C F′(X))(X − x̂)

C is any matrix, here the approximate inverse of F′(x̂), and F′(X) holds the Jacobian at every point of X. By the
mean value theorem K(X) holds x − C F(x) for all x in X. If it lies in the interior of X, that map has a fixed
point, and C and all matrices in F′(X) are regular. So the fixed point is a zero of F, and the only one in X.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from flint import arb, arb_mat, ctx

from geicheck._proof.arithmetic.balls import Dual

Box: TypeAlias = Sequence[arb]
Equations: TypeAlias = Callable[[Box], Sequence[Dual]]
"""F and its Jacobian over a box. A value must be NaN unless F is smooth on the whole box."""

# Newton's method doubles its digits at each step, so one that has not converged after this many slow steps
# is diverging, or creeping towards a singular point.
_SLOW_STEPS = 8
_FAST_RATE = 0.25
# Rump's ε-inflation and the power iteration both settle in a few rounds or never.
_ROUNDS = 6


def newton(equations: Equations, start: Box) -> list[arb] | None:
    """Newton's method at the working precision, or None if it fails. Nothing rigorous rests on it."""
    point = [number.mid() for number in start]
    tolerance = arb(2) ** -(ctx.prec // 2)
    shortest, slow = arb("inf"), 0
    while slow < _SLOW_STEPS:
        rows = equations(point)
        if not _finite(rows):
            return None
        residual = _column(row.value.mid() for row in rows)
        step = _midpoint_jacobian(rows).solve(residual, nonstop=True, algorithm="approx").entries()
        if not all(move.is_finite() for move in step):
            return None
        point = [(number - move).mid() for number, move in zip(point, step, strict=True)]
        length = max((abs(move) / (1 + abs(number))).mid() for number, move in zip(point, step, strict=True))
        if length < tolerance:
            return point
        slow += not length < _FAST_RATE * shortest
        shortest = min(shortest, length)
    return None


class Krawczyk:
    """The operator K, for one centre x̂."""

    def __init__(self, equations: Equations, centre: Box) -> None:
        self._equations = equations
        self._centre = [number.mid() for number in centre]
        self._rows = equations(self._centre)
        size = len(self._centre)
        if len(self._rows) != size:
            raise ValueError(f"{len(self._rows)} equations in {size} unknowns are not a square system")
        identity = arb_mat(size, size, 1)
        jacobian = _midpoint_jacobian(self._rows)
        self._inverse = jacobian.solve(identity, nonstop=True, algorithm="approx").mid()
        self._inverse_residual = identity - self._inverse * jacobian
        self._newton_step = (self._inverse * _column(row.value for row in self._rows)).entries()

    def has_one_zero(self, radii: Sequence[arb]) -> bool:
        """Whether K(X) lies strictly inside X = x̂ ± radii, which proves that F has exactly one zero in X."""
        return _below(self._image_radii(radii), radii)

    def enclose(self) -> list[arb] | None:
        """A narrow box that is proved to hold a zero, or None. Each trial box is twice the last one's image."""
        last_bit = arb(2) ** -ctx.prec
        image = [step.abs_upper() for step in self._newton_step]
        for _ in range(_ROUNDS):
            radii = [
                (2 * bound + last_bit * (1 + abs(number))).abs_upper()
                for number, bound in zip(self._centre, image, strict=True)
            ]
            if self.has_one_zero(radii):
                return widened(self._centre, radii)
            image = self._image_radii(radii)
        return None

    def is_injective(self, box: Box) -> bool:
        """Whether |I − C F′(box)| v < v for some v > 0. Then every matrix in F′(box) is regular."""
        rows = self._equations(box)
        weights = [arb(1)] * len(box)
        for _ in range(_ROUNDS):
            image = self._linear_bound(rows, weights)
            if _below(image, weights):
                return True
            weights = [(1 + 2 * bound).abs_upper() for bound in image]
        return False

    def _image_radii(self, radii: Sequence[arb]) -> list[arb]:
        """Bounds on |K(X) − x̂|."""
        linear = self._linear_bound(self._equations(widened(self._centre, radii)), radii)
        return [abs(step) + bound for step, bound in zip(self._newton_step, linear, strict=True)]

    def _linear_bound(self, rows: Sequence[Dual], radii: Sequence[arb]) -> list[arb]:
        """Bounds on |(I − C J) d| for |d| ≤ radii and J among the slopes of `rows`.

        With J₀ the midpoint Jacobian, I − C J = (I − C J₀) + C (J₀ − J), so no two matrices are multiplied.
        """
        if not _finite(rows):
            return [arb("nan")] * len(radii)
        moves = [arb(0, radius) for radius in radii]
        deviations = (_deviation(central, row, moves) for central, row in zip(self._rows, rows, strict=True))
        return [
            abs(entry)
            for entry in (self._inverse_residual * _column(moves) + self._inverse * _column(deviations)).entries()
        ]


def widened(box: Box, radii: Iterable[arb]) -> list[arb]:
    return [number + arb(0, radius) for number, radius in zip(box, radii, strict=True)]


def _deviation(central: Dual, row: Dual, moves: Sequence[arb]) -> arb:
    """One row of (J₀ − J) d."""
    zero = arb(0)
    return sum(
        (
            (central.slopes.get(index, zero).mid() - row.slopes.get(index, zero)) * moves[index]
            for index in central.slopes.keys() | row.slopes.keys()
        ),
        zero,
    )


def _midpoint_jacobian(rows: Sequence[Dual]) -> arb_mat:
    jacobian = arb_mat(len(rows), len(rows))
    for position, row in enumerate(rows):
        for index, slope in row.slopes.items():
            jacobian[position, index] = slope.mid()
    return jacobian


def _column(entries: Iterable[arb]) -> arb_mat:
    return arb_mat([[entry] for entry in entries])


def _finite(rows: Sequence[Dual]) -> bool:
    return all(number.is_finite() for row in rows for number in (row.value, *row.slopes.values()))


def _below(lower: Sequence[arb], upper: Sequence[arb]) -> bool:
    return all(high.is_finite() and low < high for low, high in zip(lower, upper, strict=True))
