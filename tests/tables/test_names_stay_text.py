import csv
import io

import pytest
from markdown_it import MarkdownIt

from geicheck._tables.model import Bullets, Command, Document, Heading, Link, Number, Paragraph, Table
from geicheck._tables.render import FORMATS, render
from geicheck._tables.tex_characters import escape
from tests.hostile import NAMES, Page, compile_latex

LINE_OPENERS = ["- a", "1. a", "2) a", "# a", "> a", "+ a", "---", "===", "```", "&amp;", "~~a~~", "@a"]
PLACES = 11


def everywhere(name):
    """A document with `name` in each of its PLACES."""
    table = Table(name, ["", name], [[name, Number(1.0)], [Link(name, "a b.md"), None]], [("", 1), (name, 1)], name)
    return Document(name, [Heading(name), Paragraph(name), Bullets([name]), table, Command(name)])


@pytest.mark.parametrize("name", NAMES)
def test_in_the_terminal(name):
    assert render(everywhere(name), "text").count(name) == PLACES


@pytest.mark.parametrize("name", [*NAMES, "</title><script>", '" onload="x'])
def test_in_a_web_page(name):
    page = Page(render(everywhere(name), "html"))
    assert page.texts.count(name) == PLACES + 1  # Also in the window's title.
    assert page.tags == Page(render(everywhere("plain"), "html")).tags


@pytest.mark.parametrize("name", NAMES + LINE_OPENERS)
def test_in_markdown(name):
    def drawn(name):
        return Page(MarkdownIt().enable(["table", "strikethrough"]).render(render(everywhere(name), "markdown")))

    assert [text.strip() for text in drawn(name).texts].count(name) == PLACES
    assert drawn(name).tags == drawn("plain").tags


def test_markdown_opens_no_formula_or_emoji():
    assert render(Document("", [Paragraph("$x$ :smile:")]), "markdown") == "\\$x\\$ \\:smile:\n"


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =1", "＝1", "-1+1"])
def test_csv_defuses_formulas(name):
    fields = [field for row in csv.reader(io.StringIO(render(everywhere(name), "csv"))) for field in row]
    assert fields.count(f"'{name}") == PLACES
    assert name not in fields


@pytest.mark.parametrize("name", ["a,b", 'a"b', "a;=1", "小麦", "-1.5"])
def test_csv_keeps_other_text(name):
    fields = [field for row in csv.reader(io.StringIO(render(everywhere(name), "csv"))) for field in row]
    assert fields.count(name) == PLACES


@pytest.mark.parametrize("format", FORMATS)
def test_control_characters_are_spelt_out(format):
    text = render(everywhere("a\x1b[2J\r\n\t\x9b\u202e\u2028\ud800b"), format)
    assert text.replace("\n", "").isprintable()
    assert text.count("x1b") >= PLACES


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("R&D_50%", r"R\&D\_50\%"),
        ("$x$", r"\$x\$"),
        ("<b>", r"\textless{}b\textgreater{}"),
        ("σ p̃ σ̃", r"$\sigma$ \~{p} $\tilde{\sigma}$"),
        ("Ibáñez", r"Ib\'{a}\~{n}ez"),
        ("a---b", "a-{}-{}-b"),
        ("米", r"\glyph{米}{7C73}"),
    ],
)
def test_latex_spelling(text, latex):
    assert escape(text) == latex


def test_latex_compiles_with_any_script(tmp_path):
    letters = [chr(code) for code in [*range(0x530), *range(0x2000, 0x2070), 0x1EBF, 0x2713, 0x1F33E]]
    blocks = [block for name in NAMES for block in everywhere(name).blocks]
    path = tmp_path / "names.tex"
    path.write_text(render(Document("σ", [*blocks, Paragraph(" ".join(letters))]), "latex"), encoding="utf-8")
    assert "Output written" in compile_latex(path)
