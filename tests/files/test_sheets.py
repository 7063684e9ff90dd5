import csv
import datetime
import io
import itertools
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from geicheck._core.economy import Economy
from geicheck._files.candidates import read_claim
from geicheck._files.templates import SUFFIXES, template
from geicheck._parsing.limits import MAX_WORKBOOK_BYTES
from geicheck._support.errors import InputError
from tests.core.economies import full
from tests.files.candidates import ECONOMY, PORTFOLIOS, ROWS, P, Q, as_csv, as_workbook, saved

HEADER, *BODY = ROWS
COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]
NUMERIC = [HEADER, *([*row[:4], float(row[4])] for row in BODY)]


@pytest.fixture
def read(tmp_path):
    def from_content(content, suffix=".csv", economy=ECONOMY):
        path = tmp_path / f"mine{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_claim(economy, path)

    return from_content


LAYOUTS = {
    "plain": ROWS,
    "title and gaps": [["Table 1; my prices, draft"], [], HEADER, [""] * 5, *BODY, [], ["Source: me"]],
    "reordered rows": [HEADER, *BODY[::-1]],
    "reordered columns": [row[::-1] for row in ROWS],
    "case and spaces": [[f" {cell.upper()} " for cell in row] for row in ROWS],
    "index and notes": [["", *HEADER, "note"], *(["7", *row, "checked"] for row in BODY)],
    "pasted twice": ROWS + ROWS,
    "unfilled rows": [*ROWS, ["consumption", "Ann", "up", "grain", ""]],
    "decimal commas": COMMAS,
    "thousands": [[cell.replace("1234,", "1.234,") for cell in row] for row in COMMAS],
    "minus signs": [[cell.replace("-", "−") for cell in row] for row in ROWS],
}
FILES = {
    **{
        f"{layout} {delimiter!r}": as_csv(rows, delimiter)
        for (layout, rows), delimiter in itertools.product(LAYOUTS.items(), ",;\t")
    },
    **{f"{layout} xlsx": saved(as_workbook(rows)) for layout, rows in LAYOUTS.items()},
    "numeric xlsx": saved(as_workbook(NUMERIC)),
    "utf-16": as_csv(ROWS, "\t").encode("utf-16"),
    "excel's sep line": "sep=;\n" + as_csv(COMMAS, ";"),
}


@pytest.mark.parametrize("how", FILES)
def test_however_a_sheet_was_saved_it_holds_the_same_numbers(read, how):
    claim = read(FILES[how])
    assert (claim.candidate.p.tolist(), claim.candidate.q.tolist()) == (P, Q)
    assert claim.portfolios[:, 0].tolist() == PORTFOLIOS


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman"])
def test_the_economys_names_reveal_the_code_page(read, encoding):
    assert read(as_csv(ROWS[:9]).encode(encoding)).candidate.p.tolist() == P


def test_printed_digits_come_from_the_text_or_the_cells_format(read):
    assert read(as_csv(COMMAS, ";")).printed["q"].steps.tolist() == [1e-3, 1e-3]
    book = as_workbook(NUMERIC)
    book.worksheets[1]["E8"].number_format, book.worksheets[1]["E9"].number_format = "0.00000", "0.0"
    printed = read(saved(book), ".xlsx").printed["q"]
    assert (printed.values.tolist(), printed.steps.tolist()) == (Q, [1e-5, 1e-3])


def with_last(value):
    return [*ROWS[:-1], [*ROWS[-1][:4], value]]


def bomb():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_WORKBOOK_BYTES + 1))
    return content.getvalue()


REFUSED = [
    ("1,0.75\n1,0.5\n", "geicheck template"),
    (as_csv(ROWS[:2] + ROWS[3:]), "no value for p of node 'today', item 'café'"),
    (as_csv([*ROWS, ["q", "", "", "bond", "0.8"]]), "row 14: q of item 'bond' is 0.8 here, but 0.750 in row 8"),
    (as_csv([*ROWS, ["q", "", "", "bnod", "0.8"]]), "Did you mean 'bond'?"),
    (as_csv([*ROWS, ["q", "Ann", "", "bond", "0.750"]]), "expected no agent for q"),
    (as_csv(ROWS[:9]) + "portfolio,Ann,bond,1.5", "row 10: expected no node"),
    (as_csv(ROWS[:8]) + "q,,,forward,1,125", "row 9: has more cells than the header"),
    (as_csv([[*HEADER, "note"], *BODY[:7]]) + "q,,,forward,1,125", "row 9: has more cells than the header"),
    (as_csv([*COMMAS[:8], ROWS[8]], ";"), "'1.125' could be 1.125 or 1125"),
    (as_csv([*ROWS[:8], COMMAS[8]]), "'1,125' could be 1125 or 1.125"),
    (as_csv(with_last("#DIV/0!")), "row 13: expected a number"),
    (as_csv([[*row, row[-1]] for row in ROWS]), "one column called 'value'"),
    (saved(as_workbook(with_last("=1+1"))), "found '=1+1'"),
    (saved(as_workbook(with_last(datetime.date(2020, 1, 3)))), "found '2020-01-03"),
    (saved(as_workbook(ROWS, ROWS)), "expected one sheet"),
    (saved(as_workbook(ROWS))[:-100], "not a readable .xlsx"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls workbook"),
    (bomb(), "when unpacked"),
]


@pytest.mark.parametrize(("content", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_wrong_or_ambiguous_sheet_is_refused_with_its_cause(read, content, words):
    with pytest.raises(InputError, match=r"mine\.csv: ") as caught:
        read(content)
    assert words in str(caught.value)


AWKWARD = Economy.from_dict(full() | {"goods": ["=1+1", 'R&D, "50%"; é'], "states": ["1", "@up", "-x"]})


def filled(suffix):
    """The template, with 1, 2, 3 and so on in its blanks."""
    content, numbers = template(AWKWARD, suffix), itertools.count(1)
    if suffix == ".csv":
        header, *rows = csv.reader(io.StringIO(content))
        assert not any(cell.startswith(("=", "@", "-")) for row in rows for cell in row)
        return as_csv([header, *([*row[:4], next(numbers)] for row in rows)])
    if suffix == ".xlsx":
        book = openpyxl.load_workbook(io.BytesIO(content))
        for row in book.active.iter_rows(min_row=2):
            assert all(cell.data_type != "f" for cell in row)
            row[4].value = next(numbers)
        return saved(book)
    return re.sub(r'(?<=[\[ ])""(?=[,\]])', lambda _: str(next(numbers)), content)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_filled_template_reads_back_in_order(read, suffix):
    claim = read(filled(suffix), suffix, AWKWARD)
    tables = [claim.printed[key].values for key in ("p", "q", "p_tilde")]
    for plan in claim.candidate.plans:
        tables += [plan.consumption, plan.retention, plan.activities, plan.portfolio]
    assert np.concatenate(tables, axis=None).tolist() == list(range(1, 56))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_blank_template_lacks_only_prices(read, suffix):
    with pytest.raises(InputError) as caught:
        read(template(AWKWARD, suffix), suffix, AWKWARD)
    [problem] = caught.value.problems
    assert "expected prices" in problem
