"""The verifier: it judges the original economy from first principles, and alone grants `equilibrium`."""

from geicheck._verifier.arbitrage import Arbitrage, find_arbitrage
from geicheck._verifier.free_goods import boundary_case
from geicheck._verifier.judgement import Judgement, judge
from geicheck._verifier.payoffs import PayoffRank, payoff_matrix, payoff_rank
from geicheck._verifier.pricing import autarky_plans, state_price_ranges, state_prices
from geicheck._verifier.pseudo import RankDrop, pseudo_equilibrium
from geicheck._verifier.ties import Ties, find_ties
from geicheck._verifier.welfare import welfare_gains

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
]
