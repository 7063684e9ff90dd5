"""Tables of an economy in CSV files beside it."""

import os

import jsonschema
import pytest

import geicheck
from geicheck._files.writing import to_toml
from geicheck._parsing.schema import full_schema
from tests.core.economies import problems, small

ENDOWMENT = [[1, 0.1], [1234.5, 2], [3, 1.234], [4, 5]]
NODES = ("today", "boom", "normal", "slump")
PLAIN = "1,0.1\n1234.5,2\n3,1.234\n4,5\n"
LABELLED = "".join(f"{node},{line}\n" for node, line in zip(NODES, PLAIN.split(), strict=True))


@pytest.fixture
def load(tmp_path):
    (folder := tmp_path / "model").mkdir()

    def load(data, **files):
        for name, content in files.items():
            (folder / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (folder / "economy.toml").write_text(to_toml(data))
        return geicheck.load(folder / "economy.toml")

    return load


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        LABELLED,
        f"grain,wine\n{PLAIN}".encode("utf-16"),
        f"Endowments, in tonnes\n\nNode,Grain,Wine\n{LABELLED},,\n",
        "# from numpy\n" + PLAIN.replace(",", "\t"),
        "wine;note;node;grain\r\n5;;slump;4\r\n0,1;guessed;today;1\r\n2;;boom;1.234,5\r\n1,234;;normal;3\r\n",
        ",grain,wine\n" + "".join(f"{row},{line}\n" for row, line in enumerate(PLAIN.split())),
        f'"grain","wine"\n{LABELLED}',
        PLAIN.replace("0.1", "1/10"),
    ],
)
def test_a_table_is_read_as_people_save_it(load, content):
    assert load(small({"endowment": "e.csv"}), e=content) == geicheck.load(small({"endowment": ENDOWMENT}))


def test_one_file_gives_many_tables_and_what_is_saved_does_without_it(load, tmp_path):
    def column(title):
        return {"file": "all.csv", "column": title}

    data = {
        "goods": ["c"],
        "states": "all.csv",
        "parents": "all.csv",
        "probabilities": column("chance"),
        "contracts": [{"name": "stock", "delivery": column("stock")}],
        "agents": [
            {"name": "A", "endowment": "e.csv", "utility": {"formula": "a * log(c)", "parameters": {"a": "e.csv"}}}
        ],
    }
    jsonschema.validate(data, full_schema())
    long = "0.12345678901234567890123"
    economy = load(data, all=f"state,parent,chance,stock\n1,today,1/3,-1\n2,today,2/3,{long}\n", e="c\n1,5\n2\n3,25\n")
    assert economy.to_dict()["contracts"][0]["delivery"] == [[-1], [long]]
    assert (economy.states, economy.probabilities.tolist()) == (("1", "2"), [1 / 3, 2 / 3])
    assert economy.agents[0].utility.parameters["a"].tolist() == economy.endowments.ravel().tolist() == [1.5, 2, 3.25]
    geicheck.save(economy, tmp_path / "elsewhere.json")
    assert geicheck.load(tmp_path / "elsewhere.json") == economy


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN[6:], "expected 4 rows (one per node, today first), found 3"),
        ("9,9\n" + PLAIN, "found 5"),
        (f"grain,beer\n{PLAIN}", "no column 'wine'"),
        (PLAIN.replace("4,5", "4,five"), "line 4, column 2: expected a number"),
        (PLAIN.replace("3,1.234", "3"), "line 3 has 1 cell"),
        (PLAIN.replace("3,1.234", "3,-1"), "found -1.0 at node 'normal', good 'wine'"),
        (LABELLED.replace("boom", "bloom"), "has no node 'boom'"),
        ("1;1\n1;1\n1;1.234\n1;1\n", "could be 1.234 or 1234"),
        ("grain,wine\n", "expected rows of numbers"),
    ],
)
def test_a_wrong_table_is_named_with_the_cause(load, content, words):
    with pytest.raises(geicheck.InputError, match=r"endowment: 'e\.csv': ") as caught:
        load(small({"endowment": "e.csv"}), e=content)
    assert words in str(caught.value)


def test_no_path_leads_out_of_the_folder(load, tmp_path):
    (outside := tmp_path / "outside.csv").write_text(PLAIN)
    names = ["../outside.csv", r"..\outside.csv", str(outside), "C:/outside.csv"]
    if os.name == "posix":
        (tmp_path / "model" / "link.csv").symlink_to(outside)
        names.append("link.csv")
    for name in names:
        with pytest.raises(geicheck.InputError, match="leads outside the economy's folder"):
            load(small({"endowment": name}))
    with pytest.raises(geicheck.InputError, match="no such file"):
        load(small({"endowment": "absent.csv"}))
    (tmp_path / "model" / "data").mkdir()
    outside.rename(tmp_path / "model" / "data" / "e.csv")
    assert load(small({"endowment": "data/e.csv"})).endowments[0].tolist() == ENDOWMENT


def test_every_row_under_the_header_is_a_state(load):
    economy = load(small(states="s.csv", parents="s.csv"), s="My tree\nstate,parent\nup,today\n# 2,up\n3,up\n")
    assert (economy.states, economy.parents.tolist()) == (("up", "# 2", "3"), [-1, 0, 1, 1])


def test_a_dict_names_no_file():
    [problem] = problems(small({"endowment": "e.csv"}))
    assert "Only an economy's file can name a CSV file" in problem
