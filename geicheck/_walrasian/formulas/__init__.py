"""Values and exact first and second derivatives of formulas, at all nodes and for all who share a formula at once.

`compiler` turns a tree into a list of operations, `differentiation` runs that list, and `batch` puts the nodes
together into the first-order conditions of a whole utility or production function.
"""
