"""From the balls of a proved box to decimal intervals, always rounding outwards."""

import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from flint import arb

from geicheck._proof.markets.assets import Asset
from geicheck._proof.refusal import Refusal
from geicheck._proof.result.enclosure import EnclosedPlan, Enclosure, Interval, Row, Rows
from geicheck._proof.system import Point, interest_rate
from geicheck._proof.utility import Bundle

# Each end moves by at most one unit in the last place, so one more place would keep the width under
# 10^−digits. With five, the interval almost always decides how the number rounds to `digits` places too.
_EXTRA_PLACES = 5


def interval(number: arb, digits: int) -> Interval:
    """An interval narrower than 10^−digits that contains the ball."""
    if not abs(number) < sys.float_info.max / 2:
        raise Refusal("A number in the solution is too large to write down.")
    places = digits + _EXTRA_PLACES
    if not number.contains(0):
        # A small number gets more places, to keep its significant digits, down to the smallest double.
        places += max(0, -math.floor(math.log10(max(float(number.abs_lower()), math.ulp(0)))))
    scale = 10**places
    low, high = _floor(number.lower(), scale), -_floor((-number).lower(), scale)
    if not (high - low) * 10**digits < scale:
        raise Refusal(f"The equations are too ill-conditioned to give {digits} digits.")
    return Interval(_decimal(low, places), _decimal(high, places))


def round_outwards(point: Point, contract_prices: Sequence[arb], digits: int) -> Enclosure:
    """Every price and plan over the box, as decimal intervals."""
    system, economy = point.system, point.system.economy
    goods = range(len(economy.goods))
    p = [[point.prices[n, good].value if (n, good) in point.prices else arb(0) for good in goods] for n in system.nodes]
    sigma = [price.value for price in point.state_prices[0]]
    p_tilde = [[weight * price for price in row] for weight, row in zip(sigma, p, strict=True)]
    cost_free = len(system.span.contracts) == len(economy.contracts)
    rate = interest_rate(point, contract_prices)
    return Enclosure(
        p=_rows(p, digits),
        q=_row(contract_prices, digits),
        interest_rate=None if rate is None else interval(rate, digits),
        sigma=_row(sigma[1:], digits) if cost_free else None,
        p_tilde=_rows(p_tilde, digits) if cost_free else None,
        plans=tuple(_plan(point, agent, digits) for agent in range(len(economy.agents))),
    )


def _plan(point: Point, agent: int, digits: int) -> EnclosedPlan:
    economy = point.system.economy
    zero = arb(0)
    levels: dict[Asset, arb] = {asset: level.value for asset, level in point.levels.items() if asset.agent == agent}

    def held(kind: str, count: int) -> list[arb]:
        by_index = {asset.index: level for asset, level in levels.items() if asset.kind == kind}
        return [by_index.get(index, zero) for index in range(count)]

    def amounts(bundle: Bundle) -> list[arb]:
        row = held("retention", len(economy.goods)) if bundle.stored else [zero] * len(economy.goods)
        for good, amount in point.bundles.get(bundle, {}).items():
            row[good] = amount.value
        return row

    # An agent is never on both sides of a costly contract: the two could not both break even.
    sides = (held(kind, len(economy.contracts)) for kind in ("portfolio", "long", "short"))
    portfolio = _row((net + long - short for net, long, short in zip(*sides, strict=True)), digits)
    return EnclosedPlan(
        name=economy.agents[agent].name,
        consumption=_rows((amounts(Bundle(agent, node, "consumption")) for node in point.system.nodes), digits),
        retention=_rows((amounts(Bundle(agent, node, "retention")) for node in point.system.nodes), digits),
        activities=_row(held("activities", len(economy.agents[agent].activities)), digits),
        long=tuple(_positive_part(z.low, z.high) for z in portfolio),
        short=tuple(_positive_part(z.high.copy_negate(), z.low.copy_negate()) for z in portfolio),
        portfolio=portfolio,
    )


def _positive_part(low: Decimal, high: Decimal) -> Interval:
    return Interval(max(Decimal(0), low), max(Decimal(0), high))


def _row(numbers: Iterable[arb], digits: int) -> Row:
    return tuple(interval(number, digits) for number in numbers)


def _rows(rows: Iterable[Iterable[arb]], digits: int) -> Rows:
    return tuple(_row(row, digits) for row in rows)


def _floor(exact: arb, scale: int) -> int:
    """⌊exact × scale⌋. A shift copes with exponents such as −10^16, which no fraction could hold."""
    mantissa, exponent = map(int, exact.man_exp())
    product = mantissa * scale
    return product << exponent if exponent >= 0 else product >> min(-exponent, product.bit_length() + 1)


def _decimal(units: int, places: int) -> Decimal:
    """units × 10^−places, exactly, and without a point if it is whole."""
    number = Fraction(units, 10**places)
    return Decimal(number.numerator) if number.denominator == 1 else Decimal(f"{units}e-{places}")
