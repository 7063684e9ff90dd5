"""The outcome of a fuzzing run, for people, for programs and for CI."""

import copy
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from geicheck._support.messages import counted
from geicheck._tables.model import Block, Command, Document, Heading, Number, Paragraph, Table
from geicheck._tables.presentable import Presentable


@dataclass(frozen=True, eq=False)
class FuzzReport(Presentable):
    """What `fuzz` found. Print it, or read `passed` and `to_dict()`."""

    _data: dict[str, Any]

    @property
    def passed(self) -> bool:
        """Whether no property failed."""
        return not self._data["failures"]

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return copy.deepcopy(self._data)

    def to_junit(self) -> str:
        """JUnit XML, with one test for each property."""
        properties = self._data["properties"]
        statuses = [entry["status"] for entry in properties.values()]
        counts = {"tests": len(statuses), "failures": statuses.count("failed"), "errors": 0}
        totals = {key: str(count) for key, count in counts.items()}
        root = ElementTree.Element("testsuites", totals)
        name, skipped = _xml_text(f"geicheck fuzz {self._data['solver']}"), str(statuses.count("skipped"))
        suite = ElementTree.SubElement(root, "testsuite", totals, name=name, skipped=skipped)
        for key, entry in properties.items():
            test = ElementTree.SubElement(suite, "testcase", classname="geicheck.fuzz", name=key)
            failures = [failure for failure in self._data["failures"] if failure["property"] == key]
            if failures:
                element = ElementTree.SubElement(test, "failure", message=_xml_text(failures[0]["message"]))
                lines = [one[part] for one in failures for part in ("message", "hint", "replay") if one[part]]
                element.text = "\n".join(map(_xml_text, lines))
            elif entry["status"] == "skipped":
                ElementTree.SubElement(test, "skipped", message=entry["reason"])
        ElementTree.indent(root)
        return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"

    def _document(self) -> Document:
        data = self._data
        properties = [
            (name, entry["status"], Number(entry["held"], "d"), entry["reason"])
            for name, entry in data["properties"].items()
        ]
        features = [
            (name, Number(count, "d"), Number(data["in_use"][name], "d") if name in data["in_use"] else None)
            for name, count in data["features"].items()
        ]
        note = "In use: somebody takes a positive amount, or is at a limit, at the equilibrium."
        blocks: list[Block] = [
            Paragraph(self._summary()),
            *(block for failure in data["failures"] for block in _failure_blocks(failure)),
            Table("Properties", ("property", "result", "held on", "note"), properties),
            Table("Features exercised", ("feature", "examples", "in use"), features, note=note),
        ]
        return Document(f"Fuzzing {data['solver']}: {data['verdict']}", blocks)

    def _summary(self) -> str:
        data = self._data
        failed = sorted({failure["property"] for failure in data["failures"]})
        origin = "" if data["seed"] is None else f" from seed {data['seed']}"
        sentences = [
            f"Failed: {', '.join(failed)}." if failed else "No property failed.",
            f"Ran {counted(data['examples'], 'example')}{origin}, {data['planted']} with a planted equilibrium.",
        ]
        if data["gave_up"]:
            sentences.append(f"The solver gave up on {data['gave_up']} of the others, which may have no equilibrium.")
        if data["stopped"]:
            sentences.append(f"The run stopped early, at its limit on {data['stopped']}.")
        return " ".join(sentences)


def _failure_blocks(failure: dict[str, Any]) -> list[Block]:
    economy = failure["economy"]
    nouns = ("agent", "good", "state", "contract", *(("firm",) if "firms" in economy else ()))
    sizes = ", ".join(counted(len(economy.get(f"{noun}s", ())), noun) for noun in nouns)
    blocks: list[Block] = [Heading(f"Failure: {failure['property']}"), Paragraph(failure["message"])]
    if failure["hint"]:
        blocks.append(Paragraph(failure["hint"]))
    summary = f"The economy has {sizes}. Its features are {', '.join(failure['features'])}."
    if failure["replay"] is None:
        return [*blocks, Paragraph(summary), Command(repr(economy))]
    return [*blocks, Paragraph(f"{summary} To replay it:"), Command(failure["replay"])]


def _xml_text(text: str) -> str:
    """XML cannot hold most control characters, even escaped."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
