"""The file from which a sweep resumes: a line of JSON that says which sweep it is, then one for each point."""

import json
import os
from pathlib import Path
from typing import Any

from geicheck._core.economy import Economy
from geicheck._files.candidates import read_candidate
from geicheck._files.writing import write_atomically
from geicheck._referee import Settings
from geicheck._support.errors import InputError
from geicheck._sweep.grid import Grid, Index
from geicheck._sweep.point import Point

NEWEST_FORMAT = 2


def open_journal(path: Path, economy: Economy, grid: Grid, settings: Settings) -> dict[Index, Point]:
    """The points that the file holds. It is started if there is none, and refused if it is another sweep's."""
    identity = {
        "vary": [[field, list(values)] for field, values in grid.axes.items()],
        "seed": int(settings.seed),
        "tol": float(settings.tol),
        "backend": settings.backend,
    }
    if not path.exists():
        write_atomically(path, _line({"format": economy._format, **identity, "economy": economy.to_dict()}))
        return {}
    # What follows the last line end was cut off in mid-write.
    whole, line_end, partial_line = path.read_bytes().rpartition(b"\n")
    try:
        header, *records = (json.loads(line) for line in whole.splitlines() or [b""])
        _require_same_sweep(path, header, identity, economy)
        points = {tuple(record["index"]): _point(economy, record) for record in records}
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: expected the journal of a sweep ({error!r}). Choose another output.") from error
    if partial_line:
        write_atomically(path, whole + line_end)
    return points


def append(path: Path, index: Index, point: Point) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        file.write(_line({"index": index} | point.to_dict()))
        file.flush()
        os.fsync(file.fileno())


def _require_same_sweep(path: Path, header: dict[str, Any], identity: dict[str, Any], economy: Economy) -> None:
    if header["format"] > NEWEST_FORMAT:
        raise InputError(f"{path}: format {header['format']} is newer than this geicheck reads. Upgrade it.")
    changed = [key for key, value in identity.items() if header[key] != value]
    if Economy.from_dict(header["economy"]) != economy:
        changed.append("economy")
    if changed:
        raise InputError(
            f"{path} holds another sweep (it differs in {', '.join(changed)}). Choose another output, or delete it."
        )


def _point(economy: Economy, record: dict[str, Any]) -> Point:
    answers = {method: read_candidate(economy, answer) for method, answer in record["answers"].items()}
    return Point(record["verdict"], record["message"], answers, record["error"])


def _line(record: dict[str, Any]) -> str:
    return json.dumps(record, allow_nan=False) + "\n"
