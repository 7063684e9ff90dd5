"""Contracts whose payoffs are linearly dependent, judged in doubles. A fault here can only lose a proof."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from scipy.linalg import qr

from geicheck._parsing import ParsedEconomy
from geicheck._proof.arithmetic.singular_values import smallest_singular_value
from geicheck._proof.markets.assets import Asset, approximate_values
from geicheck._proof.refusal import Refusal, later
from geicheck._support.arrays import Array

# Payoffs this close to dependent are dependent but for the rounding of the data or of the prices.
_ROUNDING = 1e-13


def independent_first(positions: Iterable[Asset], prices: Array) -> list[Asset]:
    """The net positions, in the order that QR with column pivoting gives the contracts at each node."""
    by_node: dict[int, dict[int, list[Asset]]] = defaultdict(lambda: defaultdict(list))
    for asset in positions:
        by_node[asset.node][asset.index].append(asset)
    ordered = []
    for by_contract in by_node.values():
        holders = list(by_contract.values())
        payoffs = np.nan_to_num(_payoffs([first for first, *_ in holders], prices), posinf=0, neginf=0)
        lengths = np.linalg.norm(payoffs, axis=0)
        _, order = qr(payoffs / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)
        ordered += [asset for index in order for asset in holders[index]]
    return ordered


def check_rank(economy: ParsedEconomy, unknown: Iterable[Asset], prices: Array) -> None:
    """Refuse contracts that only rounding tells apart, if two agents hold them: they would trade 1e16 of them."""
    held: dict[int, dict[int | None, dict[int, Asset]]] = defaultdict(lambda: defaultdict(dict))
    for asset in unknown:
        if asset.kind == "portfolio":
            held[asset.node][asset.agent][asset.index] = asset
    for node, by_agent in held.items():
        contracts = {index: asset for own in by_agent.values() for index, asset in own.items()}
        for common in {frozenset(one.keys() & other.keys()) for one, other in combinations(by_agent.values(), 2)}:
            assets = [contracts[index] for index in common]
            if not assets or not _dependent(assets, prices):
                continue
            if _dependent(assets, prices * np.random.default_rng(0).uniform(1, 2, prices.shape)):
                raise Refusal(
                    "Some contracts are redundant only up to rounding: exactly as written, they are independent. "
                    'Remove them, or write their deliveries so that they combine exactly, for example with "1/3".'
                )
            place = later(economy, node)
            raise Refusal(
                f"The point lies on a rank drop: the contracts' payoffs{place} are dependent at just these prices."
            )


def _dependent(assets: Sequence[Asset], prices: Array) -> bool:
    payoffs = _payoffs(assets, prices)
    return bool(np.isfinite(payoffs).all()) and smallest_singular_value(payoffs)[0] < _ROUNDING


def _payoffs(assets: Sequence[Asset], prices: Array) -> Array:
    """M(p): node × asset."""
    return np.column_stack([approximate_values(asset.payoff, prices) for asset in assets])
