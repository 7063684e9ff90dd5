"""Numbers in a sheet, which may be written 1,234.5 or 1.234,5."""

import re
from collections.abc import Iterable

from geicheck._files.grids import WorkbookNumber
from geicheck._parsing.findings import Unreadable
from geicheck._parsing.numbers import as_written
from geicheck._support.messages import describe

_OTHER = {".": ",", ",": "."}
_SPELLINGS = {
    mark: re.compile(
        rf"[-+−]?(?:\d*|[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][-+−]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
"""A number under each decimal mark, with or without groups of thousands."""


def decimal_marks(cells: Iterable[str], delimiter: str) -> dict[str, set[str]]:
    """For a point and for a comma, the decimal marks of the unambiguous numbers that contain one."""
    marks: dict[str, set[str]] = {".": set(), ",": set()}
    for cell in cells:
        if len(readings := _readings(cell)) == 1:
            for sign in marks.keys() & cell:
                marks[sign].update(readings)
    if delimiter == ",":
        marks["."] = marks["."] or {"."}
    return marks


def plain_number(cell: str, marks: dict[str, set[str]]) -> str:
    """`cell` with a decimal point and no grouping, and every digit kept. Raises `Unreadable`."""
    readings = _readings(cell)
    number = next(iter(readings.values()), cell)
    if len(set(readings.values())) > 1:
        shown = marks["." if "." in cell else ","]
        if len(shown) != 1:
            raise Unreadable(
                f"{describe(cell)} could be {readings['.']} or {readings[',']}, and no other number "
                "settles it. Add a decimal 0, or remove the thousands separator."
            )
        number = readings[min(shown)]
    as_written(number)
    return number


def is_number(cell: str) -> bool:
    """Under either decimal mark, or as a fraction."""
    return all(any(map(str.isdigit, part)) and _readings(part.strip()) for part in cell.split("/", 1))


def _readings(cell: str) -> dict[str, str]:
    """What `cell` means under each decimal mark that it can be read with."""
    if isinstance(cell, WorkbookNumber):
        return {}
    return {
        mark: re.sub(rf"[^-+−\deE{mark}]", "", cell).replace(",", ".")
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }
