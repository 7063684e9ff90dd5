"""Property-based testing of equilibrium solvers, with Hypothesis.

`fuzz` runs every property on drawn economies, and shrinks what fails. For tests of your own, draw from the
strategies `economies`, `planted_economies` and `prices`, and call `assert_properties`.
"""

from geicheck._support.errors import require as _require

_require("hypothesis", "fuzz", "Fuzzing")

from geicheck.testing._api import assert_properties, fuzz  # noqa: E402
from geicheck.testing._features import FEATURES  # noqa: E402
from geicheck.testing._properties import PROPERTIES  # noqa: E402
from geicheck.testing._report import FuzzReport  # noqa: E402
from geicheck.testing._strategies import Planted, economies, planted_economies, prices  # noqa: E402

__all__ = [
    "FEATURES",
    "PROPERTIES",
    "FuzzReport",
    "Planted",
    "assert_properties",
    "economies",
    "fuzz",
    "planted_economies",
    "prices",
]
