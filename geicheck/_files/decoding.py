"""From a path to bytes, and from bytes to text. Every file that is read passes through here."""

import codecs
import os
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

from geicheck._files.code_pages import decode_legacy
from geicheck._parsing.findings import Findings
from geicheck._parsing.limits import MAX_FILE_BYTES
from geicheck._support.errors import InputError
from geicheck._support.messages import describe

PathLike: TypeAlias = str | os.PathLike[str]

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CHUNK = 2**24
"""Bytes read at a time, so that no room is set aside for the largest file that is allowed."""
_SAMPLE = 4096
"""Bytes that show whether a file without a mark is UTF-16."""
_END_OF_FILE = "\x1a"
"""Ctrl-Z, which some Windows programs append."""


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fsdecode(path):
        raise InputError(f"expected a file's path, found {describe(path)}")
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 (Path's raises on a name like ~x)


def read_bytes(path: Path) -> bytes:
    """The file's content. A pipe will do, and an endless one is refused."""
    try:
        with path.open("rb") as file:
            size, chunks = os.fstat(file.fileno()).st_size, []
            # A pipe does not tell its size.
            while size <= MAX_FILE_BYTES and (chunk := file.read(_CHUNK)):
                chunks.append(chunk)
                size = max(size, (len(chunks) - 1) * _CHUNK + len(chunk))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path}: too large: the limit on a file's size is {MAX_FILE_BYTES >> 20} MiB")
    return b"".join(chunks)


def decode(content: bytes, findings: Findings, names: Collection[str] = ()) -> str:
    """Text with plain line ends and no byte-order mark. Expected `names` tell code pages apart."""
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            raise findings.refusal(f"damaged {encoding.upper()} text at byte {error.start}") from None
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode()
        except UnicodeDecodeError as error:
            text = _decode_code_page(content, error.start, findings, names)
    text = text.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").rstrip(_END_OF_FILE)
    if "\0" in text:
        raise findings.refusal("expected text, found binary data. Save it as plain text.")
    if not text.strip():
        raise findings.refusal("the file is empty")
    # Converting line ends twice gives \r\r\n.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero.
    for encoding, high_bytes in (("utf-16-le", content[1:_SAMPLE:2]), ("utf-16-be", content[:_SAMPLE:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def _decode_code_page(content: bytes, first: int, findings: Findings, names: Collection[str]) -> str:
    text, encoding = decode_legacy(content, names)
    line = content.count(b"\n", 0, first)
    shown = describe(text.split("\n", line + 1)[line].strip())
    findings.note("", f"not UTF-8. Read as {encoding}, line {line + 1} is {shown}. If that is wrong, save as UTF-8.")
    return text
