"""Kinks, levels, peaks and edges of utility that could switch a first-order condition off.

Each public function gives a claim that is an equilibrium at `off` = 1, and is none at `off` = 1.1.
"""

import numpy as np

from tests.guarantee.by_hand import ARROW, BOND, ONE_STATE, TWO_STATES, agent, claim


def _autarky(utility, p):
    return claim([agent([1] * len(p), utility)], p)


def _no_trade(utility, q, endowment=(1,), **keys):
    return claim([agent(endowment, utility, **keys)], q=q, contracts=ARROW, **TWO_STATES)


def vast_level_inside_a_kink(off):
    return _autarky("min(1e15 + x + y, 1e15 + 1000 + 3 * y)", [1, off])


def vast_level_in_both_arguments_of_a_kink(off):
    return claim([agent([1, off], "min(1e15 + x, 1e15 + y)")], [1, 1])


def constant_of_crra_hides_which_state_is_the_worst(off):
    utility = {"lifetime": "today((x^-4 - 1) / -4) + worst((x^-4 - 1) / -4)"}
    return _no_trade(utility, [0.5, 0.5 / off**5], [[1e5], [1e5], [1e5 * off]])


def constant_of_cara_hides_the_quantile(off):
    utility = {"lifetime": "today(1 - exp(-x)) + cvar(1 - exp(-x), 0.5)"}
    return _no_trade(utility, [0.5, 0.5 * np.exp(40 - 40 * off)], [[40], [40], [40 * off]])


def vast_level_inside_a_variance(off):
    return _no_trade({"lifetime": "today(x) + E(x) - var(1e15 + x)"}, [0.5, 0.5], [[1], [1], [off]])


def vast_level_inside_a_standard_deviation(off):
    return _no_trade({"lifetime": "today(x) + E(x) - 0.2 * sqrt(var(1e15 + x))"}, [0.5, 0.5], [[1], [1], [off]])


def _at_subsistence(index):
    """The agent has just the unit of y and of z that it needs, and each costs 1."""
    utility = {"formula": f"x + {index}", "assume_concave": True}
    return claim([agent([1, 1, 1], utility), agent([9, 9, 9], "x + y + z")], [1, 1, 1])


def geometric_mean_at_subsistence(off):
    return _at_subsistence(f"{2 * off} * sqrt(y - 1) * sqrt(z - 1)")


def root_of_a_product_at_subsistence(off):
    return _at_subsistence(f"{2 * off} * sqrt(sqrt(y - 1)^2 * sqrt(z - 1)^2)")


def harmonic_mean_at_subsistence(off):
    return _at_subsistence(f"{4 * off} / (1 / (y - 1) + 1 / (z - 1))")


def harmonic_mean_as_a_ratio_at_subsistence(off):
    return _at_subsistence(f"{4 * off} * (y - 1) * (z - 1) / (y + z - 2)")


def ces_at_subsistence(off):
    return _at_subsistence(f"{0.5 * off} * (sqrt(y - 1) + sqrt(z - 1))^2")


def geometric_mean_of_sums_at_their_edge(off):
    return _at_subsistence(f"{2 * off} * sqrt(2 * y - z - 1) * sqrt(2 * z - y - 1)")


def cone_inside_the_domain(off):
    return _at_subsistence(f"y + {1 + 0.95 * off} * z - sqrt((y - 1)^2 + (z - 1)^2)")


def absolute_value_as_a_root(off):
    return _at_subsistence(f"y + {1 + 0.95 * off} * z - sqrt((z - 1)^2)")


def upper_edge_of_the_domain_with_a_finite_slope(off):
    return _at_subsistence(f"y + {1.05 / off} * z - (1 - z)^1.5")


def vast_level_inside_a_logarithm(off):
    return _autarky("log(1e15 + x + y)", [1, off])


def inactive_piece_that_is_steep(off):
    return _autarky("x + y + min(0, 1e20 * (y - 0.99))", [1, off])


def inactive_piece_that_is_flat(off):
    return _autarky("x + y + min(0, 1e-20 * (y - 0.5), 1e9 * (1e-9 * y + 1e-7 * x))", [1, off])


def price_beyond_the_slopes_at_a_kink(off):
    return _autarky("x + min(y, 0.5 * y + 0.5)", [1, off])


def marginal_utility_that_underflows(off):
    return _autarky("-exp(-2000 * x) - exp(-2000 * y)", [1, off])


def marginal_utility_that_underflows_in_one_state(off):
    return _no_trade("-exp(-1000 * x)", [0.5, 0.5 * np.exp(-250) * off], [[1], [1], [1.25]])


def beyond_the_peak_of_a_quadratic(off):
    return claim([agent([1, off], "x - (y - 1)^2")], [1, 0])


def beyond_the_peak_in_every_good(off):
    return claim([agent([off], "-(x - 1.05)^2"), agent([1])])


def satiated_today_but_not_tomorrow(off):
    return claim([agent([[off], [0.5]], "min(x, 1)")], q=2, contracts=[BOND], **ONE_STATE)


def spending_in_a_state_thought_impossible(off):
    return claim(
        [agent([[1], [1], [off - 1]], beliefs=[1, 0]), agent([[1], [0.5], [0.5]])], q=1, contracts=ARROW, **TWO_STATES
    )


def free_claim_on_a_state_thought_nearly_impossible(off):
    return claim(
        [agent([1], beliefs=[1, (off - 1) * 1e-12]), agent([1], max_holding={"if b": 0})],
        q=[1, 0],
        contracts=[ARROW[0] | {"min_holding": 0}, ARROW[1]],
        **TWO_STATES,
    )


def false_root_below_a_pole(off):
    return claim([agent([1, 3 if off == 1 else 1], "x - 1 / (y - 2)"), agent([9, 9], "x + y")], [1, 1])


def false_root_below_a_joint_subsistence_level(off):
    return claim([agent([2 if off == 1 else 0.5] * 2, "-1 / (x + y - 2)"), agent([9, 9], "x + y")], [1, 1])


def below_subsistence_in_two_goods(off):
    return claim([agent([3 if off == 1 else 1] * 2, "log(x - 2) + log(y - 2)"), agent([9, 9], "x + y")], [1, 1])


def price_of_risk_beyond_the_cone_at_full_insurance(off):
    tilt = 0.19 if off == 1 else 0.25
    return _no_trade({"lifetime": "today(x) + E(x) - 0.2 * sqrt(var(x))"}, [0.5 + tilt / 2, 0.5 - tilt / 2])


def cobb_douglas_at_the_origin(off):
    return claim([agent([1, 0, 0], f"x + {2 * off} * sqrt(y * z)"), agent([1, 1, 1], "x + y + z")], [1, 1, 1])


def leontief_at_the_origin(off):
    return claim([agent([1, 0, 0], f"x + {2 * off} * min(y, z)"), agent([1, 1, 1], "x + y + z")], [1, 1, 1])


def weight_on_a_state_that_is_not_the_worst(off):
    return _no_trade({"lifetime": "today(x) + worst(x)"}, [2 - off, off - 1], [[1], [1], [2]])


def weight_beyond_the_cap_of_cvar(off):
    return _no_trade({"lifetime": "today(x) + cvar(x, 0.8)"}, [0.625 * off, 1 - 0.625 * off])
