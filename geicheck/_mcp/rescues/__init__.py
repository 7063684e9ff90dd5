"""Further runs and roundings for extreme economies, each named for the economy that needs it."""
