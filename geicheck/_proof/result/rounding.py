"""From the balls of a proved box to decimal intervals, always rounding outwards."""

import math
import sys
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from flint import arb

from geicheck._proof.arithmetic.balls import Dual, constant
from geicheck._proof.markets.assets import Asset
from geicheck._proof.refusal import Refusal
from geicheck._proof.result.enclosure import EnclosedFirm, EnclosedPlan, Enclosure, Interval, Row, Rows
from geicheck._proof.system import Point, interest_rate, state_prices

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


def round_outwards(point: Point, digits: int) -> Enclosure:
    """Every price and plan over the box, as decimal intervals."""
    economy = point.system.economy
    goods = len(economy.goods)
    prices = _table(point, goods + len(economy.contracts), point.prices.items())
    p = [row[:goods] for row in prices]
    if not economy.consumption_today:
        p[0] = [arb(1)] * goods
    sigma, rate = state_prices(point), interest_rate(point)
    p_tilde = [[weight * price for price in p[node]] for node, weight in enumerate(sigma or ())]
    held = point.levels | {asset: constant(level) for asset, level in point.system.implied_positions().items()}
    return Enclosure(
        p=_rows(p, digits),
        q_by_node=_rows((row[goods:] for row in prices), digits),
        interest_rate=None if rate is None else interval(rate, digits),
        sigma=_row(sigma[1:], digits) if sigma else None,
        p_tilde=_rows(p_tilde, digits) if p_tilde else None,
        plans=tuple(_plan(point, held, agent, digits) for agent in range(len(economy.agents))),
        firms=tuple(_firm(point, firm, digits) for firm in range(len(economy.firms))),
        nodes=economy.tree.names if economy.tree.explicit else None,
    )


def _plan(point: Point, held: Mapping[Asset, Dual], agent: int, digits: int) -> EnclosedPlan:
    economy = point.system.economy

    def chosen(width: int, *kinds: str) -> Rows:
        levels = (
            ((asset.node, asset.index), -level if asset.kind == "short" else level)
            for asset, level in held.items()
            if asset.agent == agent and asset.kind in kinds
        )
        amounts = (
            (amount.market, level)
            for amount, level in point.amounts.items()
            if amount.bundle.owner == agent and amount.bundle.kind in kinds
        )
        return _rows(_table(point, width, [*levels, *amounts]), digits)

    # An agent is never on both sides of a costly contract: it would gain by reducing both.
    portfolio = chosen(len(economy.contracts), "portfolio", "long", "short")
    return EnclosedPlan(
        name=economy.agents[agent].name,
        consumption=chosen(len(economy.goods), "consumption"),
        retention=chosen(len(economy.goods), "retention"),
        activities_by_node=chosen(len(economy.agents[agent].activities), "activities"),
        long_by_node=tuple(tuple(_positive_part(z.low, z.high) for z in row) for row in portfolio),
        short_by_node=tuple(
            tuple(_positive_part(z.high.copy_negate(), z.low.copy_negate()) for z in row) for row in portfolio
        ),
        portfolio_by_node=portfolio,
    )


def _firm(point: Point, firm: int, digits: int) -> EnclosedFirm:
    economy = point.system.economy
    net = ((market, amount) for (owner, market), amount in point.net_outputs.items() if owner == firm)
    return EnclosedFirm(economy.firms[firm].name, _rows(_table(point, len(economy.goods), net), digits))


def _table(point: Point, width: int, entries: Iterable[tuple[tuple[int, int], Dual]]) -> list[list[arb]]:
    """Node × width. Entries at the same place are added."""
    table = [[arb(0)] * width for _ in point.system.nodes]
    for (node, column), entry in entries:
        table[node][column] += entry.value
    return table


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
