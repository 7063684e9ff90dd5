"""The linear choices that move wealth between nodes, and the payoffs that they span."""
