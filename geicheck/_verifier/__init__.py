"""The verifier: it judges the original economy from first principles, and alone grants `equilibrium`.

Start with `algorithm.py`. It calls on `accounts` (markets, budgets and yardsticks), `optimality` (first-order
conditions), `prices` (state prices and arbitrage) and `rank_drop`. `formulas` differentiates utility and production
functions. `ties` serves the commands, and plays no part in a verdict.
"""

from geicheck._verifier.accounts.free_goods import boundary_case
from geicheck._verifier.algorithm import Judgement, judge
from geicheck._verifier.optimality.welfare import welfare_gains
from geicheck._verifier.prices.arbitrage import Arbitrage, find_arbitrage
from geicheck._verifier.prices.payoffs import PayoffRank, payoff_matrix, payoff_rank
from geicheck._verifier.prices.state_prices import autarky_plans, state_price_ranges, state_prices
from geicheck._verifier.rank_drop.pseudo_equilibrium import RankDrop, pseudo_equilibrium
from geicheck._verifier.ties.effects import Ties
from geicheck._verifier.ties.finding import find_ties
from geicheck._verifier.violation import when

__all__ = [
    "Arbitrage",
    "Judgement",
    "PayoffRank",
    "RankDrop",
    "Ties",
    "autarky_plans",
    "boundary_case",
    "find_arbitrage",
    "find_ties",
    "judge",
    "payoff_matrix",
    "payoff_rank",
    "pseudo_equilibrium",
    "state_price_ranges",
    "state_prices",
    "welfare_gains",
    "when",
]
