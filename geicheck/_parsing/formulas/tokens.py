"""The text of a formula, cut into numbers, names and signs."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple

from geicheck._parsing.findings import Unreadable
from geicheck._support.messages import describe

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<sign>\*\*|[-+*/^(),−×·])"
    r"|(?P<backticked>`(?:[^`]|``)*+`)"
    r"""|(?P<quoted>"[^"]*"|'[^']*')"""
)
_PLAIN_SIGNS = {"**": "^", "−": "-", "×": "*", "·": "*"}
_HINTS = {
    "`\"'": "It is never closed",
    "[]{}": "Use round brackets",
    "²³": "Write a power with ^",
    "=": "Give only what stands to the right of it",
}
_EXCERPT = 20
"""Characters that a message repeats, from the mistake on."""


class Token(NamedTuple):
    kind: Literal["number", "sign", "word", "backticked", "quoted", "end"]
    text: str
    start: int


def mistake(formula: str, start: int, problem: str) -> Unreadable:
    """An error that points at a place in the formula."""
    rest = formula[start:]
    excerpt = describe(rest[:_EXCERPT] + "..." * (len(rest) > _EXCERPT)) if rest else "the end"
    line, column = formula.count("\n", 0, start) + 1, start - formula.rfind("\n", 0, start)
    place = f"line {line}, column {column}" if "\n" in formula.strip() else f"column {start + 1}"
    return Unreadable(f"{place}, at {excerpt}: {problem}")


def tokens(formula: str) -> Iterator[Token]:
    start = 0
    while start < len(formula):
        end = start + 1
        if match := _TOKEN.match(formula, start):
            end = match.end()
            yield _token(match)
        elif formula[start].isidentifier():
            # Unlike \w, this takes in the vowel signs of Indic scripts.
            while end < len(formula) and f"_{formula[end]}".isidentifier() and formula[end] not in _PLAIN_SIGNS:
                end += 1
            yield Token("word", _as_name(formula[start:end]), start)
        elif not formula[start].isspace():
            hints = (hint for signs, hint in _HINTS.items() if formula[start] in signs)
            hint = next(hints, "A name that is no plain word goes in backticks")
            raise mistake(formula, start, f"unexpected {describe(formula[start])}. {hint}")
        start = end
    yield Token("end", "", len(formula))


def _token(match: re.Match[str]) -> Token:
    text, start = match[0], match.start()
    if match["number"]:
        return Token("number", text, start)
    if match["sign"]:
        return Token("sign", _PLAIN_SIGNS.get(text, text), start)
    if match["quoted"]:
        return Token("quoted", _as_name(text[1:-1]), start)
    return Token("backticked", _as_name(text[1:-1].replace("``", "`")), start)


def _as_name(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())
