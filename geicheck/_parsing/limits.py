"""Limits on input. They are far above real use, and exist so that a wrong file is refused at once.

A later release may raise any of them, and must never lower one.
"""

MAX_FILE_BYTES = 512 * 2**20
"""A result for 250,000 states × 3 agents × 8 contracts takes about a third of this."""
MAX_WORKBOOK_BYTES = 64 * 2**20
"""Once unpacked."""
MAX_FILE_VALUES = 20_000_000
"""Bounds the memory that parsing takes: a value of 2 bytes in a file can need 100 in Python."""
MAX_FILE_LISTS = 10_000_000
"""Lists and tables take several times the memory of a number."""
MAX_ROWS = 2**20
"""Of a CSV file or a sheet: as many as Excel has."""
MAX_COLUMNS = 100
"""That are read of a CSV file or a sheet. A candidate needs 5."""
MAX_NESTING = 32
"""An economy needs 7 levels."""
MAX_TEXT = 1_000
"""Characters in a name or a number. Any double fits as an exact fraction."""

MAX_ITEMS = {"states": 250_000, "parents": 250_000, "agents": 20_000} | dict.fromkeys(
    ("goods", "contracts", "activities", "firms", "parameters", "may_be_negative"), 1_000
)
MAX_PERIODS = 1_000
"""Dates in a tree, with today as the first."""
MAX_NODE_NAMES = 50_000_000
"""Characters in all the names of the paths of a Markov chain."""
MAX_CELLS = 5_000_000
"""Numbers in one table as it is written."""
MAX_EXPANDED_CELLS = 20_000_000
"""(agents + contracts + activities + firms) × nodes × goods: what single rows expand to."""
MAX_STORAGE_CELLS = 100_000_000
"""agents × states × goods²."""

MAX_PROBLEMS = 100
"""Beyond this many, problems are one mistake repeated."""

MAX_FORMULA_LENGTH = 10_000
"""Characters in one formula."""
MAX_FORMULA_TOTAL = 1_000_000
"""Characters in an agent's distinct formulas."""
MAX_FORMULA_PARTS = 200_000
"""Numbers, names and operations in them, counted again at each node that has to be judged on its own."""
MAX_FORMULA_DEPTH = 30
"""Brackets, functions, signs and powers inside one another. Nested CES needs 2 for each nest."""
MAX_EXPONENT = 10**6
MAX_CONSTANT = 10**300
"""Of a number in a formula, or a part of it without goods. A non-zero number is at least the inverse of this."""
MAX_CONSTANT_BITS = 20_000
"""Of a fraction that is kept exact: about 3,000 digits above the line and as many below."""
