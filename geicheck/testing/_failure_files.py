"""A failure on disk: an economy file, and beside it what else a replay needs."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geicheck._core.economy import Economy
from geicheck._files.candidates import read_candidate
from geicheck._files.documents import read_data
from geicheck._files.economies import load
from geicheck._files.writing import to_json, to_toml, write_atomically
from geicheck._support.errors import InputError
from geicheck._verifier import judge
from geicheck.testing._arbitrage_free_prices import arbitrage_free_prices, prices_to_dict
from geicheck.testing._properties import Failure
from geicheck.testing._shell import command_line
from geicheck.testing._solver_under_test import Subject
from geicheck.testing._trial import Case

DETAILS = "details"
DIGEST_LETTERS = 8
"""A file is named after its content, so a later run never replaces an earlier failure."""
PLANTED_TOL = 1e-9


def check_folder(folder: Path) -> None:
    """Refuse at the start a folder that could not take a failure at the end."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder}: cannot be written: {existing} is not a folder that allows it.")


def save_failure(subject: Subject, failure: Failure, folder: Path) -> tuple[Path, str]:
    """The economy's file, and the command that replays the failure."""
    case = failure.case
    text = to_toml(subject.input_for(case.economy))
    details = {
        "format": case.economy._format,
        "equilibrium": case.equilibrium and case.equilibrium.to_dict(),
        "prices": prices_to_dict(case.prices),
        "variant": failure.variant and subject.input_for(failure.variant),
    }
    digest = hashlib.sha256((text + to_json(details)).encode()).hexdigest()[:DIGEST_LETTERS]
    path = folder / f"{failure.property}-{digest}.toml"
    command = command_line(["geicheck", "fuzz", *subject.arguments, "--replay", _as_argument(path)])
    _details_path(path).parent.mkdir(parents=True, exist_ok=True)
    write_atomically(_details_path(path), to_json(details | {"message": failure.message, "replay": command}))
    write_atomically(path, text)
    return path, command


def load_case(source: str) -> Case:
    """A saved failure, or any other economy. Details that an edit of the economy has outdated are ignored."""
    economy = load(source)
    path = _details_path(Path(source))
    details: Mapping[str, Any] = read_data(path) if path.is_file() else {}
    equilibrium, prices = (_readable(economy, details.get(key)) for key in ("equilibrium", "prices"))
    if equilibrium and not (equilibrium.plans and judge(economy, equilibrium, PLANTED_TOL).accepted):
        equilibrium = None
    return Case(economy, equilibrium, arbitrage_free_prices(economy, prices))


def _readable(economy: Economy, candidate: Any) -> Any:
    try:
        return read_candidate(economy, candidate) if isinstance(candidate, Mapping) else None
    except InputError:
        return None


def _details_path(path: Path) -> Path:
    return path.parent / DETAILS / f"{path.stem}.json"


def _as_argument(path: Path) -> str:
    """A leading dash would make the path an option."""
    return f".{os.sep}{path}" if str(path).startswith("-") else str(path)
