"""Comparative statics: cross-check at every point of a grid.

With --out, the same command resumes an interrupted sweep. Exits 0 if both methods solved every point.
"""

import argparse
from pathlib import Path

from geicheck._cli import common
from geicheck._support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_economy(parser)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="FIELD=VALUES",
        help="such as agents.A.discount=0.8:1:5 (5 points from 0.8 to 1) or agents.A.endowment.s1.good0=1,2,4; "
        "give it twice for two axes",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write sweep.csv, sweep.png and the journal sweep.jsonl here; NAME.csv puts them beside that file",
    )
    common.add_solver_options(parser)
    common.add_workers(parser)
    common.add_format(parser)
    common.add_verbose(parser)


def run(args: argparse.Namespace) -> int:
    economy = common.load_economy(args.economy)

    from geicheck._files.writing import write_atomically
    from geicheck._referee import Settings
    from geicheck._support.workers import Workers
    from geicheck._sweep import draw, parse_axes, run_sweep

    table = args.out if args.out is None or args.out.suffix.lower() == ".csv" else args.out / "sweep.csv"
    journal = table and table.with_suffix(".jsonl")
    settings, workers = Settings.of(**common.solver_options(args)), Workers(args.jobs, args.scheduler)
    axes = parse_axes(args.vary)
    resuming = journal is not None and journal.exists()
    if journal is not None:
        journal.parent.mkdir(parents=True, exist_ok=True)
    try:
        outcome = run_sweep(economy, axes, settings, workers, journal, progress=True)
    except KeyboardInterrupt:
        if journal is not None:
            common.tell(f"note: the finished points are in {journal}, and the same command resumes from there")
        raise
    if resuming:
        common.tell(f"note: resumed from {journal}")
    if table is not None:
        write_atomically(table, outcome.to_csv())
        try:
            write_atomically(table.with_suffix(".png"), draw(outcome))
        except InputError as error:
            common.tell(f"note: no plot was written. {error}")
    if args.format == "csv":
        print(outcome.to_csv(), end="")
    else:
        common.emit(args, outcome)
    return 0 if outcome.solved else 1
