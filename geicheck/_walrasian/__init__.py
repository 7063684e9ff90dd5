"""Deride's augmented Walrasian method, and the solver of the agents' problems that it rests on.

Start with `algorithm`, which shows the whole method and names the module of each step. `demand` solves the agents'
problems alone, and `bobyqa` is the algorithm as the paper prints it.
"""

from geicheck._walrasian.algorithm import candidates
from geicheck._walrasian.bobyqa import bobyqa_candidates
from geicheck._walrasian.demand import NoOptimum, best_responses, demand

__all__ = ["NoOptimum", "best_responses", "bobyqa_candidates", "candidates", "demand"]
