"""Reads an .nl file as an outside solver would."""

import re

import numpy as np
import pounce


def steepest_slope(text):
    """The largest entry of the Jacobian at the file's start. The evaluator takes complementarity rows as equations."""
    problem = pounce.parse_nl_text(re.sub(r"(?m)^5 \d \d+$", "4 0", text))
    return np.abs(problem.jacobian(problem.x0)).max()
