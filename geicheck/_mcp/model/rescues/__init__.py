"""Other ways to write a condition, for extreme economies. None changes a solution. Each is named for its economy."""
