"""Records of arrays that share their leading axes, so that all agents are judged in one batch."""

from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False)
class Batch:
    def __getitem__(self, index: Any) -> Self:
        """The same record for the rows that `index` selects."""
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))
