"""Turns plain data into validated parts, and says what is wrong with it where it cannot."""

from geicheck._parsing.economy import exact_economy, parse_economy
from geicheck._parsing.parsed import ParsedEconomy

__all__ = ["ParsedEconomy", "exact_economy", "parse_economy"]
