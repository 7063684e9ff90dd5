"""Write a blank candidate to fill in, for `geicheck verify`."""

import argparse

from geicheck._cli.common import add_economy, load_economy, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_economy(parser)
    parser.add_argument(
        "--out", metavar="FILE", help="a .csv, .xlsx, .json or .toml file (default: CSV on standard output)"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    import shlex
    import sys
    from pathlib import Path

    from geicheck._files.templates import SUFFIXES, instructions, template
    from geicheck._files.writing import check_new, write_atomically
    from geicheck._support.errors import InputError

    economy = load_economy(args.economy)
    if args.out is None:
        sys.stdout.write(str(template(economy, ".csv")))
        return 0
    suffix = Path(args.out).suffix.lower() or ".csv"
    if suffix not in SUFFIXES:
        raise InputError(f"{args.out}: expected a name that ends in one of {', '.join(SUFFIXES)}")
    if not args.force:
        check_new(args.out)
    write_atomically(args.out, template(economy, suffix))
    tell(f"wrote {args.out}. {instructions(economy)}")
    tell(f"then run: {shlex.join(['geicheck', 'verify', args.economy, args.out])}")
    return 0
