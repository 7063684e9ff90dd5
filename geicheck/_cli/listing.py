"""List the bundled economies."""

import argparse
from typing import TYPE_CHECKING, Any

from geicheck._cli import common

if TYPE_CHECKING:
    from geicheck._tables.model import Document

SIZES = ("agents", "goods", "states", "contracts")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_format(parser)


def run(args: argparse.Namespace) -> int:
    common.emit(args, _Catalogue())
    return 0


class _Catalogue:
    def to_dict(self) -> dict[str, Any]:
        from geicheck._files.published import bundled_economies, reference

        entries = [
            {"name": name, "title": economy.name, "description": reference(name).description}
            | {"group": reference(name).group}
            | {size: len(getattr(economy, size)) for size in SIZES}
            | {"outcomes": list(reference(name).outcomes)}
            for name, economy in bundled_economies().items()
        ]
        return {"economies": entries}

    def _document(self) -> "Document":
        from geicheck._tables.model import Cell, Document, Number, Paragraph, Table

        groups: dict[str, list[list[Cell]]] = {}
        for entry in sorted(self.to_dict()["economies"], key=lambda entry: entry["group"]):
            sizes = (Number(entry[size], ".0f") for size in SIZES)
            groups.setdefault(entry["group"], []).append([entry["name"], *sizes, entry["description"]])
        tables = [Table(group, ["name", *SIZES, "what it shows"], rows) for group, rows in groups.items()]
        note = "Check one with `geicheck check NAME`, or start from it with `geicheck init FILE --from NAME`."
        return Document("Bundled economies", [*tables, Paragraph(note)])
