"""The named forms, against their definitions."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.parsing.trees import agent_with, utility_of

PLANS = np.random.default_rng(0).uniform(0.5, 2, (2, 3, 3, 5))
SHARES = np.array([[0.5, 0.5, 0], [0.2, 0.3, 0.5], [1, 0, 0]])
CONSUMED, KEPT = (PLANS ** SHARES[:, :, None]).prod(axis=2)


@pytest.mark.parametrize("psi", [0.25, 1, 1.5])
@pytest.mark.parametrize("gamma", [0, 0.5, 1, 4])
def test_epstein_zin(psi, gamma):
    utility = {"shares": SHARES, "risk_aversion": gamma, "intertemporal_elasticity": psi, "retention_weight": 0.1}
    agent = agent_with(utility, discount=0.9, beliefs=[0.25, 0.75])
    f, r = CONSUMED + 0.1 * KEPT, 1 - 1 / psi
    if gamma == 1:
        equivalent = np.exp(agent.beliefs @ np.log(f[1:]))
    else:
        equivalent = (agent.beliefs @ f[1:] ** (1 - gamma)) ** (1 / (1 - gamma))
    expected = (f[0] ** r + 0.9 * equivalent**r) / r if r else np.log(f[0]) + 0.9 * np.log(equivalent)
    np.testing.assert_allclose(utility_of(agent, *PLANS), expected, rtol=1e-12)


def test_epstein_zin_with_separate_retention_holds_expected_utility():
    utility = {"shares": SHARES, "risk_aversion": 2, "retention_weight": 0.5, "retention": "separate"}
    agent = agent_with(utility | {"intertemporal_elasticity": 0.5}, discount=0.9)
    np.testing.assert_allclose(1.5 * utility_of(agent, *PLANS), agent.weights @ (-1 / CONSUMED - 0.5 / KEPT))


def test_risk_neutrality():
    agent = agent_with({"shares": SHARES, "risk_aversion": 0, "retention_weight": 0.1}, discount=0.9)
    np.testing.assert_allclose(utility_of(agent, *PLANS), agent.weights @ (CONSUMED + 0.1 * KEPT))


def test_the_manual_s_new_form_works_from_one_file(tmp_path):
    """With certain incomes of 1 and 2, the bond costs exp(−2 · 2) / exp(−2 · 1)."""
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    (tmp_path / "cara.py").write_text(page.partition("```python\n")[2].partition("```")[0], encoding="utf-8")
    script = """
import sys, geicheck, geicheck._parsing.forms as forms
forms.__path__.append(sys.argv[1])
forms.all_forms.cache_clear()
agent = {"name": "A", "endowment": [1, 2], "utility": {"absolute_risk_aversion": 2}}
bond = {"name": "bond", "delivery": [1]}
checked = geicheck.check({"goods": ["c"], "states": ["s"], "contracts": [bond], "agents": [agent]})
print(checked.verdict, checked.results["mcp"].q[0])
"""
    verdict, price = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).split()
    assert (verdict, float(price)) == ("agree", pytest.approx(np.exp(-2)))
