"""Solve by both methods, verify both answers, and compare them.

Exits 0 on the verdicts agree and multiple-equilibria. With no economy it checks every bundled one, and
exits 0 if each has its documented outcome.
"""

import argparse
from typing import TYPE_CHECKING

from geicheck._cli import common
from geicheck._support.errors import InputError

if TYPE_CHECKING:
    from geicheck._core.economy import Economy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("economies", nargs="*", metavar="ECONOMY", help=common.ECONOMY_HELP)
    common.add_solver_options(parser)
    common.add_workers(parser)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    economies = _load_all(args.economies) if args.economies else _bundled()

    from geicheck._referee import check, check_all
    from geicheck._support.workers import Workers

    options, workers = common.solver_options(args), Workers(args.jobs, args.scheduler)
    if len(economies) == 1 and args.scheduler is None:
        checked = check(economies[0][1], progress=True, **options)
        common.emit(args, checked)
        return 0 if checked.passed else 1
    summary = check_all(economies, options, workers)
    common.emit(args, summary if len(economies) > 1 else summary.entries[0].check)
    return 0 if summary.passed else 1


def _load_all(names: list[str]) -> list[tuple[str, "Economy", tuple[str, ...]]]:
    """Every file is read before any is solved, so that all their problems are reported at once."""
    loaded: list[tuple[str, Economy, tuple[str, ...]]] = []
    problems: list[str] = []
    for name in names:
        try:
            loaded.append((name, common.load_economy(name), ()))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return loaded


def _bundled() -> list[tuple[str, "Economy", tuple[str, ...]]]:
    from geicheck._files.published import bundled_economies, reference

    return [(name, economy, reference(name).outcomes) for name, economy in bundled_economies().items()]
