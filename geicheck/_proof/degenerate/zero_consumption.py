"""An agent who consumes nothing at some node, so that no marginal utility there suggests a start for μ.

Its assets in use do, since each breaks even: Σ_n μ_n (net value at node n) + marginal utility of holding it = 0.
"""

from collections.abc import Mapping

import numpy as np

from geicheck._core.candidate import Candidate
from geicheck._proof.markets.assets import Asset, approximate_values
from geicheck._support.arrays import Array


def fill_in_multipliers(logs: Array, marginal_utilities: Mapping[Asset, float], candidate: Candidate) -> None:
    """Replace each NaN among one agent's log μ by least squares, over the assets in `marginal_utilities`."""
    missing = np.isnan(logs)
    values = np.zeros((len(marginal_utilities), len(logs)))
    for row, asset in zip(values, marginal_utilities, strict=True):
        row += approximate_values(asset.flows, candidate.p)
        if asset.contracts_bought:
            row[0] -= asset.contracts_bought * candidate.q[asset.index]
    known = values[:, ~missing] @ np.exp(logs[~missing]) + list(marginal_utilities.values())
    # LAPACK raises or prints on what a wild candidate overflows to.
    matrix, target = (np.nan_to_num(part, posinf=0, neginf=0) for part in (values[:, missing], -known))
    fitted = np.linalg.lstsq(matrix, target)[0]
    logs[missing] = np.log(np.where(fitted > 0, fitted, 1))
