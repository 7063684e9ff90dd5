"""Records of arrays that share their leading axes, so that many agents are judged in one batch."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Batch:
    def __getitem__(self, index: Any) -> Self:
        """The same record for the rows that `index` selects. A field that is no array is common to all rows."""
        parts = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(part[index] if isinstance(part, np.ndarray | Batch) else part for part in parts))

    def __setitem__(self, index: Any, rows: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(rows, field.name)
