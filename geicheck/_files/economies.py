"""Economies from files, and those that come with the package."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geicheck._core.economy import Economy
from geicheck._files.decoding import PathLike, as_path
from geicheck._files.documents import keep_every_digit, read_document
from geicheck._files.table_files import attach_files
from geicheck._parsing import parse_economy
from geicheck._parsing.findings import Findings
from geicheck._support.errors import InputError
from geicheck._support.messages import suggest

STARTER = Path(__file__).with_name("starter.toml")
"""The commented economy that `geicheck init` writes."""


def bundled_folder() -> Path:
    """`reference_data`, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "reference_data"
    return inside if inside.is_dir() else package.parent / "reference_data"


def bundled_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in (bundled_folder() / "economies").glob("*.toml")))


def bundled_path(name: str) -> Path:
    if name not in bundled_names():
        raise InputError(f"{name}: no bundled economy has that name. {suggest(name, bundled_names())}")
    return bundled_folder() / "economies" / f"{name}.toml"


def load(name_or_path: PathLike | Mapping[str, Any] | Economy) -> Economy:
    """Read a TOML or JSON file, or else the bundled economy of that name. Raises `InputError`.

    An economy is returned as it is, and a dict goes to `Economy.from_dict`.
    """
    if isinstance(name_or_path, Economy):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        return Economy.from_dict(name_or_path)
    path = _locate(as_path(name_or_path))
    findings = Findings(os.fsdecode(name_or_path))
    # A file's name need not be valid Unicode, and an economy's must be.
    default_name = path.stem.encode(errors="replace").decode()
    data = read_document(path, findings, keep_every_digit)
    if "goods" not in data and not data.keys().isdisjoint(("p", "p_tilde")):
        raise findings.refusal("expected an economy, found prices. In `verify` the economy comes first.")
    attach_files(data, path, findings)
    return Economy(parse_economy(data, findings, default_name))


def _locate(path: Path) -> Path:
    # Path's own tests raise on a name that is too long.
    exists, is_folder = os.path.exists(path), os.path.isdir(path)  # noqa: PTH110, PTH112
    if str(path) in bundled_names() and (is_folder or not exists):
        return bundled_path(str(path))
    if not exists and len(path.parts) == 1:
        nearby = [file.name for file in Path().glob("*") if file.suffix.lower() in (".toml", ".json")]
        lacking_suffix = [name for name in nearby if Path(name).stem == path.name]
        advice = suggest(min(lacking_suffix, default=path.name), [*bundled_names(), *sorted(nearby)])
        raise InputError(f"{path}: no such file, and no bundled economy has that name. {advice}")
    return path
