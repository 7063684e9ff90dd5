"""Prices, positions and firms' plans that a claim may choose freely, and that could enlarge a yardstick.

Each public function gives a claim that is an equilibrium at `off` = 1, and is none at `off` = 1.1.
"""

import numpy as np

from tests.guarantee.by_hand import BOND, ONE_STATE, TWO_STATES, agent, claim

TWO_BONDS = [BOND, BOND | {"name": "copy"}]


def money_lent_on_a_vast_scale(off):
    utility, loan = {"formula": ["x", "x + log(y)"], "may_be_negative": ["x"]}, 2.0**23
    lender = agent([1, 1], utility, {"portfolio": loan, "consumption": [[1 - loan, 1], [1 + loan, 1]]})
    plan = {"portfolio": -loan, "consumption": [[1 + loan, 0], [1 - loan, 0]]}
    borrower = agent([1, 0], {"formula": "x", "may_be_negative": ["x"]}, plan)
    return claim([lender, borrower], [[1, 0], [1, off]], 1, contracts=[BOND | {"delivery": [1, 0]}], **ONE_STATE)


def wild_price_of_holdings_at_a_limit(off):
    frozen = {"holdings": {"bond": 1}, "min_holding": {"bond": 1}, "max_holding": {"bond": 1}}
    agents = [agent([1], plan={"consumption": [[today], [2]]}, **frozen) for today in (off, 2 - off)]
    return claim(agents, q=1e20, contracts=[BOND], **ONE_STATE)


def wild_price_of_the_numeraire_contract(off):
    agents = [
        agent([1], plan={"portfolio": [0, amount], "consumption": [[0], [1 + amount]]}) for amount in (off - 1, 1 - off)
    ]
    contracts = [BOND | {"min_holding": 0}, TWO_BONDS[1]]
    return claim(agents, q=[1, 1e-20], contracts=contracts, consumption_today=False, **ONE_STATE)


def wild_price_of_the_numeraire_contract_beside_an_arbitrage(off):
    contracts = [BOND | {"min_holding": 0}, TWO_BONDS[1], BOND | {"name": "third"}]
    return claim([agent([1])], q=[1, 1e-20, off * 1e-20], contracts=contracts, consumption_today=False, **ONE_STATE)


def goods_bought_before_there_are_any(off):
    plan = {"retention": [[off - 1], [0]], "consumption": [[0], [off]]}
    return claim([agent([1], plan=plan, storage=[1])], q=1, contracts=[BOND], consumption_today=False, **ONE_STATE)


def vast_firms_move_wealth_between_owners(off):
    scale = 2.0**30 if off > 1 else 1
    gift = 2.0**-3 * (off > 1)
    firms = [
        {"name": "there", "net": [-1, 1], "owners": {"agent0": 1}},
        {"name": "back", "net": [1, -1], "owners": {"agent1": 1}},
    ]
    agents = [agent([1, 0], plan={"consumption": [1 + amount, 0]}) for amount in (gift, -gift)]
    return claim(agents, [1, 1 + gift / scale], net=[[-scale, scale], [scale, -scale]], firms=firms)


def vast_firms_hide_a_rounded_output(off):
    scale, firms = 2.0**30 if off > 1 else 1, [{"name": "there", "net": [-1, 1]}, {"name": "back", "net": [1, -1]}]
    agents = [agent([1, 0], plan={"consumption": [off, 0]})]
    firms[1]["owners"] = {"agent0": 1}
    return claim(agents, [1, 1], net=[[-scale, scale], [scale + off - 1, -scale]], firms=firms)


def vast_firms_with_formulas_move_wealth_between_owners(off):
    scale, gift = (2.0**30, 2.0**-3) if off > 1 else (1, 0)
    firms = [
        {"name": "there", "output": "y", "formula": "min(x, 1e30)", "owners": {"agent0": 1}},
        {"name": "back", "output": "x", "formula": "min(y, 1e30)", "owners": {"agent1": 1}},
    ]
    agents = [agent([1, 0], plan={"consumption": [1 + amount, 0]}) for amount in (gift, -gift)]
    return claim(agents, [1, 1 + gift / scale], net=[[-scale, scale], [scale, -scale]], firms=firms)


def idle_firm_invents_output_for_a_poor_owner(off):
    firm = {"name": "firm", "net": [1, -2], "owners": {"agent1": 1}}
    agents = [agent([1, 1], "x + y"), agent([1e-9, 0], plan={"consumption": [off * 1e-9, 0]})]
    return claim(agents, [1, 1], net=[[(off - 1) * 1e-9, 0]], firms=[firm])


def vast_storage_financed_by_negative_money(off):
    utility, kept = {"formula": "x + log(y)", "may_be_negative": ["x"]}, 2.0**23
    plan = {"retention": [[kept, 0], [0, 0]], "consumption": [[1 - kept, 1], [1 + kept, 1]]}
    return claim([agent([1, 1], utility, plan, storage=[1, 0])], [[1, 1], [1, off]], **ONE_STATE)


def positions_frozen_without_consumption_today(off):
    def frozen(amount):
        position = {"bond": -amount, "copy": amount}
        plan = {"portfolio": [-amount, amount], "consumption": [[0], [1 + (off - 1) * amount]]}
        return agent([1], {"shares": [1]}, plan, min_holding=position, max_holding=position)

    return claim([frozen(1), frozen(-1)], q=1, contracts=TWO_BONDS, consumption_today=False, **ONE_STATE)


def future_with_a_price_of_zero(off):
    future = {"name": "future", "delivery": [[1], [-off]]}
    return claim([agent([1])], q=0, contracts=[future], **TWO_STATES)


def negative_price(off):
    return claim([agent([1])], q=-off, contracts=[BOND | {"delivery": [-1]}], **ONE_STATE)


def swap_of_two_absent_goods_hides_a_mispriced_bond(off):
    contract, price = BOND | {"delivery": [1, 1, -1]}, 2.0**40 if off > 1 else 1
    return claim([agent([1, 0, 0])], [[1, 1, 1], [1, price, price]], off, contracts=[contract], **ONE_STATE)


def limit_on_the_wrong_side(off):
    return claim([agent([1])], q=1 / off, contracts=[BOND | {"min_holding": 0}], **ONE_STATE)


def tiny_room_at_a_wild_price(off):
    return claim([agent([1])], q=1e20, contracts=[BOND | {"min_holding": (1 - off) * 1e-20}], **ONE_STATE)


def _idle(formula, p, endowment=(1, 1, 0), utility="x + y"):
    firm = {"name": "firm", "output": "z", "formula": formula, "owners": {"agent0": 1}}
    return claim([agent(list(endowment), utility)], p, firms=[firm])


def idle_ces_firm(off):
    return _idle("(x^-2 + y^-2)^(-1/2)", [1, 1, 2**1.5 * off])


def idle_leontief_firm(off):
    return _idle("min(x, 2 * y)", [1, 1, 1.5 * off])


def idle_firm_with_decreasing_returns(off):
    return _idle("log(1 + x)", [1, 1, off])


def idle_firm_with_a_free_input(off):
    return _idle("sqrt(x * y)", [1, 0, (off - 1) * 1e-3], utility="x")


def idle_firm_whose_output_is_cheap_and_plentiful(off):
    return _idle("1e20 * x", [1, 1, 1e-20 * off])


def firm_that_makes_another_good(off):
    firm = {"name": "firm", "output": "z", "formula": "x", "owners": {"agent0": 1}}
    return claim(
        [agent([1, 1, 0], "x + y", {"consumption": [1, off, 0]})], [1, 1, 1], net=[[0, off - 1, 0]], firms=[firm]
    )


def firm_run_backwards(off):
    plan = {"consumption": [off, 2 - off]}
    return claim(
        [agent([1, 1], "x + y", plan)], [1, 1], net=[[off - 1, 1 - off]], firms=[{"name": "f", "net": [-1, 1]}]
    )


def _path(dates):
    states = [f"date{t}" for t in range(1, dates)]
    return {"states": states, "parents": ["today", *states[:-1]]}


def bubble_in_a_contract_that_delivers_a_free_good(off):
    money = {"name": "money", "delivery": [0, 1], "life": "long"}
    return claim([agent([1, 1])], [1, 0], (off - 1) * 1e-3, contracts=[money], **_path(4))


def mispriced_bond_at_a_date_of_no_weight(off):
    q = np.full((12, 1), 1e-3)
    q[-2] *= off
    return claim([agent([1], discount=1e-3)], q=q, contracts=[BOND], **_path(12))


def mispriced_bond_late_under_recursive_utility(off):
    q, utility = np.full((8, 1), 1e-3), {"shares": [1], "risk_aversion": 5, "intertemporal_elasticity": 2}
    q[-2] *= off
    return claim([agent([1], utility, discount=1e-3)], q=q, contracts=[BOND], **_path(8))


def wild_resale_price_hides_a_mispriced_contract(off):
    """At date 1 nobody can sell, so the price there may be wild. Today's must then be as wild."""
    stock = BOND | {"life": "long", "min_holding": 0}
    return claim([agent([1])], q=[[(1e20 + 1) / off], [1e20], [0]], contracts=[stock], **_path(3))
