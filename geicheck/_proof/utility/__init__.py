"""All that the proof knows of the form of utility.

The rest of the package sees utility only as a sum of `Term`s. A new form implements that interface in a file
beside `shares.py`, and `terms_of` yields it.
"""

from geicheck._proof.utility.interface import Amount, Bundle, LogAmounts, Term
from geicheck._proof.utility.shares import terms_of

__all__ = ["Amount", "Bundle", "LogAmounts", "Term", "terms_of"]
