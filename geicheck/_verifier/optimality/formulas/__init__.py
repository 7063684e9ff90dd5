"""Multipliers and first-order errors for a concave formula: an agent's utility, or a firm's production function.

`search` tries the proposals of `fitting` and `small_amounts`, and `first_order` measures the errors at each.
"""
