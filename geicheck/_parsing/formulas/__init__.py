"""From the text of a formula to a tree that is known to be concave. The text is never executed.

`keys` reads a utility's keys, `syntax` parses its text, and `concavity` decides whether to accept the tree.
"""
