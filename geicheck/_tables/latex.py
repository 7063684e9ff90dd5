"""A document as a LaTeX article with booktabs tables, each of which can be pasted into a paper."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from geicheck._tables import layout
from geicheck._tables.cells import digits, is_numeral, mark, plain
from geicheck._tables.model import (
    Block,
    Bullets,
    Cell,
    Command,
    Document,
    Figure,
    Heading,
    Number,
    Paragraph,
    Table,
)
from geicheck._tables.tex_characters import GLYPH_MACRO, escape

# What fits across the page, in characters, once a table has shrunk as far as stays legible.
_PAGE_WIDTH = 135
# What fits down a page, with room for the title and the note.
_PAGE_ROWS = 48

_PREAMBLE = rf"""\documentclass[10pt]{{article}}
\usepackage[a4paper,margin=2cm]{{geometry}}
\usepackage{{array,booktabs,graphicx}}
{GLYPH_MACRO}
% Shrinks what is wider than the line, and leaves the rest as it is.
\providecommand{{\fitwidth}}[1]{{\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{#1}}}}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{1ex}}
\setlength{{\tabcolsep}}{{4pt}}
\raggedright
\raggedbottom
\begin{{document}}"""


def to_latex(document: Document) -> str:
    parts = [_PREAMBLE]
    if document.title:
        parts.append(rf"{{\Large\bfseries {escape(document.title)}\par}}")
    parts += [part for block in document.blocks for part in _block(block)]
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _block(block: Block) -> list[str]:
    match block:
        case Heading(text):
            return [rf"\subsection*{{{escape(text)}}}"]
        case Paragraph(text):
            return [escape(text)]
        case Bullets(items):
            lines = [r"\begin{itemize}", *(rf"\item {escape(item)}" for item in items), r"\end{itemize}"]
            return ["\n".join(lines)] if items else []
        case Command(text):
            return [rf"\fitwidth{{\texttt{{{escape(text)}}}}}"]
        case Figure():
            image = rf"\includegraphics[width=\linewidth]{{{block.stem}.pdf}}"
            return [_unbroken(block.title, image, block.note)]
        case Table():
            parts = [page for panel in layout.panels(block, _PAGE_WIDTH) for page in _pages(panel)]
            return [
                _unbroken("" if index else block.title, _tabular(part), block.note * (part is parts[-1]))
                for index, part in enumerate(parts)
            ]


def _unbroken(title: str, content: str, note: str) -> str:
    """A box that keeps a title and a note on the page of what they describe."""
    lines = [r"\medskip\begin{minipage}{\linewidth}"]
    if title:
        lines.append(rf"\textbf{{{escape(title)}}}\par\smallskip")
    lines.append(content)
    if note:
        lines.append(rf"\par\smallskip{{\footnotesize\raggedright {escape(note)}\par}}")
    return "\n".join([*lines, r"\end{minipage}"])


def _pages(table: Table) -> Iterator[Table]:
    if len(table.rows) <= _PAGE_ROWS:
        yield table
        return
    for section in layout.sections(table):
        for start in range(0, len(section.rows), _PAGE_ROWS):
            yield replace(section, rows=section.rows[start : start + _PAGE_ROWS])


def _tabular(table: Table) -> str:
    lines = [rf"\fitwidth{{\small\begin{{tabular}}{{{_columns(table)}}}", r"\toprule"]
    if table.groups:
        lines += _group_lines(table)
    if any(table.header):
        lines += [_header(table.header), r"\midrule"]
    for index, row in enumerate(table.rows):
        if index in table.subheaders:
            lines += [r"\midrule", _header(row), r"\midrule"]
        else:
            lines.append(" & ".join(map(_cell, row)) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}"])


def _columns(table: Table) -> str:
    needed, fitted = layout.column_widths(table), layout.fitted_widths(table, _PAGE_WIDTH)
    return "".join(
        # A character of prose is about an ex wide.
        "r" if numeric else "l" if room == full else rf">{{\raggedright\arraybackslash}}p{{{room}ex}}"
        for numeric, full, room in zip(layout.numeric_columns(table), needed, fitted, strict=True)
    )


def _group_lines(table: Table) -> list[str]:
    spans = layout.spans(table)
    labels = (rf"\multicolumn{{{len(columns)}}}{{c}}{{{escape(label)}}}" for label, columns in spans)
    rules = (rf"\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}" for label, columns in spans if label)
    return [" & ".join(labels) + r" \\", "".join(rules)]


def _header(row: Sequence[Cell]) -> str:
    return " & ".join(escape(plain(cell)) for cell in row) + r" \\"


def _cell(cell: Cell) -> str:
    if not isinstance(cell, Number):
        return escape(plain(cell))
    text = digits(cell)
    mantissa, _, exponent = text.partition("e")
    if is_numeral(text):
        text = rf"${mantissa}\times10^{{{int(exponent)}}}$" if exponent else f"${text}$"
    else:
        text = escape(text)
    # A mark takes no room, so that the digits of a column stay in line.
    return rf"{text}\rlap{{{escape(mark(cell))}}}" if cell.mark else text
