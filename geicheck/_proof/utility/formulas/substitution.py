"""Recognises a felicity v(A(c) + B(w)), where A and B are positive and homogeneous of degree 1.

Two agents with the same A who both consume at prices p have ∇A(c) = λ p with the same λ: by Euler's theorem 1 / λ is
what a unit of A costs, and otherwise one of them could have the same utility for less. So their rates of substitution
between retention and consumption, ∇B(w) / λ, are the same at any multiple of w. The proof relies on this file.
"""

from collections.abc import Hashable

from geicheck._primitives.expressions import Parameter, subtrees
from geicheck._proof.utility.formulas.graph import Graph, steps_below


def substitution_class(graph: Graph, root: int) -> Hashable | None:
    """A key that is equal only for felicities with the same A + B, or None if this one has no such form."""
    steps, utility, index = graph.steps, graph.utility, root
    if utility.lifetime is not None or utility.recursive or utility.may_be_negative.any():
        return None
    while len(parts := [below for below in steps[index].inputs if steps[below].amounts]) == 1:
        index = parts[0]
    kinds = [{amount.bundle.kind for amount in steps[part].amounts} for part in parts]
    separable = steps[index].operation == "sum" and all(len(own) == 1 for own in kinds) and len(set().union(*kinds)) > 1
    smooth_and_positive = all(
        step.operation != "least" and (step.operation == "power" or all(number > 0 for number in step.numbers))
        for step in map(steps.__getitem__, steps_below(steps, index))
    )
    if not (separable and smooth_and_positive and steps[index].degree == 1) or (tree := graph.tree_of(index)) is None:
        return None
    names = sorted({part.name for part in subtrees(tree) if isinstance(part, Parameter)})
    return tree, tuple(utility.parameters[name][graph.bundle.node] for name in names)
