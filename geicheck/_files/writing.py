"""Writing files so that a reader sees the old content or the new, and never a part."""

import contextlib
import errno
import json
import os
import re
import stat
import sys
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from geicheck._core.economy import Economy
from geicheck._files.decoding import PathLike, as_path
from geicheck._support.control_characters import is_control
from geicheck._support.errors import InputError
from geicheck._support.messages import describe

_STANDARD_STREAMS = (1, 2)
_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_LIST_OF_VALUES = re.compile(r'\[\n((?: +(?:"[^\n]*"|[^\s\[\]{},]+),?\n)++) *\]')
"""A list with one value a line. Inside a string, a line end is always escaped."""


class Savable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def save(value: Savable, path: PathLike) -> None:
    """Save an economy as .toml or .json, or a result as .json, without loss. Raises `InputError`."""
    if not hasattr(value, "to_dict"):
        raise InputError(f"expected an economy or a result to save, found {describe(value)}")
    suffixes = (".toml", ".json") if isinstance(value, Economy) else (".json",)
    suffix = as_path(path).suffix.lower()
    if suffix and suffix not in suffixes:
        raise InputError(f"{path}: expected a name that ends in {' or '.join(suffixes)}")
    write_atomically(path, (to_toml if suffix == ".toml" else to_json)(value.to_dict()))


def to_json(data: dict[str, Any]) -> str:
    return _escape_controls(_indented(data, "\n") + "\n", lambda character: json.dumps(character)[1:-1])


def to_toml(data: dict[str, Any]) -> str:
    import tomli_w

    text = _one_row_a_line(tomli_w.dumps(data, indent=2))
    return _escape_controls(text, lambda character: f"\\U{ord(character):08x}")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write text as UTF-8, or bytes. A link is followed, and an existing file keeps its permissions."""
    target = as_path(path)
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        _write(target, data)
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = f"there is no folder {target.parent}" if error.errno == errno.ENOENT else error.strerror
        raise InputError(f"{path}: cannot be written: {reason}") from None


def check_new(path: PathLike) -> None:
    """Refuse a path where writing would replace somebody's work."""
    with contextlib.suppress(OSError):
        status = as_path(path).stat()
        if stat.S_ISREG(status.st_mode) and status.st_size and _standard_stream(status) is None:
            raise InputError(f"{path}: already exists. Choose another name, or replace it with --force.")


def _indented(value: Any, margin: str) -> str:
    """JSON with one row of a table on each line. Given `indent`, the json module is many times slower."""
    inner = margin + "  "
    if isinstance(value, dict) and value:
        lines = (f"{_one_line(str(key))}: {_indented(item, inner)}" for key, item in value.items())
        return f"{{{inner}{f',{inner}'.join(lines)}{margin}}}"
    if not isinstance(value, list | tuple) or not any(
        issubclass(kind, dict | list | tuple) for kind in set(map(type, value))
    ):
        return _one_line(value)
    if set(map(type, value)) == {list} and set(map(type, chain.from_iterable(value))) <= {float, int}:
        rows = _one_line(value)[1:-1].replace("], [", f"],{inner}[")
    else:
        rows = f",{inner}".join(_indented(item, inner) for item in value)
    return f"[{inner}{rows}{margin}]"


def _escape_controls(text: str, escape: Callable[[str], str]) -> str:
    """JSON and TOML allow some control characters inside a string, and a file may be printed to a terminal."""
    return re.sub(r"[^\n -~]", lambda match: escape(match[0]) if is_control(match[0]) else match[0], text)


def _one_row_a_line(text: str) -> str:
    def joined(match: re.Match[str]) -> str:
        values = " ".join(line.lstrip(" ") for line in match[1].split("\n"))
        return f"[{values.rstrip(', ')}]"

    return _LIST_OF_VALUES.sub(joined, text)


def _write(path: Path, data: bytes) -> None:
    try:
        status = path.stat()
    except FileNotFoundError:
        _replace(path.resolve(), data, mode=None)
        return
    if (descriptor := _standard_stream(status)) is not None:
        # Opening /dev/stdout afresh would truncate a file that the shell appends to.
        sys.stdout.flush()
        with os.fdopen(descriptor, "wb", closefd=False) as stream:
            stream.write(data)
    elif not stat.S_ISREG(status.st_mode):
        path.write_bytes(data)
    elif os.access(path, os.W_OK):
        _replace(path.resolve(), data, stat.S_IMODE(status.st_mode))
    else:
        raise PermissionError(errno.EACCES, "the file is read-only")


def _standard_stream(status: os.stat_result) -> int | None:
    for descriptor in _STANDARD_STREAMS:
        with contextlib.suppress(OSError):
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _replace(path: Path, data: bytes, mode: int | None) -> None:
    # Not from tempfile, whose files ignore the umask.
    draft = path.with_name(f".geicheck-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if mode is not None:
                draft.chmod(mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
