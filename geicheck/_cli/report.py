"""Compare the two methods, published values and your candidates, as in the paper's Table 1.

Prints one economy's tables, or an overview of several. With --out it also writes Markdown, HTML, LaTeX, CSV,
text and figures. With no economy it reports on every bundled one. Exits 0 whatever the comparison shows.
"""

import argparse
import os

from geicheck._cli import common
from geicheck._support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("economies", nargs="*", metavar="ECONOMY", help=common.ECONOMY_HELP)
    parser.add_argument("--out", metavar="DIR", help="the folder to write to, which is made if need be")
    parser.add_argument(
        "--candidate",
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="add a block for the candidate in FILE, as `geicheck verify` reads it (may be repeated)",
    )
    common.add_solver_options(parser)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    candidates = _named(args.candidate)

    from geicheck._report import report

    made = report(args.economies, args.out, candidates=candidates, progress=True, **common.solver_options(args))
    common.emit(args, made)
    for sentence in made._left_out:
        common.tell(f"note: {sentence}")
    if made.files:
        common.tell(f"wrote {len(made.files)} files. Start with {made.files[-1]}")
    return 0


def _named(pairs: list[str]) -> dict[str, str]:
    candidates = {}
    for pair in pairs:
        name, path = _split(pair)
        if not (name and path):
            raise InputError(f"--candidate: expected NAME=FILE, such as mine=prices.json, found {pair!r}.")
        if name in candidates:
            raise InputError(f"--candidate: the name {name!r} is given twice.")
        candidates[name] = path
    return candidates


def _split(pair: str) -> tuple[str, str]:
    """Both a name and a path may hold an equals sign, so prefer the split that leaves a file."""
    splits = [(pair[:index], pair[index + 1 :]) for index, letter in enumerate(pair) if letter == "="]
    existing = [split for split in splits if os.path.isfile(split[1])]  # noqa: PTH113
    return (existing or splits or [("", "")])[0]
