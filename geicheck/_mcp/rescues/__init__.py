"""Further runs for extreme economies, each named for the economy that needs it. Most economies reach none."""
