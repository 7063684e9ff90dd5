"""Prove that an equilibrium exists, and enclose it in narrow intervals.

Exits 0 if it is proved.
"""

import argparse

from geicheck._cli import common
from geicheck._support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument(
        "near",
        nargs="?",
        metavar="CANDIDATE",
        help="a file of prices, or a result, near which to look (default: solve the economy first)",
    )
    parser.add_argument("--candidate", metavar="FILE", help="another way to give CANDIDATE")
    parser.add_argument(
        "--digits", type=int, metavar="N", help="prove N decimals; JSON then holds strings, not doubles"
    )
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    if args.near is not None and args.candidate is not None:
        raise InputError("Give the candidate once: either after the economy or with --candidate.")
    economy = common.load_economy(args.economy)

    from geicheck._proof import prove

    proof = prove(economy, args.candidate if args.near is None else args.near, digits=args.digits)
    common.emit(args, proof)
    return 0 if proof.verdict == "proved" else 1
