"""Audit anyone's candidate: a full result, or prices alone.

Gives the verdict and its cause. Then shows each condition's error, each agent's gain from re-optimising, any
arbitrage, the distance to the nearest equilibrium, and how many printed digits are right. Exits 0 if the candidate is
an equilibrium.
"""

import argparse

from geicheck._cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument(
        "candidate", metavar="CANDIDATE", help="a JSON, TOML, CSV or xlsx file (see `geicheck template`)"
    )
    common.add_tol(parser, default=1e-6)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    economy = common.load_economy(args.economy)

    from geicheck._audit import verify

    audit = verify(economy, args.candidate, args.tol)
    common.emit(args, audit)
    return 0 if audit.verdict == "equilibrium" else 1
