"""Near a rank drop a small residual is not an equilibrium, yet true equilibria there must pass."""

from dataclasses import replace

import numpy as np
import pytest

from geicheck._files.economies import load
from geicheck._referee import solve
from geicheck._verifier import judge, pseudo_equilibrium
from tests.verifier.builders import broken, candidate, column, economy, mapped

SCHMEDDERS = load("schmedders-bad-prices")
SHARES = np.array([[0.25, 0.75], [0.75, 0.25]])
TILT = np.array([1, 0, -1])
TOLERANCES = (1e-9, 1e-6, 1e-3, 1e-2)


def schmedders(prices, spending, portfolio, q=(1, 1)):
    """Both agents spend optimally at each node, A holding `portfolio` against B."""
    p = np.column_stack([np.ones(4), prices])
    plans = [
        {"consumption": np.outer(spent, shares) / p, "portfolio": sign * np.array(portfolio)}
        for spent, shares, sign in zip(spending, SHARES, (1, -1), strict=True)
    ]
    return candidate(SCHMEDDERS, p, q, plans=plans)


PSEUDO = schmedders(np.ones(4), np.full((2, 4), 3), [1, 0])


def same_allocation(epsilon):
    """The pseudo-equilibrium's allocation, paid for by portfolios of size 1/ε."""
    fake = schmedders(np.ones(4), np.full((2, 4), 3), [1 - 0.5 / epsilon, 0.5 / epsilon])
    return replace(fake, p=np.column_stack([np.ones(4), np.r_[1, 1 + epsilon * TILT]]))


def clearing_exactly(epsilon):
    """Spot markets and budgets hold exactly. Only the forward is mispriced, and that by ε²."""
    forward = 0.5 / epsilon

    def point(level):
        prices = np.r_[1, level + (np.array([0.5, 1, 1.5]) - 1) / (3.5 - forward)]
        wealth = SCHMEDDERS.endowments[..., 0] + SCHMEDDERS.endowments[..., 1] * prices
        transfers = np.r_[-1, 1 + (3.5 * (prices[1:] - 1)) + 0.5 * TILT]
        spending = wealth + np.outer([1, -1], transfers)
        costs = (np.column_stack([np.ones(4), prices])[None] / SHARES[:, None]) ** SHARES[:, None]
        slopes = (5.7 - spending / costs.prod(axis=2)) / costs.prod(axis=2)
        return prices, spending, transfers, slopes[:, 1:] / slopes[:, :1] / 3

    prices, spending, transfers, valuations = point(1.0)
    q = valuations[0] @ np.column_stack([np.ones(3), prices[1:]])
    return schmedders(prices, spending, [transfers[2] - forward, forward], q)


@pytest.mark.parametrize("fake", [same_allocation, clearing_exactly])
@pytest.mark.parametrize("sign", [1, -1])
def test_no_point_on_the_way_to_a_pseudo_equilibrium_is_accepted(fake, sign):
    for epsilon in [*10.0 ** -np.arange(2, 17), *2.0 ** -np.arange(8, 56, 4)]:
        answer = fake(sign * epsilon)
        assert not any(judge(SCHMEDDERS, answer, tol).accepted for tol in TOLERANCES), epsilon


@pytest.mark.parametrize("fake", [same_allocation, clearing_exactly])
def test_such_a_point_has_tiny_residuals_and_fails_on_leverage_alone(fake):
    assert broken(SCHMEDDERS, fake(1e-7), 1e-6) == {"contracts"}
    assert "rank drop" in judge(SCHMEDDERS, fake(1e-7), 1e-6).message


def test_the_pseudo_equilibrium_is_recognised_and_not_accepted():
    assert broken(SCHMEDDERS, PSEUDO) == {"budget"}
    noise = np.random.default_rng(0)
    for answer in (
        PSEUDO,
        mapped(SCHMEDDERS, PSEUDO, lambda values: values * (1 + 1e-12 * noise.normal(size=values.shape))),
    ):
        drop = pseudo_equilibrium(SCHMEDDERS, answer, 1e-9)
        assert (drop.rank, drop.generic_rank) == (1, 2)
        assert drop.transfers[0] == pytest.approx([1.5, 1, 0.5])
        assert drop.undeliverable[0] == pytest.approx([0.5, 0, -0.5])


def test_a_pseudo_equilibrium_needs_clearing_optimality_and_a_fair_price_for_the_transfers():
    gift = schmedders(np.ones(4), [[3] * 4, [3] * 4], [1, 0], q=(1.01, 1.01))
    short = schmedders(np.ones(4), [[3.01] * 4, [3] * 4], [1, 0])
    for answer in (gift, short, same_allocation(1e-3)):
        assert pseudo_equilibrium(SCHMEDDERS, answer, 1e-6) is None


def test_transfers_must_fit_in_the_generic_rank():
    # Full insurance takes two directions of transfers besides the bond, and a forward adds only one.
    risks = [(1, -1, 0), (0, 1, -1), (-1, 0, 1)]
    agents = [{"endowment": [[2, 2], *([2 + shock, 2] for shock in risk)]} for risk in risks]
    world = economy(agents, goods=2, states=3, contracts=[[1, 0], [0, 1]])
    assert pseudo_equilibrium(world, candidate(world, q=[1, 1], plans=[{"consumption": 2}] * 3), 1e-9) is None


def uninsured(contracts, goods, **rest):
    """Two agents with opposite risks and none in total, who trade nothing but in spot markets."""
    agents = [{"endowment": [[level] * goods for level in levels]} for levels in ((2, 1, 3), (2, 3, 1))]
    return economy(agents, goods=goods, states=2, contracts=contracts, **rest)


def test_an_equilibrium_exactly_on_a_drop_is_accepted_despite_noise():
    world = uninsured([[1, 0], [0, 1]], goods=2)
    answer = candidate(world, q=[4 / 3, 4 / 3])
    assert pseudo_equilibrium(world, answer, 1e-9) is None
    noise = np.random.default_rng(1)
    for size, tol in [(0, 1e-9), (1e-13, 1e-9), (1e-11, 1e-9), (2e-8, 1e-6)] * 5:
        noisy = mapped(
            world, answer, lambda values, size=size: values * (1 + size * noise.uniform(-1, 1, values.shape))
        )
        assert broken(world, noisy, tol) == set()


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-10])
def test_a_tiny_but_real_direction_must_be_exploited(gap):
    world = uninsured([[1], column(1 + gap, 1 - gap)], goods=1)
    answer = candidate(world, q=[4 / 3, 4 / 3])
    assert broken(world, answer, 1e-3) == {"optimality"}
    assert "value differently" in judge(world, answer, 1e-3).message


def test_exploiting_a_tiny_direction_is_accepted():
    gap = 2.0**-17
    world = uninsured([[1], column(1 + gap, 1 - gap)], goods=1)
    plans = [{"consumption": 2, "portfolio": np.array([-1, 1]) * sign / gap} for sign in (1, -1)]
    assert broken(world, candidate(world, q=[1, 1], plans=plans)) == set()


def test_a_tiny_error_in_q_on_a_huge_position_is_not_a_licence_for_a_gift():
    gap = 2.0**-24
    world = uninsured([[1], column(1 + gap, 1 - gap)], goods=1)
    gift = 0.1
    plans = [
        {"consumption": 2 + sign * gift, "portfolio": sign * np.array([gift - 1 / gap, 1 / gap])} for sign in (1, -1)
    ]
    assert broken(world, candidate(world, q=[1, 1 - 2 * gift * gap], plans=plans), 1e-6) == {"contracts"}


def test_the_ill_conditioned_retention_economy_passes_exact_and_rounded():
    result = solve("retention", "mcp")
    assert result.status == "equilibrium"
    eight_digits = np.vectorize(lambda value: float(f"{value:.7e}"), otypes=[float])
    for rounding in (eight_digits, lambda values: values.round(8)):
        errors = judge(result.economy, mapped(result.economy, result._candidate, rounding), 1e-5).errors
        # Positions of 350 magnify their own last digit in the budgets, and no other condition may do worse.
        assert max(error for name, error in errors.items() if name != "budget") < 1e-6


def test_no_portfolio_on_the_wrong_side_of_the_drop_in_bde_is_accepted():
    result = solve("bde", "mcp")
    answer = result._candidate
    level = answer.p[1:, 1].mean()
    for stretch in (-1e6, -1e3, -10, 10, 1e3, 1e6):
        # The same transfers, from spot prices that lie closer together, in the same or the opposite order.
        p = answer.p.copy()
        p[1:, 1] = level + (p[1:, 1] - level) / stretch
        q = np.array([answer.q[0], level * answer.q[0] + (answer.q[1] - level * answer.q[0]) / stretch])
        change = np.array([[1, level * (1 - stretch)], [0, stretch]])
        plans = [{"consumption": plan.consumption, "portfolio": change @ plan.portfolio} for plan in answer.plans]
        fake = candidate(result.economy, p, q, plans=plans)
        assert not any(judge(result.economy, fake, tol).accepted for tol in (*TOLERANCES, 0.1))


def test_a_rare_state_must_be_insured_like_any_other():
    agents = [{"endowment": column(2, 2, level)} for level in (1, 3)]
    world = economy(agents, states=2, contracts=[[1], column(1, 2)], probabilities=[1 - 1e-8, 1e-8])
    assert broken(world, candidate(world, q=[1, 1 + 1e-8]), 1e-6) == {"optimality"}
    plans = [{"consumption": 2, "portfolio": [-sign, sign]} for sign in (1, -1)]
    assert broken(world, candidate(world, q=[1, 1 + 1e-8], plans=plans), 1e-6) == set()
