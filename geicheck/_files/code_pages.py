"""Text that is not Unicode. Nothing marks its code page, so the choice is a guess that the user is told of.

Digits are the same in every code page, so a wrong guess can garble names and never numbers.
"""

import contextlib
import locale
import re
import unicodedata
from collections.abc import Collection

_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"
"""No letter comes before, or after."""
_LATIN = rf"(?<=[A-Za-z])[À-ž]{{1,2}}|[À-ž]{{1,2}}(?=[A-Za-z])|{_START}[À-ÿ]{_END}"
_HAN = "[一-鿿、。，（）]+"
_WORDS = {
    "cp1252": _LATIN,
    "cp1250": _LATIN,
    "cp1251": f"{_START}(?:[А-ЯЁЄІЇ]?[а-яёєії]+|[А-Я]+){_END}",
    "cp1253": f"{_START}[Ά-Ϋ]?[ά-ώ]+{_END}",
    "cp932": f"{_HAN}|[ぁ-ヾ]+",
    "cp949": "[가-힣]+",
    "cp936": f"{_HAN}|{_LATIN}",
    "cp950": _HAN,
} | dict.fromkeys(("cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874", "mac_roman"), "$^")
"""What Windows and Excel save in, the commonest first, each with a pattern for its words.

Those without a pattern are chosen only where they reveal expected names, or are the machine's own.
"""
_FOREIGN = re.compile("[^\0-\x7f\xa0–—‘’“”„…€°×§]")
"""Neither ASCII nor everyday punctuation."""
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE = 2**16
"""Bytes of the lines that are not ASCII, from which the guess is made."""


def decode_legacy(content: bytes, names: Collection[str]) -> tuple[str, str]:
    """The text, and the encoding that it was taken to have. `names` are expected in it."""
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_SAMPLE]
    as_utf8 = sample.decode(errors="surrogateescape")
    if 2 * len(_ESCAPED_BYTE.findall(as_utf8)) <= sum(not letter.isascii() for letter in as_utf8):
        text = _ESCAPED_BYTE.sub(_as_western, content.decode(errors="surrogateescape"))
        return text, "UTF-8 with stray cp1252 bytes"
    own = locale.getencoding()
    for page in sorted(_WORDS, key=lambda page: _decoding_errors(sample, page, names, own)):
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode(page), page
    raise AssertionError("mac_roman gives every byte a meaning")


def _decoding_errors(sample: bytes, page: str, names: Collection[str], own: str) -> tuple[int, int, bool]:
    """Expected names that are missing, then characters that are part of no plausible word."""
    text = unicodedata.normalize("NFC", sample.decode(page, errors="replace"))
    missing = sum(name not in text for name in names if not name.isascii())
    if page == own and page != "cp1252":
        return missing, 0, False
    return missing, len(_FOREIGN.findall(re.sub(_WORDS[page], "", text))), True


def _as_western(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
