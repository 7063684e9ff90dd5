"""Multipliers and first-order errors for agents with Cobb–Douglas or CES utility, all agents at once."""
