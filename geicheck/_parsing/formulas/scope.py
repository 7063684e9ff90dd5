"""What the names in the formulas of one agent or firm stand for."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property


@dataclass(frozen=True)
class Scope:
    """Parameters are exact, so that the prover's economy is judged as the solvers' is."""

    goods: tuple[str, ...]
    nodes: tuple[str, ...]
    beliefs: tuple[Fraction | float, ...] = field(hash=False)
    """By state. Beyond two periods they only say which states count. Fractions are slow to hash."""
    parameters: tuple[tuple[str, tuple[Fraction, ...]], ...] = field(default=(), hash=False)
    """Each name with its values by node."""
    may_be_negative: frozenset[int] = frozenset()
    pooled: bool = False
    """Whether nodes at which each parameter has the same sign are judged at once, over the range of its values."""
    has_today: bool = True
    """Whether there are goods today."""
    is_production: bool = False
    """Whether goods are a firm's inputs. The formula is then an amount, which no transform may stand for."""

    @property
    def noun(self) -> str:
        """What messages call the formula's value."""
        return "output" if self.is_production else "utility"

    @cached_property
    def values(self) -> dict[str, tuple[Fraction, ...]]:
        return dict(self.parameters)

    @cached_property
    def possible_states(self) -> tuple[int, ...]:
        """The nodes of the states with a positive belief."""
        return tuple(node for node, belief in enumerate(self.beliefs, 1) if belief)

    @cached_property
    def varying(self) -> frozenset[str]:
        """The parameters that differ between nodes."""
        return frozenset(name for name, values in self.parameters if _differ(values))

    @cached_property
    def first_alike(self) -> tuple[int, ...]:
        """For each node, the first with the same parameters, or signs if pooled. What holds there holds here."""
        key = (lambda x: (x.numerator > 0, x.numerator < 0)) if self.pooled else Fraction.as_integer_ratio
        if not self.varying:
            return (0,) * len(self.nodes)
        first: dict[tuple[object, ...], int] = {}
        rows = (tuple(key(self.values[name][node]) for name in self.varying) for node in range(len(self.nodes)))
        return tuple(first.setdefault(row, node) for node, row in enumerate(rows))

    def values_alike(self, name: str, first: int) -> list[Fraction]:
        """A parameter's values at the nodes for which `first` stands."""
        if not self.pooled or name not in self.varying:
            return [self.values[name][first]]
        return [value for value, other in zip(self.values[name], self.first_alike, strict=True) if other == first]


def _differ(values: tuple[Fraction, ...]) -> bool:
    return any(value is not values[0] and value != values[0] for value in values)
