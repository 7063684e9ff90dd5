"""The conditions that are plain accounting, and the yardsticks that make their errors free of units."""
