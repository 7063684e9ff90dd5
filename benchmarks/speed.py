"""Our two methods and three baselines, side by side: `python -m benchmarks.speed [PART ...]`."""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import geicheck
from benchmarks.contest import SOLVERS, Score, score
from benchmarks.reliability import random_start
from geicheck._tables.model import Block, Cell, Document, Number, Paragraph, Table
from geicheck._tables.render import render

OURS = ("walrasian", "mcp")
COMPARED = (*OURS, "(b) KKT", "(c) root")
SCORE_HEADER = ("solver", "verified", "median s", "s per verified answer", "peak MB")
PLOT = Path(__file__).parent / "growth.png"

BASE = {"agents": 10, "goods": 5, "states": 10, "contracts": 4}
GROWTH = {"agents": (10, 20, 40, 80), "goods": (5, 10, 20, 40), "states": (10, 20, 40, 80)}
GROWTH_SEEDS = dict(zip(COMPARED, (40, 5, 5, 40), strict=True))
"""The two fast solvers are close at the smallest sizes, where it takes more economies to tell them apart."""
LARGE = (10, 50, 10)
"""Goods, states and contracts."""


def bde() -> Iterator[Block]:
    scores = {solver: score(solver, ["bde"] * (1 if solver == "(a) recipe" else 20)) for solver in SOLVERS}
    rows = [[*_cells(solver, found), Number(max(found.errors), ".0e")] for solver, found in scores.items()]
    ratio = median(scores["(a) recipe"].seconds) / median(scores["walrasian"].seconds)
    yield Table("bde", [*SCORE_HEADER, "largest error"], rows, note=f"Time of (a) over walrasian: {ratio:,.0f}.")

    economy = geicheck.load("bde")
    results = [geicheck.solve(economy, start=random_start(economy, seed), seed=seed) for seed in range(100)]
    yield Paragraph(
        f"From 100 random starts, walrasian solved {sum(result.status == 'equilibrium' for result in results)}, in a "
        f"median of {median(result.stats['agent_solves'] for result in results):g} agent solves. From its default "
        f"start, mcp took {geicheck.solve('bde', 'mcp').stats['newton_steps']} Newton steps."
    )


def rank_drops() -> Iterator[Block]:
    cases = [("near-rank-drop", seed) for seed in range(100)]
    yield Table("Near a rank drop", SCORE_HEADER, [_cells(solver, score(solver, cases)) for solver in COMPARED])


def growth() -> Iterator[Block]:
    points = {(axis, size): tuple((BASE | {axis: size}).values()) for axis in GROWTH for size in GROWTH[axis]}
    scores = {
        (sizes, solver): score(solver, [("incomplete", seed, *sizes) for seed in range(GROWTH_SEEDS[solver])])
        for sizes in dict.fromkeys(points.values())
        for solver in COMPARED
    }
    rows = [[" × ".join(map(str, sizes)), *_cells(solver, found)] for (sizes, solver), found in scores.items()]
    yield Table("Growth", [" × ".join(BASE), *SCORE_HEADER], rows)
    _plot({(*point, solver): scores[sizes, solver] for point, sizes in points.items() for solver in COMPARED})


def large() -> Iterator[Block]:
    runs = [
        ("walrasian", "incomplete", 100),
        ("walrasian", "incomplete", 1000),
        ("walrasian", "mixed", 100),
        ("mcp", "incomplete", 10),
        ("mcp", "incomplete", 100),
        ("mcp", "mixed", 100),
    ]
    rows = [
        [
            family,
            Number(agents, "d"),
            *_cells(solver, score(solver, [(family, seed, agents, *LARGE) for seed in range(3)])),
        ]
        for solver, family, agents in runs
    ]
    yield Table("10 goods × 50 states × 10 contracts", ["family", "agents", *SCORE_HEADER], rows)


def startup() -> Iterator[Block]:
    imports = ["-c", "import numpy, scipy.optimize, scipy.sparse.linalg, pyomo.environ, pyomo.mpec, pounce"]
    pairs = [(_seconds(imports), _seconds(["-m", "geicheck", "check", "bde"])) for _ in range(11)]
    importing, checking = (median(times) for times in zip(*pairs, strict=True))
    yield Paragraph(
        f"geicheck check bde takes {checking:.2f} s, {checking / importing:.2f} times the {importing:.2f} s of "
        "importing its dependencies."
    )


def _seconds(arguments: Sequence[str]) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def _cells(solver: str, found: Score) -> list[Cell]:
    return [
        solver,
        f"{found.verified} of {len(found.seconds)}",
        Number(median(found.seconds), ".3f", scale=1),
        Number(found.seconds_per_answer, ".3f", scale=1) if found.verified else None,
        Number(found.megabytes, ".0f"),
    ]


def _plot(scores: dict[tuple[str, int, str], Score]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    for panel, (axis, sizes) in zip(figure.subplots(1, len(GROWTH), sharey=True), GROWTH.items(), strict=True):
        for solver, marker in zip(COMPARED, "os^v", strict=True):
            seconds = [scores[axis, size, solver].seconds_per_answer for size in sizes]
            panel.loglog(sizes, seconds, marker=marker, linestyle="-" if solver in OURS else "--", label=solver)
        panel.set_xlabel(axis)
        panel.set_xticks(sizes, map(str, sizes))
        panel.set_xticks([], minor=True)
    figure.axes[0].set_ylabel("seconds per verified answer")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(PLOT, dpi=110)


PARTS = {part.__name__: part for part in (bde, rank_drops, growth, large, startup)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in names:
        print(render(Document("", list(PARTS[name]())), "markdown"), flush=True)


if __name__ == "__main__":
    main()
