"""Numerical building blocks. Nothing here knows about agents or markets."""
