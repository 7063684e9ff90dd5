"""Test a solver on drawn economies, and shrink what fails.

The solver is one of geicheck's methods, a Python function, or a program in any language. Each failure is
saved as an economy file, with the command that replays it. Exit status 0 means that no property failed.
"""

import argparse
import os
import tempfile
from pathlib import Path

from geicheck._cli.common import add_format, add_seed, add_tol, add_workers, emit
from geicheck._support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--solver", help="walrasian (the default), mcp, or module:function from economy to candidate")
    which.add_argument("--command", metavar="CMD", help="a program that reads an economy and prints a candidate")
    parser.add_argument("--demand", metavar="FUNCTION", help="module:function from economy and prices to agents")
    parser.add_argument("--examples", type=int, default=100, metavar="N", help="economies to draw (default: 100)")
    add_seed(parser)
    parser.add_argument(
        "--out", default="fuzz-failures", metavar="DIR", help="where failures are saved (default: fuzz-failures)"
    )
    parser.add_argument("--replay", metavar="ECONOMY", help="check this economy alone, such as a saved failure")
    parser.add_argument("--junit", metavar="FILE", help="also write the result as JUnit XML")
    add_format(parser)
    add_tol(parser, 1e-6)
    add_workers(parser)

    scope = parser.add_argument_group("what the solver supports")
    scope.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="FEATURES",
        help="features to leave out, such as storage,issuing-costs; every summary lists their names",
    )
    scope.add_argument(
        "--only", action="append", metavar="FEATURES", help="leave out all features but these, such as one-period,log"
    )
    scope.add_argument(
        "--also",
        action="append",
        default=[],
        metavar="FEATURES",
        help="features of format 2 to add, such as limits,trees, or format-2 for all; geicheck's methods get them all",
    )
    for noun, default in (("agents", 4), ("goods", 3), ("states", 4)):
        scope.add_argument(f"--max-{noun}", type=int, default=default, metavar="N", help=f"(default: {default})")

    limits = parser.add_argument_group("limits")
    limits.add_argument("--timeout", type=float, default=20.0, metavar="S", help="of each call (default: 20)")
    limits.add_argument("--max-seconds", type=float, metavar="S", help="start no example after this long")
    limits.add_argument("--max-failures", type=int, default=1, metavar="N", help="stop at this many (default: 1)")


def run(args: argparse.Namespace) -> int:
    # Hypothesis would otherwise leave a cache in the working directory.
    with tempfile.TemporaryDirectory(prefix="geicheck-", ignore_cleanup_errors=True) as cache:
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", cache)
        try:
            return _fuzz(args)
        finally:
            if os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] == cache:
                del os.environ["HYPOTHESIS_STORAGE_DIRECTORY"]


def _names(lists: list[str]) -> list[str]:
    return [name for listed in lists for name in listed.replace(",", " ").split()]


def _fuzz(args: argparse.Namespace) -> int:
    from geicheck._files.writing import write_atomically
    from geicheck._support.workers import Workers
    from geicheck.testing import _run
    from geicheck.testing._failure_files import check_folder
    from geicheck.testing._scope import Scope
    from geicheck.testing._solver_under_test import Subject, asked_for

    solver = "walrasian" if args.solver is None and args.command is None else args.solver
    only = None if args.only is None else _names(args.only)
    also = asked_for(solver, _names(args.also), only)
    scope = Scope.of(_names(args.without), args.max_agents, args.max_goods, args.max_states, also, only)
    subject = Subject.of(solver, args.command, args.demand, scope, args.tol, args.timeout)
    if args.junit is not None:
        if Path(args.junit).is_dir():
            raise InputError(f"{args.junit}: cannot be written: it is a folder.")
        check_folder(Path(args.junit).parent)
    if args.replay is not None:
        report = _run.replay(subject, args.replay)
    else:
        workers = Workers(args.jobs, args.scheduler)
        limits = args.max_seconds, args.max_failures
        report = _run.run(subject, _run.Campaign(args.examples, args.seed, *limits, workers, Path(args.out), True))
    emit(args, report)
    if args.junit is not None:
        Path(args.junit).parent.mkdir(parents=True, exist_ok=True)
        write_atomically(args.junit, report.to_junit())
    return 0 if report.passed else 1
