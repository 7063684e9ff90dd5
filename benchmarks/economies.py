"""Large economies of the kinds that people compute. No equilibrium is planted in them."""

import numpy as np

from geicheck import Economy

FACTORS = 3
"""The sources of risk that incomes and payoffs have in common."""


def finance(states: int, seed: int = 0, agents: int = 3, contracts: int = 8, formulas: bool = False) -> Economy:
    """One good, a bond and risky assets, and lognormal incomes and payoffs. Risk aversion is between 2 and 6."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.1, (agents + contracts, FACTORS))
    aversions = rng.uniform(2, 6, agents).round(2).tolist()
    own_risks = rng.normal(0, 0.1, (agents + contracts, states))
    draws = np.exp(loadings @ rng.normal(size=(FACTORS, states)) + own_risks)
    incomes, payoffs = np.column_stack([np.ones(agents), draws[:agents]]), draws[agents:]
    payoffs[0] = 1.0
    return Economy.from_dict(
        {
            "goods": ["c"],
            "states": [f"s{state}" for state in range(states)],
            "contracts": [{"name": f"asset {j}", "delivery": payoff[:, None]} for j, payoff in enumerate(payoffs)],
            "agents": [
                {
                    "name": f"investor {i}",
                    "endowment": income[:, None],
                    "discount": 0.95,
                    "utility": {"formula": "c^(1 - g) / (1 - g)", "parameters": {"g": aversion}}
                    if formulas
                    else {"shares": [1], "risk_aversion": aversion},
                }
                for i, (income, aversion) in enumerate(zip(incomes, aversions, strict=True))
            ],
        }
    )


def binary_tree(dates: int, seed: int = 0) -> Economy:
    """Two agents with opposite risks in their wages trade a bond and a long-lived stock, on 2^dates − 1 nodes."""
    rng = np.random.default_rng(seed)
    wages = 1 + rng.uniform(0.1, 0.3, (2, 1)) * np.array([[-1, 1], [1, -1]])
    return Economy.from_dict(
        {
            "goods": ["c"],
            "states": ["low", "high"],
            "transition": [[0.7, 0.3], [0.3, 0.7]],
            "start": "high",
            "periods": dates,
            "contracts": [
                {"name": "bond", "delivery": [1]},
                {"name": "stock", "delivery": [[0.2], [0.4]], "life": "long"},
            ],
            "agents": [
                {
                    "name": name,
                    "endowment": wage[:, None],
                    "discount": 0.95,
                    "utility": {"shares": [1], "risk_aversion": aversion},
                    "holdings": {"stock": 0.5},
                }
                for name, wage, aversion in zip("AB", wages, (2, 4), strict=True)
            ],
        }
    )
