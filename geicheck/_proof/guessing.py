"""An active set and a starting point, read off an approximate equilibrium. Nothing here needs to be right."""

import math
from collections.abc import Iterable, Iterator, Set
from fractions import Fraction

import numpy as np
from flint import arb
from scipy.linalg import qr

from geicheck._core.candidate import Candidate
from geicheck._parsing import ParsedEconomy
from geicheck._proof.assets import Asset, Flows, Market, assets_of, deliveries
from geicheck._proof.point import Point
from geicheck._proof.preferences import Bundle, Term, terms_of, wanted_markets
from geicheck._proof.spanning import Span
from geicheck._proof.system import ActiveSet, Amount, ContractPrice, Multiplier, SpotPrice, System, Unknown
from geicheck._support.arrays import Array

# Shares of a node's spending below which a quantity is taken for zero. The first suits the solvers'
# tolerance. The others catch very small true values, and the residue of a rougher method.
THRESHOLDS = (1e-7, 1e-11, 0.0, 1e-4)
# Where an amount starts that cannot be zero but looks it. Its condition is nearly linear in its logarithm,
# so Newton's method finds it from here, while even an enormous step leaves the budgets undisturbed.
_NEGLIGIBLE = 1e-60
# A solver may price a good that nobody has just where using it today, or making it for tomorrow, breaks even.
# A move the size of the solvers' tolerance settles that it does not.
_NUDGE = Fraction(1, 10**9)


class Guess:
    """What a candidate with plans suggests, when all that is worth at most `threshold` counts as zero."""

    def __init__(self, economy: ParsedEconomy, candidate: Candidate, threshold: float) -> None:
        self._economy = economy
        self._candidate = candidate
        counts = np.array([float(agent.count) for agent in economy.agents])
        used = np.array([plan.consumption + plan.retention for plan in candidate.plans])
        self._spending = np.einsum("i,inl,nl->n", counts / counts.sum(), np.abs(used), np.abs(candidate.p))
        self._threshold = threshold
        self._terms = list(terms_of(economy))

    def active_set(self) -> ActiveSet:
        bundles = frozenset(bundle for term in self._terms for bundle in self._positive_bundles(term))
        wanted = wanted_markets(self._terms, bundles)
        free = frozenset(self._free_markets(wanted))
        spanning = self._spanning(Span(self._economy, free))
        used = [asset for asset in assets_of(self._economy, free, spanning) if self._in_use(asset, free)]
        sides = {(asset.kind, asset.index) for asset in used}
        levels = {
            asset: self._level(asset)
            for asset in used
            if asset.kind not in ("long", "short") or {("long", asset.index), ("short", asset.index)} <= sides
        }
        idle = self._idle_markets(free | wanted, levels)
        return ActiveSet(free, bundles, spanning, levels | self._portfolios(free, spanning), idle)

    def start(self, system: System) -> list[arb]:
        """A value for each unknown."""
        values = {unknown: self._read(system, unknown) for unknown in system.unknowns}
        values |= self._multipliers(system, Point(system, list(map(arb, values.values()))))
        return list(map(arb, values.values()))

    def _positive_bundles(self, term: Term) -> list[Bundle]:
        if term.index.degree < 1:
            return list(term.bundles)
        # Complements that are stored for their returns alone leave the index at zero.
        test = all if term.index.elasticity < 1 else any
        positive = [
            bundle
            for bundle in term.bundles
            if (test if bundle.stored else any)(self._visible(bundle, good) for good in term.index.shares)
        ]
        return positive if positive or term.bliss is not None else [next(iter(term.bundles))]

    def _free_markets(self, wanted: Set[Market]) -> Iterator[Market]:
        for (node, good), price in np.ndenumerate(self._candidate.p):
            stock = max(float(agent.endowment[node, good]) for agent in self._economy.agents) or 1.0
            if good and (node, good) not in wanted and not self._matters(price * stock, node):
                yield node, good

    def _idle_markets(self, others: Set[Market], used: Iterable[Asset]) -> dict[Market, Fraction]:
        busy = {*others, *(market for asset in used for market in asset.physical_flows)}
        busy |= {market for agent in self._economy.agents for market, owned in np.ndenumerate(agent.endowment) if owned}
        return {
            (node, good): Fraction(price) * (1 - _NUDGE if node else 1 + _NUDGE)
            for (node, good), price in np.ndenumerate(self._candidate.p)
            if good and (node, good) not in busy
        }

    def _spanning(self, span: Span) -> tuple[int, ...]:
        if span.dimension >= len(span.contracts):
            return tuple(span.contracts)
        payoffs = self._payoffs(span.contracts)
        lengths = np.linalg.norm(payoffs, axis=0)
        _, order = qr(payoffs / np.where(lengths > 0, lengths, 1), mode="r", pivoting=True)
        return tuple(sorted(span.contracts[index] for index in order[: span.dimension]))

    def _portfolios(self, free: frozenset[Market], spanning: tuple[int, ...]) -> dict[Asset, float]:
        """Positions in the spanning contracts that pay what the candidate's cost-free positions do."""
        redundant = [index for index in Span(self._economy, free).contracts if index not in spanning]
        portfolios = np.array([plan.portfolio for plan in self._candidate.plans])
        if spanning and redundant:
            replicas = np.linalg.lstsq(self._payoffs(list(spanning)), self._payoffs(redundant))[0]
            portfolios[:, spanning] += portfolios[:, redundant] @ replicas.T
        return {
            asset: float(portfolios[asset.agent, asset.index])
            for asset in assets_of(self._economy, free, spanning)
            if asset.kind == "portfolio"
        }

    def _in_use(self, asset: Asset, free: frozenset[Market]) -> bool:
        if asset.kind == "portfolio":
            return False
        values = self._values({market: flow for market, flow in asset.flows.items() if market not in free})
        return any(self._matters(self._level(asset) * abs(value), node) for node, value in enumerate(values))

    def _level(self, asset: Asset) -> float:
        plan = self._candidate.plans[asset.agent]
        if asset.contracts_bought:
            return float(asset.contracts_bought * plan.portfolio[asset.index])
        return float((plan.retention[0] if asset.kind == "retention" else plan.activities)[asset.index])

    def _read(self, system: System, unknown: Unknown) -> float:
        match unknown:
            case SpotPrice(node, good):
                return math.log(max(self._candidate.p[node, good], _NEGLIGIBLE))
            case ContractPrice(contract):
                return float(self._candidate.q[contract])
            case Amount(bundle, good):
                known = self._visible(bundle, good) if bundle.stored else self._seen(bundle)
                return math.log(max(self._amount(bundle, good) if known else 0, _NEGLIGIBLE))
            case Asset():
                return system.active.levels.get(unknown, 0.0)
            case Multiplier():
                return 0.0

    def _multipliers(self, system: System, point: Point) -> dict[Unknown, float]:
        """log μ: the numeraire's marginal utility where it is enjoyed, else what makes assets break even."""
        logs = np.full((len(self._economy.agents), len(system.nodes)), np.nan)
        for (bundle, good), marginal in point.log_marginal_utilities.items():
            place = bundle.agent, bundle.node
            if good == 0 and not bundle.stored and self._seen(bundle) and np.isnan(logs[place]):
                logs[place] = float(marginal.value)
        for agent, row in enumerate(logs):
            if np.isnan(row).any():
                self._infer_multipliers(row, self._breaking_even(system, point, agent))
        return {Multiplier(*place): float(log) for place, log in np.ndenumerate(logs)}

    def _breaking_even(self, system: System, point: Point, agent: int) -> Array:
        """Rows r with r · (μ, 1) = 0: one for each of the agent's assets in use and goods stored."""
        rows = []
        for asset in assets_of(self._economy, system.active.free, system.active.spanning):
            amount = Amount(Bundle(agent, 0, "retention"), asset.index)
            enjoyed = asset.kind == "retention" and amount in point.unknowns and self._visible(*amount)
            if asset.agent == agent and (enjoyed or asset in point.levels):
                values = self._values(asset.flows)
                if asset.contracts_bought:
                    values[0] -= asset.contracts_bought * self._candidate.q[asset.index]
                rows.append([*values, float(point.log_marginal_utilities[amount].exp().value) if enjoyed else 0])
        return np.reshape(rows, (len(rows), len(system.nodes) + 1))

    @staticmethod
    def _infer_multipliers(logs: Array, rows: Array) -> None:
        missing = np.isnan(logs)
        known = rows[:, :-1][:, ~missing] @ np.exp(logs[~missing]) + rows[:, -1]
        fitted = np.linalg.lstsq(_finite(rows[:, :-1][:, missing]), _finite(-known))[0]
        logs[missing] = np.log(np.where(fitted > 0, fitted, 1))

    def _seen(self, bundle: Bundle) -> bool:
        return any(self._visible(bundle, good) for good in range(len(self._economy.goods)))

    def _visible(self, bundle: Bundle, good: int) -> bool:
        return self._matters(self._amount(bundle, good) * self._candidate.p[bundle.node, good], bundle.node)

    def _amount(self, bundle: Bundle, good: int) -> float:
        return float(getattr(self._candidate.plans[bundle.agent], bundle.kind)[bundle.node, good])

    def _matters(self, value: float, node: int) -> bool:
        return bool(value > self._threshold * self._spending[node])

    def _values(self, flows: Flows) -> Array:
        """The spot value of the flows at each node."""
        values = np.zeros(len(self._spending))
        for market, amount in flows.items():
            values[market[0]] += float(amount) * self._candidate.p[market]
        return values

    def _payoffs(self, contracts: list[int]) -> Array:
        """M(p): state × contract."""
        return _finite(np.transpose([self._values(deliveries(self._economy, index))[1:] for index in contracts]))


def _finite(numbers: Array) -> Array:
    """LAPACK raises or prints on what a wild candidate overflows to."""
    return np.nan_to_num(numbers, posinf=0, neginf=0)
