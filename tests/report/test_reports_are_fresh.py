"""The numbers and words in reports/ are those that the code gives today.

Each number must lie between the two renderings of a fresh one nudged down and up, so that noise in the last bit
cannot flip a digit. Whatever an equilibrium leaves open is skipped, as are versions and the figures' curves.
"""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import geicheck
from geicheck._pictures import svg_and_pdf
from geicheck._tables import layout
from geicheck._tables.model import Number, Table
from geicheck._tables.render import FILE_WIDTH, render

REPORTS = Path(__file__).parents[2] / "reports"
REMEDY = "reports/ is stale: run `geicheck report --out reports`"
METHODS = ("walrasian", "mcp")
NOISE = 1e-7
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(svg_and_pdf, "_save", lambda *arguments: b"")
        return geicheck.report(out=tmp_path_factory.mktemp("fresh") / "reports")


def edited(document, edit):
    """The document with `edit(number, names)` for each number, where names describe its table, group and column."""

    def table(block):
        rows, header = [], block.header
        for index, row in enumerate(block.rows):
            header = row if index in block.subheaders else header
            columns = zip(row, layout.group_labels(block), header, strict=True)
            rows.append(
                [
                    edit(cell, (block.title, group, name)) if isinstance(cell, Number) else cell
                    for cell, group, name in columns
                ]
            )
        return replace(block, rows=rows)

    return replace(document, blocks=[table(each) if isinstance(each, Table) else each for each in document.blocks])


def nudged(document, sign):
    def nudge(cell, names):
        return replace(cell, value=cell.value + sign * NOISE * max(1, abs(cell.value)))

    return edited(document, nudge)


def with_other_choices(document, plans_not_unique):
    """The methods' σ and p̃ changed, and the plans too if the equilibrium leaves them open."""

    def change(cell, names):
        title, group, name = names
        own_sigma = (group.startswith(METHODS) and name == "p̃") or ("σ" in title and name.startswith(METHODS))
        is_open = own_sigma or (
            plans_not_unique and title.startswith("Allocations") and name not in ("ES", "p̃", "EC", "q")
        )
        return replace(cell, value=cell.value + (0.01 if cell.value >= 0 else -0.01)) if is_open else cell

    return edited(document, change)


def read(text):
    """A file's words, and its numbers."""
    text = re.sub(r'"data:[^"]*"', "", text.partition("Versions and settings")[0])
    text = re.sub(r"\\times10\^\{(-?\d+)\}", r"e\1", text)
    return re.findall(r"[^\s\-]+", NUMBER.sub(" ", text)), [float(each) for each in NUMBER.findall(text)]


def differences(stored, document, format, plans_not_unique=False):
    versions = (document, nudged(document, -1), nudged(document, 1), with_other_choices(document, plans_not_unique))
    (words, now), (_, lows), (_, highs), (_, others) = (read(render(each, format, FILE_WIDTH)) for each in versions)
    stored_words, numbers = read(stored)
    if stored_words != words or len(numbers) != len(now):
        return [next(((old, new) for old, new in zip(stored_words, words, strict=False) if old != new), "length")]
    entries = zip(numbers, now, lows, highs, others, strict=True)
    return [(old, new) for old, new, low, high, other in entries if other == new and not low <= old <= high]


def test_reports_holds_just_the_files_of_a_fresh_report(fresh):
    written = {path.relative_to(fresh._request.out) for path in fresh.files}
    assert {path.relative_to(REPORTS) for path in REPORTS.rglob("*") if path.is_file()} == written, REMEDY


def test_every_file_says_what_a_fresh_one_would(fresh):
    plans_not_unique = {
        analysis.folder for analysis in fresh._analyses if any(each.plans_not_unique for each in analysis.equilibria)
    }
    for name, document, format in fresh._documents():
        stored = (REPORTS / name).read_text(encoding="utf-8")
        assert not differences(stored, document, format, name.split("/")[0] in plans_not_unique), f"{name}: {REMEDY}"


@pytest.mark.parametrize(("old", "new"), [("10.96191", "10.96192"), ("8.65%", "8.66%"), ("(proved)", "")])
def test_one_stale_digit_or_word_is_noticed(fresh, old, new):
    document = fresh._overview("markdown")
    text = render(document, "markdown")
    assert not differences(text, document, "markdown")
    assert differences(text.replace(old, new, 1), document, "markdown")


@pytest.mark.parametrize("format", ["markdown", "csv"])
def test_another_sigma_and_noise_are_not(fresh, format):
    document = fresh._page(fresh._analyses[0], [])
    other = edited(with_other_choices(document, False), lambda cell, _: replace(cell, value=cell.value + 1e-10))
    assert render(other, format) != render(document, format)
    assert not differences(render(other, format), document, format)


def test_the_overview_opens_with_the_findings_and_its_links_lead_somewhere(fresh):
    out = fresh._request.out
    text = (out / "README.md").read_text(encoding="utf-8")
    opening = text.partition("## ")[0]
    assert "7.18% is 8.65%" in opening
    assert "only a pseudo-equilibrium" in opening
    assert "\ngeicheck report --out reports\n" in opening
    assert str(out.parent) not in text
    for page in out.rglob("README.md"):
        targets = re.findall(r"\]\((.*?)\)", page.read_text(encoding="utf-8"))
        assert targets and all((page.parent / target).is_file() for target in targets)
