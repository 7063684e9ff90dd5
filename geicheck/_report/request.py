"""What a report was asked for, and the command that asks for it again."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from geicheck._core.economy import Economy
from geicheck._files.economies import load
from geicheck._files.published import bundled_economies
from geicheck._referee import Settings
from geicheck._report.folder import folder_names
from geicheck._support.errors import InputError


@dataclass(frozen=True)
class Request:
    economies: list[Any]
    """Names, paths or economies. None of them stands for all the bundled ones."""
    out: Path | None
    candidates: Mapping[str, Any]
    settings: Settings

    def load(self) -> dict[str, Economy]:
        """The economies by folder. All are read first, so that all their problems are reported at once."""
        if not isinstance(self.candidates, Mapping):
            raise InputError("candidates: expected a dict from each candidate's name to the candidate or its file.")
        if self.candidates and len(self.economies) != 1:
            raise InputError("A candidate belongs to one economy: name exactly one to compare it with.")
        if not self.economies:
            return dict(bundled_economies())
        loaded = []
        problems: list[str] = []
        for source in self.economies:
            try:
                economy = load(source)
                loaded.append((Path(source).stem if _is_path(source) else economy.name, economy))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        folders = folder_names(name for name, _ in loaded)
        return {folder: economy for folder, (_, economy) in zip(folders, loaded, strict=True)}

    @property
    def command(self) -> str:
        """Empty if there are no files to regenerate, or if an input is not a file."""
        if self.out is None or not all(map(_is_path, [*self.economies, *self.candidates.values()])):
            return ""
        words = ["geicheck", "report", *map(_portable, self.economies), "--out", _portable(self.out)]
        words += [f"--candidate={name}={_portable(path)}" for name, path in self.candidates.items()]
        defaults = _options(Settings())
        words += [f"{flag}={value}" for flag, value in _options(self.settings).items() if value != defaults[flag]]
        return shlex.join(words)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _portable(source: Any) -> str:
    """A report is passed on, so it keeps only the last part of a path that starts at the root."""
    path = Path(source)
    text = path.name if path.is_absolute() else path.as_posix()
    return f"./{text}" if text.startswith("-") else text


def _options(settings: Settings) -> dict[str, Any]:
    limits = {f"--max-{name}": value for name, value in asdict(settings.limits).items()}
    return {"--seed": settings.seed, "--tol": settings.tol, "--backend": settings.backend} | limits
