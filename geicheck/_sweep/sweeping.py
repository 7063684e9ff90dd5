"""Runs a sweep: solves every point from its predecessor, keeps a journal, then looks for jumps and rank drops."""

from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from geicheck._core.candidate import Candidate
from geicheck._core.economy import Economy
from geicheck._core.search import Limits
from geicheck._files.economies import load
from geicheck._referee import EconomySource, Settings
from geicheck._support.errors import InputError, require
from geicheck._support.progress import Progress
from geicheck._support.workers import Workers
from geicheck._sweep import fields
from geicheck._sweep.grid import Grid, Index
from geicheck._sweep.journal import append, open_journal
from geicheck._sweep.jumps_and_rank_drops import rank_drop_and_jump
from geicheck._sweep.point import Point, solve_point
from geicheck._sweep.table import SweepTable


def sweep(
    economy: EconomySource,
    vary: Mapping[str, Iterable[float]],
    *,
    journal: str | PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    seed: int = 0,
    tol: float = 1e-9,
    backend: str = "newton",
    max_seconds: float = Limits.seconds,
    max_iterations: int = Limits.iterations,
    max_restarts: int = Limits.restarts,
    progress: bool = False,
) -> Any:
    """Cross-check an economy at every point of a grid. Returns a pandas DataFrame with a row for each.

    `vary` maps one or two fields, such as "agents.A.discount", to their values. Each finished point is added to
    the file `journal`, from which the same call resumes. The other options are those of `check`.
    """
    require("pandas", "pandas", "A sweep's DataFrame")
    settings = Settings(seed, tol, backend, Limits(max_seconds, max_iterations, max_restarts))
    path = None if journal is None else Path(journal)
    return run_sweep(load(economy), vary, settings, Workers(jobs, scheduler), path, progress).to_frame()


def run_sweep(
    economy: Economy,
    vary: Mapping[str, Iterable[float]],
    settings: Settings,
    workers: Workers,
    journal: Path | None,
    progress: bool,
) -> SweepTable:
    grid = Grid.of(vary)
    _require_a_valid_point(economy, grid)
    points = {} if journal is None else open_journal(journal, economy, grid, settings)
    total = len(grid.indices)
    with Progress(progress) as line:
        for stage in grid.stages():
            if not (remaining := [index for index in stage if index not in points]):
                continue
            tasks = [(grid.values_at(index), _starts(grid, points, index)) for index in remaining]
            for index, point in zip(
                remaining, workers.map(partial(solve_point, economy, settings), tasks), strict=True
            ):
                if journal is not None:
                    append(journal, index, point)
                points[index] = point
                line.show(f"{len(points)} of {total} points")
        return _with_jumps_and_rank_drops(economy, grid, points, settings, workers, line)


def _require_a_valid_point(economy: Economy, grid: Grid) -> None:
    """A misspelt field, or values that are all out of range, is a wrong call rather than a table of failures."""
    for field in grid.axes:
        fields.targets(economy, field)
    problems: tuple[str, ...] = ()
    for index in grid.indices:
        try:
            fields.vary(economy, grid.values_at(index))
        except InputError as error:
            problems = problems or error.problems
        else:
            return
    raise InputError("No point of the sweep is a valid economy. At the first:", *problems)


def _starts(grid: Grid, points: dict[Index, Point], index: Index) -> dict[str, Candidate]:
    """Each method's own answer at the nearest predecessor where it had one."""
    starts: dict[str, Candidate] = {}
    earlier = grid.predecessor(index)
    while earlier is not None:
        starts = points[earlier].answers | starts
        earlier = grid.predecessor(earlier)
    return starts


def _with_jumps_and_rank_drops(
    economy: Economy,
    grid: Grid,
    points: dict[Index, Point],
    settings: Settings,
    workers: Workers,
    line: Progress,
) -> SweepTable:
    solved = {index: (grid.values_at(index), point.answer) for index, point in points.items() if point.answer}
    steps = [(before, after) for before, after in grid.neighbours() if before in solved and after in solved]
    pairs = [(solved[before], solved[after]) for before, after in steps]
    events = workers.map(partial(rank_drop_and_jump, economy, settings), pairs)
    rank_drops, jumps = set(), set()
    for done, ((_, after), (lost_rank, jumped)) in enumerate(zip(steps, events, strict=True), 1):
        if lost_rank:
            rank_drops.add(after)
        if jumped:
            jumps.add(after)
        line.show(f"looking for jumps: {done} of {len(steps)} steps")
    return SweepTable(economy, grid, settings.tol, points, rank_drops, jumps)
