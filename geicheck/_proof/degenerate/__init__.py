"""Economies that the plain algorithm cannot prove, one kind to a file.

Krawczyk's test needs an isolated solution. Where an equilibrium is one of a continuum, the proof fixes the
variable that is not determined, drops its equation, and shows by other means that this equation holds.
"""
