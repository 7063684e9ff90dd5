"""The documents of a report: a page for each economy, and an overview of them all."""

from collections.abc import Sequence

from geicheck._referee import views
from geicheck._report import details, findings
from geicheck._report.comparison import beside_printed, comparison
from geicheck._report.study import Study
from geicheck._tables.model import Block, Bullets, Cell, Command, Figure, Heading, Link, Paragraph, Table

PAGE_FILES = {
    "markdown": "README.md",
    "html": "index.html",
    "latex": "report.tex",
    "csv": "report.csv",
    "text": "report.txt",
}
"""By format. A code host shows the first when a folder is opened, and a web server the second."""
OVERVIEW_FORMATS = ("markdown", "html")

_THE_PAPER = (
    "The paper is J. Deride, Solving equilibrium problems in economies with financial markets, home production, "
    "and retention, arXiv:2308.05849v2."
)


def page(study: Study, figures: Sequence[Figure]) -> list[Block]:
    economy = study.economy
    blocks: list[Block] = [
        Paragraph(" ".join([findings.verdict(study), *findings.proofs(study)])),
        Paragraph(" ".join([views.description(economy).text, *economy.notes])),
    ]
    said = [findings.about_published(study, source) for source in study.published]
    said += map(findings.about_candidate, study.candidates)
    blocks += [Bullets(said)] if said else []
    blocks += [Heading("Comparison"), comparison(economy, "Allocations, markets and prices", study.columns)]
    blocks += details.prices(study)
    for each in study.equilibria:
        blocks += each.not_unique.blocks(f"{each.name}: " * (len(study.equilibria) > 1))
    blocks += [*details.state_prices(study), *details.payoffs(study), details.errors(study)]
    printed = [table for source in study.sources for table in beside_printed(economy, source)]
    blocks += [Heading("Printed and recomputed values"), *printed] if printed else []
    blocks += [Heading("Figures"), *figures] if figures else []
    return blocks + _citations([study])


def overview(studies: Sequence[Study], command: str, link_to: str | None) -> list[Block]:
    """`link_to` is the format in which each economy's name leads to its page, if there are files."""
    blocks: list[Block] = [*map(Paragraph, findings.opening(studies))]
    said = [sentence for study in studies for sentence in findings.exceptions(study)]
    blocks += [Bullets(said)] if said else []
    if command:
        blocks += [Paragraph("Every number here is computed. This command regenerates the report:"), Command(command)]
    blocks += [Heading("Economies"), _contents(studies, link_to)]
    for study in studies:
        blocks += _corrected(study)
    return blocks + _citations(studies)


def _citations(studies: Sequence[Study]) -> list[Block]:
    cited = [
        f"{study.folder}, " * (len(studies) > 1) + f"{source.name}: {source.published.source}."
        for study in studies
        for source in study.published
        if source.published
    ]
    return [Heading("Sources"), Bullets(cited)] if cited else []


def _contents(studies: Sequence[Study], link_to: str | None) -> Table:
    rows: list[list[Cell]] = []
    for study in studies:
        proved = sum(equilibrium.proved for equilibrium in study.equilibria)
        name = Link(study.folder, f"{study.folder}/{PAGE_FILES[link_to]}") if link_to else study.folder
        found = f"{len(study.equilibria)} found, {proved} proved" if study.equilibria else "none found"
        rows.append([name, study.economy.name, study.check.verdict, found])
    note = "Each folder holds its report as Markdown, HTML, LaTeX, CSV and text." if link_to else ""
    return Table("", ["economy", "name", "the two methods", "equilibria"], rows, note=note)


def _corrected(study: Study) -> list[Block]:
    """A published table of allocations and market balances, recomputed, and set beside the equilibrium."""
    tabled = [source for source in study.published if source.published and source.published.excess_supply]
    if not (tabled and study.equilibria):
        return []
    blocks = [source.numbers for source in tabled] + [equilibrium.numbers for equilibrium in study.equilibria]

    title = f"{study.folder}: the sources recomputed from their printed prices, and the equilibrium"
    return [Heading("The paper's Table 1, corrected"), Paragraph(_THE_PAPER), comparison(study.economy, title, blocks)]
