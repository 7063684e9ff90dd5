"""The names of a report's files, and writing them without loss."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from geicheck._files.writing import write_atomically
from geicheck._pictures.svg_and_pdf import SIGNATURE
from geicheck._support.errors import InputError

_LONGEST_NAME = 60
# Windows keeps these for devices.
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def folder_names(names: Iterable[str]) -> list[str]:
    """A different folder for each name, which any file system, shell, link and LaTeX will take as it is."""
    folders: list[str] = []
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
        stem = re.sub("[^a-z0-9_]+", "-", plain)[:_LONGEST_NAME].strip("-") or "economy"
        folder, repeat = stem, 1
        while folder in folders or _RESERVED.fullmatch(folder):
            repeat += 1
            folder = f"{stem}-{repeat}"
        folders.append(folder)
    return folders


def check_replaceable(out: Path, names: Iterable[str]) -> None:
    """Refuse unless each of these files could be written under `out` with nothing but an older report lost."""
    problems: list[str] = []
    for path in (out / name for name in names):
        try:
            if (content := path.read_bytes()) and SIGNATURE.encode() not in content:
                problems.append(f"{path}: exists and is not part of a report. Move it, or choose another folder.")
        except FileNotFoundError:
            continue
        except NotADirectoryError:
            blocking = next(parent for parent in path.parents if parent.exists())
            problems.append(f"{blocking}: is a file, where the report needs a folder.")
        except OSError as error:
            problems.append(f"{path}: cannot be written: {error.strerror}")
    if problems:
        raise InputError(*dict.fromkeys(problems))


def write(out: Path, files: Mapping[str, str | bytes]) -> None:
    check_replaceable(out, files)
    for name, content in files.items():
        path = out / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path.parent}: the folder cannot be made: {error.strerror}") from None
        write_atomically(path, content)
