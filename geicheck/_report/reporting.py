"""Makes a report, and writes it in every format."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from geicheck._core.search import Limits
from geicheck._files.decoding import as_path
from geicheck._referee import EconomySource, Settings
from geicheck._referee.tables import MOST_SUMMARY_ROWS, Abridged, abridged
from geicheck._report import documents, folder, tables
from geicheck._report.analysis import Analysis, analyse
from geicheck._report.figures import figures
from geicheck._report.request import Request
from geicheck._report.table_one import IN_FULL, MOST_ROWS
from geicheck._support.errors import InputError, require
from geicheck._support.progress import Progress
from geicheck._tables.frames import to_frames
from geicheck._tables.model import Block, Document, Figure, Heading, Paragraph
from geicheck._tables.render import FILE_WIDTH, render

MOST_AMOUNTS = 200
"""With more agents × nodes × goods than this, the comparison is too long for a terminal."""


def report(
    economies: EconomySource | Sequence[EconomySource] = (),
    out: str | PathLike[str] | None = None,
    *,
    candidates: Mapping[str, Any] | None = None,
    seed: int = 0,
    tol: float = 1e-9,
    backend: str = "newton",
    max_seconds: float = Limits.seconds,
    max_iterations: int = Limits.iterations,
    max_restarts: int = Limits.restarts,
    progress: bool = False,
) -> "Report":
    """Compare the two methods, published values and your `candidates`, in the layout of the paper's Table 1.

    `economies` is one economy or a list, by default the bundled ones. `candidates` maps a name to a result, a
    dict or a file, and needs a single economy. With `out`, the report is written to that folder in every format,
    with figures. The other options are those of `check`.
    """
    request = Request(
        list(economies) if isinstance(economies, list | tuple) else [economies],
        None if out is None else as_path(out),
        {} if candidates is None else candidates,
        Settings(seed, tol, backend, Limits(max_seconds, max_iterations, max_restarts)),
    )
    loaded = request.load()
    if request.out is not None:
        folder.check_replaceable(request.out, _text_files(loaded))
    no_proofs = _missing("flint", "prove", "Proofs")
    no_figures = _missing("matplotlib", "plot", "Figures") if request.out else ""
    analyses: list[Analysis] = []
    drawn = {}
    # A failed search and anyone's candidate may hold numbers that overflow. They are shown as they come out.
    with Progress(progress) as line, np.errstate(all="ignore"):
        for name, economy in loaded.items():
            line.show(f"economy {len(analyses) + 1} of {len(loaded)}: {name}")
            analyses.append(analyse(economy, name, request.candidates, request.settings, proofs=not no_proofs))
            drawn[name] = figures(analyses[-1]) if request.out and not no_figures else []
        made = Report(request, analyses, drawn, tuple(filter(None, (no_proofs, no_figures))))
        if request.out is not None:
            folder.write(request.out, dict(made._contents()))
    return made


@dataclass(frozen=True, eq=False)
class Report(Abridged):
    """A comparison of sources. It prints as one economy's tables, or as the overview of several."""

    _request: Request
    _analyses: list[Analysis]
    _figures: dict[str, list[Figure]]
    _left_out: tuple[str, ...]

    @property
    def files(self) -> list[Path]:
        """What was written."""
        out = self._request.out
        return [] if out is None else [out / name for name in [*self._figure_files(), *_text_files(self._figures)]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": max(each.economy._format for each in self._analyses),
            "economies": [each.to_dict() for each in self._analyses],
            "files": list(map(str, self.files)),
            "left_out": list(self._left_out),
        }

    def to_frames(self) -> dict[str, Any]:
        """Every economy's tables as pandas DataFrames, by title. With several, a title starts with the economy's."""
        several = len(self._analyses) > 1
        return {
            f"{each.folder}: {title}" if several else title: frame
            for each in self._analyses
            for title, frame in to_frames(self._page(each, [])).items()
        }

    def _summary(self) -> Document:
        """Of one large economy, only the findings and the equilibrium."""
        analysis, *others = self._analyses
        if others or analysis.economy.endowments.size <= MOST_AMOUNTS:
            return super()._summary()
        title = f"{analysis.economy.name}: {analysis.check.verdict}"
        return abridged(Document(title, documents.summary(analysis)), MOST_SUMMARY_ROWS)

    def _document(self) -> Document:
        return self._page(self._analyses[0], []) if len(self._analyses) == 1 else self._overview(None)

    def _page(self, analysis: Analysis, drawn: Sequence[Figure]) -> Document:
        blocks = documents.page(analysis, drawn) + self._closing()
        page = Document(f"{analysis.economy.name}: {analysis.check.verdict}", blocks)
        return abridged(page, 2 * MOST_ROWS, IN_FULL, most_columns=None)

    def _overview(self, link_to: str | None) -> Document:
        blocks = documents.overview(self._analyses, self._request.command, link_to)
        return Document("What the cross-check found", blocks + self._closing())

    def _closing(self) -> list[Block]:
        sentences = (f"{folder.SIGNATURE}. {tables.provenance(self._request.settings)}", *self._left_out)
        return [Heading("Versions and settings"), *map(Paragraph, sentences)]

    def _documents(self) -> Iterator[tuple[str, Document, str]]:
        """Each text file's name, document and format. The overview comes last, so that its links lead somewhere."""
        for each in self._analyses:
            page = self._page(each, self._figures[each.folder])
            yield from ((f"{each.folder}/{name}", page, format) for format, name in documents.PAGE_FILES.items())
        for format in documents.OVERVIEW_FORMATS:
            yield documents.PAGE_FILES[format], self._overview(format), format

    def _figure_files(self) -> dict[str, bytes]:
        return {
            f"{name}/{figure.stem}.{suffix}": content
            for name, drawn in self._figures.items()
            for figure in drawn
            for suffix, content in (("svg", figure.svg), ("pdf", figure.pdf))
        }

    def _contents(self) -> Iterator[tuple[str, str | bytes]]:
        yield from self._figure_files().items()
        yield from ((name, render(document, format, FILE_WIDTH)) for name, document, format in self._documents())


def _text_files(folders: Iterable[str]) -> list[str]:
    inside = [f"{name}/{file}" for name in folders for file in documents.PAGE_FILES.values()]
    return inside + [documents.PAGE_FILES[format] for format in documents.OVERVIEW_FORMATS]


def _missing(module: str, extra: str, what: str) -> str:
    """A sentence on what is left out for want of an optional library, or nothing if it is there."""
    try:
        require(module, extra, what)
    except InputError:
        return f'{what} are left out. To have them, run this in the geicheck folder: pip install ".[{extra}]"'
    return ""
