"""The utility of `shares` as docs/economy-format.md states it, in NumPy and in CVXPY, with none of geicheck's code."""

import warnings

import cvxpy as cp
import numpy as np

ACCURACY = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-7)
SOLVER_SETTINGS = ({}, {"max_step_fraction": 0.8}, {"max_step_fraction": 0.5, "equilibrate_enable": False})
"""Clarabel's settings, tried in turn. Shorter steps get past its stalls on power cones."""
ALMOST_ONE = 1 - 1e-9
"""The largest exponent given to a power cone, which takes none of exactly 1."""


def goods_index(shares, elasticity, bundles):
    """f, by node."""
    if elasticity == 1:
        return (bundles**shares).prod(axis=1)
    s, power = shares / shares.sum(axis=1, keepdims=True), 1 - 1 / elasticity
    with np.errstate(divide="ignore", over="ignore"):
        terms = s ** (1 / elasticity) * np.where(s > 0, bundles, 1) ** power
        return (s**s).prod(axis=1) * terms.sum(axis=1) ** (1 / power)


class SharesUtility:
    """Σ λ v(f(c) + ρ f(w)), or Σ λ (v(f(c)) + ρ v(f(w))) when retention is separate, over the nodes with λ > 0.

    Amounts are node × good, consumed and then kept.
    """

    def __init__(self, utility, weights):
        self.counts = weights > 0
        self.weights, self.shares, self.elasticity = (
            weights[self.counts],
            utility.shares[self.counts],
            utility.elasticity,
        )
        self.risk_aversion, self.bliss = utility.risk_aversion, utility.bliss
        self.rho, self.separate = utility.retention_weight, utility.retention == "separate"
        self.enjoys_retention = self.rho > 0
        self.s = self.shares / self.shares.sum(axis=1, keepdims=True)
        self.degree = self.shares.sum(axis=1) if self.elasticity == 1 else np.ones(len(self.s))

    def terms(self, amounts):
        """plan × node that counts. Goods beyond the bliss point are thrown away."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.array([sum(weight * self._v(level) for weight, level in self._levels(one)) for one in amounts])

    def radial_derivative(self, amounts):
        """d/dt of each node's utility at t × `amounts`, at t = 1."""
        by_node = np.zeros(len(amounts))
        with np.errstate(divide="ignore", over="ignore"):
            slopes = (weight * self._level_times_slope(level) for weight, level in self._levels(amounts))
            by_node[self.counts] = self.degree * sum(slopes)
        return by_node

    def reference_bundle(self, p, spending):
        """Amounts of the size that `spending` buys, and 0 for those that are not wanted. They set units."""
        bundle = np.zeros_like(p)
        p = np.where((p[self.counts] > 0) & (self.s > 0), p[self.counts], 1)
        budget_shares = self.s * p ** (1 - self.elasticity)
        bundle[self.counts] = budget_shares / budget_shares.sum(axis=1, keepdims=True) * spending[self.counts, None] / p
        return np.hstack([bundle, bundle * self.enjoys_retention])

    def proposals(self, region, reference, unit):
        """CVXPY's best point of the region, and whether it calls it optimal, for each of the solver's settings."""
        x = cp.Variable(len(region.lower))
        column = region.to_amounts.argmax(axis=1).reshape(reference.shape)
        halves = zip(np.hsplit(column, 2), np.hsplit(reference > 0, 2), strict=True)
        c, w = (x[columns[is_wanted]] if is_wanted.any() else None for columns, is_wanted in halves)
        objective, cones = self._concave_model(np.hsplit(reference, 2)[0][self.counts], c, w, unit)
        largest = np.maximum(region.upper, 1)
        limits = [region.outlays @ x <= region.income, x >= region.lower, x / largest <= region.upper / largest]
        problem = cp.Problem(cp.Maximize(objective), cones + limits)
        for settings in SOLVER_SETTINGS:
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    problem.solve(solver=cp.CLARABEL, warm_start=False, **ACCURACY, **settings)
            except cp.SolverError:
                continue
            if x.value is not None:
                yield np.clip(x.value, region.lower, region.upper), problem.status == cp.OPTIMAL

    def _concave_model(self, reference, c, w, unit):
        """Utility ÷ `unit`, up to a constant, and the cones that define it.

        `c` and `w` are multiples of the positive entries of `reference`, in row order. `w` is None unless enjoyed.
        """
        cones = []
        # A degree above 1 makes f convex along rays, so that part of it goes into the exponent of v.
        outer = np.maximum(self.degree, 1)
        indices = [
            0 if x is None else _power(self._relative_index(reference, x, cones), self.degree / outer, cones)
            for x in (c, w)
        ]
        size, total = self._f(reference), 0
        for weight, level in self._arguments(*indices):
            if self.bliss is not None:
                # −(K − x)² is the largest 2 K y − y² over y ≤ x, less a constant that would swamp the rest.
                y = cp.Variable(len(size))
                cones.append(y <= level)
                total += (2 * self.bliss * size * weight / unit) @ y - (size**2 * weight / unit) @ cp.square(y)
            elif self.risk_aversion == 1:
                total += (weight * outer / unit) @ cp.log(level)
            else:
                exponent = 1 - self.risk_aversion
                total += (weight * size**exponent / exponent / unit) @ _power(level, outer * exponent, cones)
        return total, cones

    def _f(self, bundles):
        return goods_index(self.shares, self.elasticity, bundles)

    def _levels(self, amounts):
        return self._arguments(*map(self._f, np.hsplit(amounts[self.counts], 2)))

    def _arguments(self, consumed, retained):
        """The weight and the argument of each v."""
        if not self.enjoys_retention:
            return [(self.weights, consumed)]
        if self.separate:
            return [(self.weights, consumed), (self.rho * self.weights, retained)]
        return [(self.weights, consumed + self.rho * retained)]

    def _v(self, level):
        if self.bliss is not None:
            return -(np.maximum(self.bliss - level, 0) ** 2)
        return (
            np.log(level) if self.risk_aversion == 1 else level ** (1 - self.risk_aversion) / (1 - self.risk_aversion)
        )

    def _level_times_slope(self, level):
        if self.bliss is not None:
            return 2 * np.maximum(self.bliss - level, 0) * level
        return level ** (1 - self.risk_aversion)

    def _relative_index(self, reference, x, cones):
        """g ≤ (Σ θ x^r)^(1/r) by node, with r = 1 − 1/η and θ such that g is 1 at the reference bundle."""
        nodes, goods = np.nonzero(reference)
        r = 1 - 1 / self.elasticity
        theta = np.zeros((len(reference), len(nodes)))
        theta[nodes, np.arange(len(nodes))] = self.s[nodes, goods] ** (1 - r) * reference[nodes, goods] ** r
        theta /= theta.sum(axis=1, keepdims=True)
        g, terms = cp.Variable(len(reference), nonneg=True), cp.Variable(len(nodes))
        if r == 0:
            cones += [cp.ExpCone(terms, g[nodes], x), theta @ terms >= 0]
        elif r > 0:
            cones += [cp.PowCone3D(x, g[nodes], terms, r), theta @ terms >= g]
        else:
            cones += [cp.PowCone3D(terms, x, g[nodes], 1 / (1 - r)), theta @ terms <= g]
        return g


def _power(x, exponents, cones):
    """A variable below x^e if every e is in (0, 1], and above it if every e is negative."""
    if (exponents >= ALMOST_ONE).all():
        return x
    bound, ones = cp.Variable(len(exponents)), np.ones(len(exponents))
    if (exponents > 0).all():
        cones.append(cp.PowCone3D(x, ones, bound, np.minimum(exponents, ALMOST_ONE)))
    else:
        cones.append(cp.PowCone3D(bound, x, ones, 1 / (1 - exponents)))
    return bound
