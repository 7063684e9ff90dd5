"""Look for several equilibria, by random starts and deflation.

The list may be incomplete. Exits 0 if it holds at least one.
"""

import argparse

from geicheck._cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument("--starts", type=int, default=60, metavar="N", help="attempts to make (default: 60)")
    common.add_seed(parser)
    common.add_tol(parser)
    common.add_workers(parser)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    economy = common.load_economy(args.economy)

    from geicheck._referee import Settings, run_multistart
    from geicheck._support.workers import Workers

    workers = Workers(args.jobs, args.scheduler)
    found = run_multistart(economy, args.starts, Settings(args.seed, args.tol), workers, progress=True)
    common.emit(args, found)
    return 0 if found.equilibria else 1
