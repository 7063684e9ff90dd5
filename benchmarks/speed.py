"""Our two methods and the baselines, side by side: `python -m benchmarks.speed [PART ...]`."""

import argparse
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import geicheck
from benchmarks import economies
from benchmarks.baselines import interior_point
from benchmarks.contest import Case, Score, cpu_seconds, score
from benchmarks.reliability import random_start
from geicheck._planted import plant
from geicheck._tables.model import Block, Cell, Document, Number, Paragraph, Table
from geicheck._tables.render import render

OURS = ("walrasian", "mcp")
COMPARED = (*OURS, "(b) KKT", "(c) root", "(d) CasADi")
SCORE_HEADER = ("solver", "verified", "median s", "s per verified answer", "peak MB")
PLOT = Path(__file__).parent / "growth.png"
EASY = partial(geicheck.load, "schmedders-endowments")
KKT_NOTE = f"(b) ran {interior_point.NAME}."

BASE = {"agents": 10, "goods": 5, "states": 10, "contracts": 4}
GROWTH = {"agents": (10, 20, 40, 80), "goods": (5, 10, 20, 40), "states": (10, 20, 40, 80)}
GROWTH_SEEDS = dict(zip(COMPARED, (20, 20, 2, 20, 5), strict=True))
"""Solvers that are close need more economies to tell them apart."""
LARGE = (10, 50, 10)
"""Goods, states and contracts."""
MANY_STATES = 32_768


def bde() -> Iterator[Block]:
    case = partial(geicheck.load, "bde")
    rows = [_cells(solver, score(solver, [case] * (20 if solver in OURS else 1), EASY)) for solver in COMPARED]
    yield Table("bde", SCORE_HEADER, rows, note=KKT_NOTE)

    economy = case()
    results = [geicheck.solve(economy, start=random_start(economy, seed), seed=seed) for seed in range(100)]
    yield Paragraph(
        f"From 100 random starts, walrasian solved {sum(result.status == 'equilibrium' for result in results)}, in a "
        f"median of {median(result.stats['agent_solves'] for result in results):g} agent solves. From its default "
        f"start, mcp took {geicheck.solve('bde', 'mcp').stats['newton_steps']} Newton steps."
    )


def recipe() -> Iterator[Block]:
    row = _cells("(a) recipe", score("(a) recipe", [partial(geicheck.load, "bde")]))
    yield Table(f"bde by the paper's recipe, with {interior_point.NAME}", SCORE_HEADER, [row])


def rank_drops() -> Iterator[Block]:
    rows = [_cells(solver, score(solver, _planted("near-rank-drop", 20), EASY)) for solver in COMPARED]
    yield Table("Near a rank drop", SCORE_HEADER, rows, note=KKT_NOTE)


def growth() -> Iterator[Block]:
    points = {(axis, size): tuple((BASE | {axis: size}).values()) for axis in GROWTH for size in GROWTH[axis]}
    scores = {
        (sizes, solver): score(solver, _planted("incomplete", GROWTH_SEEDS[solver], *sizes), EASY)
        for sizes in dict.fromkeys(points.values())
        for solver in COMPARED
    }
    rows = [[" × ".join(map(str, sizes)), *_cells(solver, found)] for (sizes, solver), found in scores.items()]
    yield Table("Growth", [" × ".join(BASE), *SCORE_HEADER], rows, note=KKT_NOTE)
    _plot({(*point, solver): scores[sizes, solver] for point, sizes in points.items() for solver in COMPARED})


def large() -> Iterator[Block]:
    rows = [
        [family, Number(agents, "d"), *_cells(solver, score(solver, _planted(family, 3, agents, *LARGE), EASY))]
        for solver in OURS
        for family, agents in (("incomplete", 100), ("incomplete", 1000), ("mixed", 100))
    ]
    yield Table("10 goods × 50 states × 10 contracts", ["family", "agents", *SCORE_HEADER], rows)


def finance() -> Iterator[Block]:
    runs = [("NumPy limit", False), *((solver, formulas) for formulas in (False, True) for solver in OURS)]
    rows = [
        ["formulas" if formulas else "shares", *_cells(solver, _finance(solver, 3, MANY_STATES, formulas=formulas))]
        for solver, formulas in [*runs, ("(d) CasADi", False)]
    ]
    yield Table(f"{MANY_STATES:,} states × 3 agents × 8 contracts", ["utility", *SCORE_HEADER], rows)


def scaling() -> Iterator[Block]:
    """Ten times the states, and ten times the agents."""
    rows = [
        [Number(states, "d"), Number(agents, "d"), *_cells(solver, _finance(solver, 1, states, agents=agents))]
        for solver in (*OURS, "verify", "check", "report")
        for states, agents in ((3_000, 3), (30_000, 3), (3_000, 30))
    ]
    yield Table("One good and 8 contracts", ["states", "agents", *SCORE_HEADER], rows)


def trees() -> Iterator[Block]:
    tree = economies.binary_tree
    rows = [
        [Number(2**dates - 1, "d"), *_cells(solver, score(solver, [partial(tree, dates)], partial(tree, 3)))]
        for solver in OURS
        for dates in (9, 12)
    ]
    yield Table("A stock and a bond on a binary tree", ["nodes", *SCORE_HEADER], rows)


def startup() -> Iterator[Block]:
    imports, check = ["-c", "import numpy, scipy.sparse.linalg"], ["-m", "geicheck", "check", "bde"]
    pairs = [(_seconds(imports), _seconds(check)) for _ in range(11)]
    importing, checking = (median(times) for times in zip(*pairs, strict=True))
    yield Paragraph(f"geicheck check bde takes {checking:.2f} s. Importing NumPy and SciPy takes {importing:.2f} s.")


def _planted(family: str, count: int, *sizes: int) -> list[Case]:
    return [partial(_planted_economy, family, seed, *sizes) for seed in range(count)]


def _planted_economy(family: str, seed: int, *sizes: int) -> geicheck.Economy:
    return plant(family, seed, *sizes)[0]


def _finance(solver: str, count: int, states: int, agents: int = 3, formulas: bool = False) -> Score:
    economy = partial(economies.finance, agents=agents, formulas=formulas)
    return score(solver, [partial(economy, states, seed) for seed in range(count)], partial(economy, 20))


def _seconds(arguments: Sequence[str]) -> float:
    began = cpu_seconds()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return cpu_seconds() - began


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
        for solver, marker in zip(COMPARED, "os^vD", strict=True):
            seconds = [scores[axis, size, solver].seconds_per_answer for size in sizes]
            panel.loglog(sizes, seconds, marker=marker, linestyle="-" if solver in OURS else "--", label=solver)
        panel.set_xlabel(axis)
        panel.set_xticks(sizes, map(str, sizes))
        panel.set_xticks([], minor=True)
    figure.axes[0].set_ylabel("seconds per verified answer")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(PLOT, dpi=110)


PARTS = {part.__name__: part for part in (bde, recipe, rank_drops, growth, large, finance, scaling, trees, startup)}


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
