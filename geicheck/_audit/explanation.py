"""Why a candidate was rejected: its prices are wrong, its plans are wrong, or it has too few digits.

The prices are right if they are the nearest equilibrium's to every printed digit, or if they pass together with that
equilibrium's plans. Only then can the plans be blamed. If those are right too, what remains is rounding.
"""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context

from geicheck._audit.mistakes import GivenPlans
from geicheck._audit.nearest import Nearest, with_nearest_plans
from geicheck._audit.rounding import SYMBOLS, Digits
from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._files.candidates import Claim
from geicheck._support.messages import counted
from geicheck._verifier import Judgement, judge

# A larger tolerance than this would accept wrong answers too, so it is never advised.
LARGEST_ADVISED_TOL = 1e-2


@dataclass(frozen=True)
class Explanation:
    """Why a candidate was rejected, in sentences that go around the verifier's."""

    cause: str = ""
    """A mistake in the plans, or in the prices of a right allocation. The verifier finds only its symptom."""
    rounding: str = ""
    """Whether more digits would help."""


def explain(
    economy: Economy, claim: Claim, judgement: Judgement, nearest: Nearest, digits: dict[str, Digits], tol: float
) -> Explanation:
    """For a rejected `claim`, whose printed prices compare with those of `nearest` as `digits` says."""
    with_exact_plans = replace(claim.candidate, plans=nearest.equilibrium.plans, firms=nearest.equilibrium.firms)
    prices_pass = claim.mismatch <= tol and judge(economy, with_exact_plans, tol).accepted
    prices_match = bool(digits) and all(each.matches for each in digits.values())
    has_plans = bool(claim.candidate.plans)
    point = (
        claim.candidate if has_plans else with_nearest_plans(economy, claim.candidate, claim.portfolios, nearest, tol)
    )
    given, has_plans = "prices", has_plans or bool(claim.candidate.firms)
    # Plans that are optimal at rounded prices are not at fault, even if they do not clear the markets.
    are_demands = all(judgement.errors[name] <= tol for name in ("signs", "budget", "optimality"))
    if (has_plans or claim.portfolios is not None) and (prices_pass or (prices_match and not are_demands)):
        plans = GivenPlans(economy, point, nearest.equilibrium, tol, portfolios_only=not has_plans)
        if not plans.are_only_rounded():
            return Explanation(cause=f"{_right_prices(prices_match)}, but {plans.mistake()}")
        given = "prices and plans" if has_plans else "prices and portfolios"
    elif not prices_match:
        furthest = nearest.furthest_price(economy, point) if nearest.price_gap > tol else ""
        at_exact_prices = replace(nearest.equilibrium, plans=point.plans, firms=point.firms)
        if furthest and claim.candidate.plans and judge(economy, at_exact_prices, tol).accepted:
            return Explanation(cause=f"The allocation is an equilibrium's, but at other prices. {furthest}")
        return Explanation(rounding=f"{_wrong_prices(digits, nearest)} {furthest}".rstrip())
    return Explanation(rounding=_too_few_digits(given, prices_match, _passing_tolerance(economy, point, claim, tol)))


def _passing_tolerance(economy: Economy, point: Candidate, claim: Claim, tol: float) -> float | None:
    """The point's largest error, rounded up to one digit, if the verifier accepts it at that tolerance."""
    error = max(*judge(economy, point, tol).errors.values(), claim.mismatch)
    passing = float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(error))
    return passing if tol < passing <= LARGEST_ADVISED_TOL and judge(economy, point, passing).accepted else None


def _wrong_prices(digits: dict[str, Digits], nearest: Nearest) -> str:
    if not digits:
        return f"The prices are up to {100 * nearest.price_gap:.2g}% from those of the nearest equilibrium."
    key = min((key for key in digits if not digits[key].matches), key=lambda key: digits[key].significant_digits_right)
    if not digits[key].significant_digits_right:
        return f"This is more than rounding: {SYMBOLS[key]} is far from the nearest equilibrium's."
    right = counted(digits[key].significant_digits_right, "significant digit")
    return f"This is more than rounding: {SYMBOLS[key]} agrees with the nearest equilibrium to {right}."


def _right_prices(to_every_digit: bool) -> str:
    return f"The prices are an equilibrium's {'to every digit given' if to_every_digit else 'to within the tolerance'}"


def _too_few_digits(given: str, prices_match: bool, passing_tolerance: float | None) -> str:
    """`given` names the numbers that are too short."""
    remedy = "more digits" if passing_tolerance is None else f"more digits, or a tolerance of {passing_tolerance:g},"
    if given == "prices":
        return f"{_right_prices(prices_match)}. Demand magnifies their rounding, so it takes {remedy} to pass."
    return (
        f"{_right_prices(prices_match)}, and the rounding of the {given} explains the error. It takes {remedy} to pass."
    )
