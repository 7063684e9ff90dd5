"""The documents of a report: a page for each economy, and an overview of them all."""

from collections.abc import Sequence

from geicheck._core.economy import Economy
from geicheck._referee import tables as result_tables
from geicheck._referee.asset_markets import binding_limits
from geicheck._report import findings, formulas, tables
from geicheck._report.analysis import Analysis
from geicheck._report.equilibria import Equilibrium
from geicheck._report.table_one import beside_printed, comparison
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


def _opening(analysis: Analysis) -> list[Block]:
    economy = analysis.economy
    blocks: list[Block] = [
        Paragraph(" ".join([findings.verdict(analysis), *findings.proofs(analysis)])),
        Paragraph(" ".join([result_tables.description(economy).text, *economy.notes])),
    ]
    blocks += formulas.blocks(economy)
    sentences = [findings.about_published(analysis, source) for source in analysis.published]
    sentences += map(findings.about_candidate, analysis.candidates)
    return [*blocks, Bullets(sentences)] if sentences else blocks


def summary(analysis: Analysis) -> list[Block]:
    best, blocks = analysis.check._best, _opening(analysis)
    if best.status == "equilibrium":
        blocks += result_tables.overview(best.economy, best._candidate, best._not_unique, best._binding_limits)
    return [*blocks, tables.errors(analysis), Paragraph("--verbose shows the comparison, and --out writes it.")]


def page(analysis: Analysis, figures: Sequence[Figure]) -> list[Block]:
    economy, blocks = analysis.economy, _opening(analysis)
    for each in analysis.equilibria:
        if found := _in_detail(economy, each):
            blocks += [Heading("The equilibrium" if len(analysis.equilibria) == 1 else each.name.capitalize()), *found]
    blocks += [Heading("Comparison"), comparison(economy, "Allocations, markets and prices", analysis.columns)]
    blocks += tables.prices(analysis)
    for each in analysis.equilibria:
        blocks += each.not_unique.blocks(f"{each.name}: " * (len(analysis.equilibria) > 1))
    blocks += [*tables.state_prices(analysis), *tables.payoffs(analysis), tables.errors(analysis)]
    printed = [table for source in analysis.sources for table in beside_printed(economy, source)]
    blocks += [Heading("Printed and recomputed values"), *printed] if printed else []
    blocks += [Heading("Figures"), *figures] if figures else []
    return blocks + _citations([analysis])


def _in_detail(economy: Economy, equilibrium: Equilibrium) -> list[Table]:
    """What the comparison has no place for."""
    point, marks = equilibrium.point, equilibrium.not_unique
    return [
        *result_tables.by_date(economy, point),
        *result_tables.returns(economy, point, marks),
        *result_tables.binding_limits(economy, binding_limits(economy, point), marks),
        *result_tables.firms(economy, point, marks),
        *(result_tables.trades(economy, point, marks) if economy.tree.depth > 1 else []),
    ]


def overview(analyses: Sequence[Analysis], command: str, link_to: str | None) -> list[Block]:
    """`link_to` is the format in which each economy's name leads to its page, if there are files."""
    blocks: list[Block] = [*map(Paragraph, findings.opening(analyses))]
    sentences = [sentence for analysis in analyses for sentence in findings.exceptions(analysis)]
    blocks += [Bullets(sentences)] if sentences else []
    if command:
        blocks += [Paragraph("Every number here is computed. This command regenerates the report:"), Command(command)]
    blocks += [Heading("Economies"), _contents(analyses, link_to)]
    for analysis in analyses:
        blocks += _corrected(analysis)
    return blocks + _citations(analyses)


def _citations(analyses: Sequence[Analysis]) -> list[Block]:
    cited = [
        f"{analysis.folder}, " * (len(analyses) > 1) + f"{source.name}: {source.published.source}."
        for analysis in analyses
        for source in analysis.published
        if source.published
    ]
    return [Heading("Sources"), Bullets(cited)] if cited else []


def _contents(analyses: Sequence[Analysis], link_to: str | None) -> Table:
    rows: list[list[Cell]] = []
    for analysis in analyses:
        proved = sum(equilibrium.proved for equilibrium in analysis.equilibria)
        name = Link(analysis.folder, f"{analysis.folder}/{PAGE_FILES[link_to]}") if link_to else analysis.folder
        found = f"{len(analysis.equilibria)} found, {proved} proved" if analysis.equilibria else "none found"
        rows.append([name, analysis.economy.name, analysis.check.verdict, found])
    note = "Each folder holds its report as Markdown, HTML, LaTeX, CSV and text." if link_to else ""
    return Table("", ["economy", "name", "the two methods", "equilibria"], rows, note=note)


def _corrected(analysis: Analysis) -> list[Block]:
    """A published table of allocations and market balances, recomputed, and set beside the equilibrium."""
    with_allocations = [source for source in analysis.published if source.published and source.published.excess_supply]
    if not (with_allocations and analysis.equilibria):
        return []
    blocks = [source.column for source in with_allocations] + [
        equilibrium.column for equilibrium in analysis.equilibria
    ]

    title = f"{analysis.folder}: the sources recomputed from their printed prices, and the equilibrium"
    return [
        Heading("The paper's Table 1, corrected"),
        Paragraph(_THE_PAPER),
        comparison(analysis.economy, title, blocks),
    ]
