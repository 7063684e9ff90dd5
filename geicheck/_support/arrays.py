"""Read-only arrays."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
_AnyArray = TypeVar("_AnyArray", bound=np.ndarray)


def frozen(values: ArrayLike) -> Array:
    """A copy that nobody can write to."""
    return read_only(np.array(values, dtype=np.float64))


def read_only(array: _AnyArray) -> _AnyArray:
    """The array itself, which nobody can write to from now on."""
    array.flags.writeable = False
    return array
