"""Reads off a candidate what is at a bound, and where to start Newton's method.

All this is done in doubles. A fault here can lose a proof, but cannot forge one.
"""

from geicheck._proof.guess.reading import THRESHOLDS, Guess, guess

__all__ = ["THRESHOLDS", "Guess", "guess"]
