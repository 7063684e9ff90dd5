"""TOML and JSON files as plain data."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from geicheck._files.decoding import PathLike, as_path, decode, read_bytes
from geicheck._parsing.findings import Findings, Unreadable
from geicheck._parsing.limits import MAX_FILE_LISTS, MAX_FILE_VALUES, MAX_NESTING, MAX_TEXT
from geicheck._support.messages import describe

ParseFloat: TypeAlias = Callable[[str], Any]

_TOO_DEEP = f"nested too deeply: the limit is {MAX_NESTING} levels"
_LONG_DOTTED_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")
"""tomllib needs memory in the square of a dotted key's length."""
_TYPOGRAPHY = str.maketrans(dict.fromkeys("“”„", '"') | dict.fromkeys("\xa0\u2009\u202f\u3000", " ") | {"−": "-"})
"""What word processors, web pages and PDFs put in place of the characters that were typed."""
_HINTS = {
    r"[\[,=:]\s*\d+\s*/\s*\d": 'Put a fraction in quotes: "1/3"',
    r"[\[,=:]\s*-?\.\d|\d\.\s*(?:[,\]}]|$)": "Write a digit on both sides of a decimal point",
    r"[=:]\s*\d+,\d": "Write decimals with a point",
    r"\[[^\"]*\d(?: +|\s*;\s*)\d": "Put commas between numbers, and brackets round each row",
    r"^\s*\[(?:agents|contracts|agents\.activities)\]": "Start each item of a list with double brackets: [[agents]]",
    r"=\s*\[?\s*(?!true|false|inf|nan)[^\W\d]": "Put text in double quotes",
}


def read_data(path: PathLike) -> dict[str, Any]:
    """The content of a TOML or JSON file, whatever its encoding. Raises `InputError`."""
    return read_document(as_path(path), Findings(str(path)), float)


def read_document(path: Path, findings: Findings, parse_float: ParseFloat) -> dict[str, Any]:
    return parse_document(decode(read_bytes(path), findings), path.suffix, findings, parse_float)


def parse_document(text: str, suffix: str, findings: Findings, parse_float: ParseFloat) -> dict[str, Any]:
    """JSON if the suffix or the opening brace says so, and otherwise TOML."""
    check_size(text, ",", findings)
    language = "JSON" if suffix.lower() == ".json" or re.match(r"\s*\{", text) else "TOML"
    try:
        data = _parse_as_typed(text, language, findings, parse_float)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise findings.refusal(f"not valid {language}: {_explain(error, text)}") from None
    except Unreadable as error:
        raise findings.refusal(str(error)) from None
    except RecursionError:
        raise findings.refusal(_TOO_DEEP) from None
    except (ValueError, ArithmeticError):
        raise findings.refusal("holds a number that is too long or too large to read") from None
    if not isinstance(data, dict):
        raise findings.refusal(f"expected a table of keys, found {describe(data)}")
    _check_nesting(data, findings)
    return data


def looks_like_document(text: str, suffix: str) -> bool:
    """Whether this is JSON or TOML, and not CSV. A pipe has no suffix to go by."""
    if suffix.lower() in (".json", ".toml", ".csv", ".tsv"):
        return suffix.lower() in (".json", ".toml")
    return bool(re.match(r"\s*\{", text) or re.search(r"(?im)^[ \t]*+p(?:_tilde)? *=", text))


def keep_every_digit(text: str) -> float | Decimal:
    """A float where it prints as `text`, which is usual and quick, and a Decimal where it does not."""
    nearest = float(text)
    return nearest if repr(nearest) == text else Decimal(text)


def check_size(text: str, delimiters: str, findings: Findings) -> None:
    """Bound what parsing would build, by counting separators."""
    for what, separators, limit in (("values", delimiters + "\n", MAX_FILE_VALUES), ("lists", "[{", MAX_FILE_LISTS)):
        if max(map(text.count, separators)) > limit:
            raise findings.refusal(f"too large: the limit is {limit:,} {what} in a file")


def _parse_as_typed(text: str, language: str, findings: Findings, parse_float: ParseFloat) -> Any:
    try:
        return _parse(text, language, parse_float)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError):
        if (plain := text.translate(_TYPOGRAPHY)) == text:
            raise
    data = _parse(plain, language, parse_float)
    findings.note("", "read curly quotes, non-breaking spaces and minus signs as the plain ones")
    return data


def _parse(text: str, language: str, parse_float: ParseFloat) -> Any:
    if language == "JSON":
        return json.loads(text, parse_float=parse_float, object_pairs_hook=_without_duplicates)
    if _LONG_DOTTED_KEY.search(text):
        raise Unreadable(_TOO_DEEP)
    return tomllib.loads(text, parse_float=parse_float)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The json module would keep the last of two values in silence."""
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f" of {describe(table['name'])}" if "name" in table else ""
        raise Unreadable(f"duplicate key {describe(key)}{owner}: expected it once in a table")
    return table


def _explain(error: ValueError, text: str) -> str:
    """The parser's message, the line that it means, and the usual cause."""
    position = re.search(r"line (\d+),? column (\d+)", str(error))
    if position is None:
        return str(error)
    number, column = int(position[1]), int(position[2])
    line = text.split("\n", number)[number - 1][max(column - MAX_TEXT, 0) : column + MAX_TEXT]
    hint = next((f". {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
    if not hint and isinstance(error, json.JSONDecodeError) and text[error.pos : error.pos + 1] in tuple("/#]},'"):
        hint = ". JSON allows no comments, trailing commas or single quotes"
    return f"{error}, in {describe(line.strip())}{hint}"


def _check_nesting(data: dict[str, Any], findings: Findings) -> None:
    level: list[Any] = [data]
    for _ in range(MAX_NESTING):
        children = chain.from_iterable(item.values() if type(item) is dict else item for item in level)
        level = [child for child in children if type(child) in (dict, list)]
    if level:
        raise findings.refusal(_TOO_DEEP)
