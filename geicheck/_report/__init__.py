"""Reports in the layout of the paper's Table 1: every source's numbers side by side, in every format.

`reporting` reads the `request`, has `analysis` compute everything for each economy, and has `documents` set that out
as `findings`, `table_one`, further `tables` and `figures`.
"""

from geicheck._report.reporting import Report, report

__all__ = ["Report", "report"]
