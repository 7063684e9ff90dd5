"""The oracle accepts equilibria, and rejects each kind of fault for the right reason. The verifier is not asked."""

import numpy as np
import pytest

from geicheck import Economy
from geicheck._core.candidate import Candidate, Plan
from geicheck._parsing.formulas.shares import with_formulas
from geicheck._planted import ALL_FAMILIES, FAMILIES, plant
from tests.guarantee import damage, hard_markets, trades, transformations
from tests.guarantee.accounts import Accounts
from tests.guarantee.claims import Claim
from tests.guarantee.formulas import Formula
from tests.guarantee.oracle import examine, node_weights
from tests.guarantee.preferences import SharesUtility
from tests.guarantee.search import POWERS
from tests.parsing.documented import documented_utilities, economy_with
from tests.parsing.trees import utility_of

TOL = 1e-6


def faults(claim, tol=TOL):
    economy = claim.economy()
    opinion = examine(economy, claim.candidate(economy), tol)
    assert opinion.violations or not opinion.undecided
    return {violation.partition(":")[0] for violation in opinion.violations}


def one_period(utility, consumption):
    """One agent who owns (1, 1), at prices (1, 1). A large market clears whatever it does."""
    many = {"name": "many", "count": 1e12, "endowment": [1, 1], "utility": {"formula": "x + y"}}
    one = {"name": "one", "endowment": [1, 1], "utility": utility}
    economy, none = Economy.from_dict({"goods": ["x", "y"], "agents": [many, one]}), np.zeros(0)
    plans = [Plan("", np.array([c], float), np.zeros((1, 2)), none, none, none) for c in ((1, 1), consumption)]
    return Claim.of(economy, Candidate(np.ones((1, 2)), none, None, tuple(plans)))


@pytest.fixture
def claim():
    return Claim.of(*plant("incomplete", 0, agents=2))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_planted_equilibrium_passes_until_a_plan_is_not_the_best(family):
    claim = Claim.of(*plant(family, 0, agents=2))
    assert faults(claim) == set()
    for one in claim.households:
        windfall = claim.spending(one)[-1]
        one.endowment[-1, 0] += windfall
        one.consumption[-1, 0] += windfall
    assert faults(claim) == {"optimality"}


@pytest.mark.parametrize("step", POWERS)
def test_a_transformation_keeps_the_accounts_in_order(step, rng):
    claim = Claim.of(*plant("tree-mixed", 0, agents=2))
    for power in POWERS[step]:
        step(claim, power, rng)
    economy = claim.economy()
    assert Accounts(economy, claim.candidate(economy)).violations(1e-10) == []


def test_formulas_have_the_values_of_a_plain_evaluator_and_the_slopes_of_finite_differences(rng):
    for utility in documented_utilities().values():
        economy = Economy.from_dict(economy_with(utility))
        agent, step = economy.agents[0], 1e-6
        formula = Formula(agent.utility, agent.weights, agent.beliefs, economy.parents, is_ordinal=False)
        amounts, direction = rng.uniform(1, 2, (2, 1, len(economy.nodes), 2 * len(economy.goods)))
        terms, slopes = formula.terms_and_slopes(amounts)
        plans = amounts[0, ..., None] + direction[0, ..., None] * [step, -step]
        ahead, behind = utility_of(agent, *np.hsplit(plans, 2))
        assert terms.sum() == pytest.approx((ahead + behind) / 2)
        assert (slopes @ direction.ravel()).sum() == pytest.approx((ahead - behind) / (2 * step), rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES[4:8])
def test_the_closed_form_has_the_values_of_its_formula(family, rng):
    economy, _ = plant(family, 0)
    amounts = rng.uniform(0.1, 0.2, (1, len(economy.nodes), 2 * len(economy.goods)))
    for agent, same in zip(economy.agents, Economy.from_dict(with_formulas(economy)).agents, strict=True):
        weights = node_weights(agent, economy.parents)
        expected = Formula(same.utility, weights, is_ordinal=False).terms(amounts)
        assert SharesUtility(agent.utility, weights).terms(amounts) == pytest.approx(expected)


@pytest.mark.parametrize("utility", [{"shares": [0.5, 0.5]}, {"formula": "1e30 + log(x) / 2 + log(y) / 2"}])
@pytest.mark.parametrize(("tol", "expected"), [(0.03, {"optimality"}), (0.035, set())])
def test_the_threshold_is_the_one_worked_out_by_hand(utility, tol, expected):
    """(1 − t) / (1 + t) of each good is affordable, and beats (1.5 + 2t, 0.5 + 2t) up to t = 0.0319."""
    assert faults(one_period(utility, (1.5, 0.5)), tol) == expected


@pytest.mark.parametrize(
    ("utility", "consumption", "expected"),
    [
        ({"formula": "min(x, 3 * y)"}, (1.5, 0.5), set()),
        ({"formula": "min(x, 3 * y)"}, (1.501, 0.499), {"optimality"}),
        ({"formula": "2 * x + y"}, (1.999, 0.001), {"optimality"}),
        ({"formula": "2 * x + y"}, (2.001, -0.001), {"sign"}),
        ({"formula": "x + 3 * log(y)", "may_be_negative": ["x"]}, (-1, 3), set()),
        ({"formula": "x + 3 * log(y)", "may_be_negative": ["x"]}, (0, 2), {"optimality"}),
        ({"formula": "x - 0.25 / (y - 1)"}, (0.5, 1.5), set()),
        ({"formula": "x - 0.25 / (y - 1)"}, (1.5, 0.5), {"optimality"}),
        ({"shares": [1 - 1e-10, 1e-10]}, (2, 0), set()),
        ({"shares": [0.99, 0.01]}, (2, 0), {"optimality"}),
    ],
)
def test_kinks_corners_and_domains(utility, consumption, expected):
    assert faults(one_period(utility, consumption)) == expected


def test_a_poor_agent_may_not_overspend_beside_a_dear_absent_good(claim, rng):
    transformations.scaled_copy(claim, -12, rng)
    transformations.absent_good(claim, 30, rng)
    claim.households[-1].consumption *= 1 + 10 * TOL
    assert "budget" in faults(claim)


def test_markets_must_clear_though_budgets_hold_and_firms_pass_goods_round(claim, rng):
    claim.households[0].count *= 1 + 100 * TOL
    trades.circular_firms(claim, 8, rng)
    assert faults(claim) == {"market"}


def test_a_contract_market_must_clear(claim):
    claim.add_contract(claim.deliveries[0], claim.q[:, 0])
    claim.households[0].long[0, -1] += 1
    claim.households[0].short[0, 0] += 1
    assert faults(claim) == {"market"}


def test_a_negative_position_is_rejected(claim):
    claim.households[0].long[0] -= 100
    claim.households[0].short[0] -= 100
    assert faults(claim) == {"sign"}


def test_a_position_beyond_its_limit_is_rejected(claim, rng):
    damage.limit_moved(claim, claim.households[0], 0.999, rng)
    assert faults(claim) == {"limit"}


@pytest.mark.parametrize(("markup", "expected"), [(TOL, set()), (1e-3, {"optimality"})])
def test_an_arbitrage_counts_once_it_covers_the_fee_unless_a_limit_stops_it(claim, markup, expected):
    claim.add_contract(claim.deliveries[0], claim.q[:, 0] * (1 + markup))
    assert faults(claim) == expected
    for one in claim.households:
        one.min_holding[-1] = 0
    assert faults(claim) == set()


def test_a_wild_price_of_what_is_only_held_excuses_nothing(claim):
    trades.frozen_contract(claim, 20, np.random.default_rng(3))
    assert any(one.holdings.any() for one in claim.households)
    assert faults(claim) == set()
    for one in claim.households:
        one.discount *= 1.1
    claim.households[1].discount /= 1.1
    assert faults(claim) == {"optimality"}


@pytest.mark.parametrize(
    "claimed",
    [hard_markets.mispriced_bond_at_a_date_of_no_weight, hard_markets.mispriced_bond_late_under_recursive_utility],
)
def test_a_node_of_no_weight_is_examined_on_its_own(claimed):
    (violation,) = examine(*claimed(1.1), TOL).violations
    assert violation.startswith("optimality")


def test_a_bubble_is_an_arbitrage_at_the_last_date_of_trade(rng):
    claim = Claim.of(*plant("tree-long-lived", 0, agents=2))
    damage.bubble(claim, claim.households[0], 1.01, rng)
    assert faults(claim) == {"optimality"}


@pytest.mark.parametrize(("margin", "expected"), [(1, set()), (1.001, {"firm"})])
def test_a_firm_may_be_idle_only_if_it_would_make_no_profit(claim, margin, expected):
    trades.cobb_douglas_firm(claim, margin)
    assert faults(claim) == expected


def test_a_firm_cannot_make_more_than_its_formula_says(claim, rng):
    trades.firm_makes_endowment(claim, 0, rng)
    assert faults(claim) == set()
    claim.firms[0].formula["formula"] += " * 0.999"
    assert faults(claim) == {"firm"}
