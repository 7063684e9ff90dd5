"""Kelley's cutting planes, to maximise a sum of concave terms over a polytope.

Each term lies below its tangents, f_k(x) ≤ f_k(y) + g_k(y)·(x − y). So a linear programme over the tangents found so
far bounds the maximum from above, and its solution says where to take the next ones.
"""

from itertools import cycle, islice

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

STEPS = np.array([1, 0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-5, 1e-7])
"""Tangents are taken this far towards the programme's solution. The shortest steps find the other sides of a kink."""
RADII = (np.inf, 0.3, 0.03, 0.003)
"""In turn, how far a programme may move each amount. A small box finds a better point, and no box gives a bound."""
MOST_PROGRAMMES = 60
STEEPEST = 1e7
"""A steeper tangent is left out, since HiGHS would lose the others beside it."""
HIGHS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "presolve": False}


def ascend(function, region, start, level, unit):
    """Yields the terms at some points of the region, point × term, and the terms of an upper bound on their sum.

    Both are measured from `level`, in `unit`s. `function` has `terms` and `terms_and_slopes`. `start` may lie outside.
    """
    rows, heights = [], []

    def add_tangents(points):
        values, slopes = function.terms_and_slopes(region.amounts(points) + region.nudge)
        slopes = slopes / unit[:, None]
        point, term = np.nonzero(np.isfinite(values) & np.isfinite(slopes).all(axis=2))
        by_choice = slopes[point, term] @ region.to_amounts
        height = ((values - level) / unit)[point, term] - (by_choice * points[point]).sum(axis=1)
        height -= slopes[point, term] @ region.nudge.ravel()
        is_usable = np.maximum(abs(by_choice).max(axis=1), abs(height)) < STEEPEST
        rows.append(sparse.csr_array(np.hstack([-by_choice, np.eye(len(level))[term]])[is_usable]))
        heights.append(height[is_usable])

    centre, best = start, -np.inf
    # Equal steps in all amounts could stay on the edge of a cone, where there is no slope.
    uneven = region.is_amount * (1 + np.sin(np.arange(len(start))) / 2)
    add_tangents(start + np.append(0, STEEPEST ** -np.linspace(0, 1, 4))[:, None] * uneven)
    for radius in islice(cycle(RADII), MOST_PROGRAMMES):
        solution = _solve(region, sparse.vstack(rows), np.concatenate(heights), centre, radius)
        if solution is None:
            continue
        target, bound = np.split(solution, [len(start)])
        points = centre + STEPS[:, None] * (target - centre)
        inside, is_inside = region.cut_back(points)
        values = (function.terms(region.amounts(inside)) - level) / unit
        values[~is_inside[:, None] | np.isnan(values)] = -np.inf
        yield values, bound if radius == np.inf else np.full(len(level), np.inf)
        add_tangents(points + uneven / STEEPEST**1.5)
        if (totals := values.sum(axis=1)).max() > best:
            centre, best = inside[totals.argmax()], totals.max()


def _solve(region, tangents, heights, centre, radius):
    terms = tangents.shape[1] - len(centre)
    reach = np.where(region.is_amount, radius, np.inf)
    bounds = np.clip([centre - reach, centre + reach], region.lower, region.upper).T
    result = linprog(
        np.append(np.zeros(len(centre)), -np.ones(terms)),
        sparse.vstack([tangents, sparse.csr_array(np.pad(region.outlays, [(0, 0), (0, terms)]))]),
        np.append(heights, region.income),
        bounds=np.vstack([bounds, [[-np.inf, STEEPEST]] * terms]),
        options=HIGHS,
    )
    return np.append(np.clip(result.x[:-terms], *bounds.T), result.x[-terms:]) if result.success else None
