"""Solve an economy by one method, and verify the answer.

Exits 0 if the verifier accepts an equilibrium.
"""

import argparse

from geicheck._cli import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument(
        "--method",
        choices=("walrasian", "mcp", "walrasian-bobyqa"),
        help="default: walrasian, or mcp when a back end is given. walrasian-bobyqa is the algorithm as the paper "
        "prints it, and seldom gets beyond 1e-2",
    )
    parser.add_argument("--start", metavar="CANDIDATE", help="a file of prices, or a result, to start from")
    parser.add_argument("--out", metavar="FILE", help="also save the result, as JSON")
    common.add_solver_options(parser)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    economy = common.load_economy(args.economy)

    from geicheck._files.writing import save
    from geicheck._referee import solve

    method = args.method or ("mcp" if args.backend else "walrasian")
    result = solve(economy, method, args.start, progress=True, **common.solver_options(args))
    try:
        if args.out is not None:
            save(result, args.out)
    finally:
        # A file that cannot be written must not cost the user the answer.
        common.emit(args, result)
    return 0 if result.status == "equilibrium" else 1
