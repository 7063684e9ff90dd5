"""Numerical tools, which know nothing of economies."""
