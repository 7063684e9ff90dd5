import json
import unicodedata
from fractions import Fraction

import pytest

from geicheck._core.economy import Economy
from geicheck._files.economies import bundled_names, bundled_path, load
from geicheck._files.writing import save, to_json, to_toml
from geicheck._parsing import exact_economy
from geicheck._parsing.limits import MAX_FILE_BYTES, MAX_FILE_LISTS, MAX_FILE_VALUES
from geicheck._support.errors import InputError
from tests.core.economies import full, small

ACCENTED = full() | {"name": "Économie", "goods": ["blé", "café"]}
WRITERS = {".toml": to_toml, ".json": to_json}


@pytest.fixture
def load_content(tmp_path):
    def from_content(content, suffix=".toml"):
        path = tmp_path / f"mine{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path)

    return from_content


SAVED_AS = {
    **{
        f"{encoding}{' marked' * len(mark)}": lambda text, encoding=encoding, mark=mark: (mark + text).encode(encoding)
        for encoding in ("utf-8", "utf-16-le", "utf-16-be")
        for mark in ("", "\ufeff")
    },
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "a stray byte": lambda text: text.encode().replace("É".encode(), b"\xc9"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "ctrl-z": lambda text: text + "\x1a",
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "key case": lambda text: text.replace("endowment", "ENDOWMENT").replace("name", "Name").replace("sep", "Sep"),
    "curly quotes": lambda text: text.replace('"Ann"', "\xa0“Ann”"),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("how", SAVED_AS)
def test_however_it_was_saved_it_is_the_same_economy(load_content, suffix, how):
    economy = load_content(SAVED_AS[how](WRITERS[suffix](ACCENTED)), suffix)
    assert economy.to_dict() == ACCENTED


@pytest.mark.parametrize(
    ("encoding", "goods"),
    [
        ("cp1252", ["Größe", "£"]),
        ("cp1250", ["Łódź", "zboże"]),
        ("cp1251", ["Пшеница", "вино"]),
        ("cp1253", ["σιτάρι", "κρασί"]),
        ("cp932", ["表", "ワイン"]),
        ("cp936", ["小麦", "葡萄酒"]),
        ("cp936", ["脊便繁憨", "café"]),
        ("cp949", ["쌀", "포도주"]),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_stated(load_content, encoding, goods):
    economy = load_content(to_toml(small(goods=goods)).encode(encoding))
    assert list(economy.goods) == goods
    [note] = economy.notes
    assert encoding in note
    assert goods[0] in note


def test_matlab_may_drop_axes_of_length_one_and_leave_fields_empty(load_content):
    matlab = """{"format": 1.0, "goods": "grain", "states": ["up", "down"], "storage": [0.9, 0.8],
      "contracts": {"name": "bond", "delivery": 1, "issuing_cost": 0.1},
      "agents": {"name": "Ann", "endowment": [1, 2, 3], "beliefs": [], "discount": null,
                 "utility": {"shares": 1, "bliss": [], "risk_aversion": [2]}}}"""
    assert load_content(matlab, ".json").to_dict() == {
        "format": 1,
        "name": "mine",
        "goods": ["grain"],
        "states": ["up", "down"],
        "storage": [[[0.9]], [[0.8]]],
        "contracts": [{"name": "bond", "delivery": [1], "issuing_cost": [0.1]}],
        "agents": [{"name": "Ann", "endowment": [[1], [2], [3]], "utility": {"shares": [1], "risk_aversion": 2}}],
    }


@pytest.mark.parametrize("suffix", WRITERS)
def test_saving_loses_nothing(tmp_path, load_content, suffix):
    digits = "0.95000000000000000000000000001"
    awkward = ['a "b", [\n  c,\n]', "\\ \x7f 👩 \u2028,"]
    economy = load_content(to_toml(full() | {"goods": awkward}).replace("0.95", digits))
    save(economy, tmp_path / f"saved{suffix}")
    again = load(tmp_path / f"saved{suffix}")
    assert (again, again.to_dict(), list(again.goods)) == (economy, economy.to_dict(), awkward)
    assert exact_economy(again).agents[0].discount == Fraction(digits)


@pytest.mark.parametrize("suffix", ["", ".txt", ".JSON"])
def test_json_is_recognised_whatever_the_suffix(load_content, suffix):
    assert load_content(json.dumps(full()), suffix) == Economy.from_dict(full())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        (b"\x89PNG\0\0\x01", "binary data"),
        ("goods = []".encode("utf-16")[:-1], "damaged UTF-16"),
        ("probabilities = [1/3]", 'Put a fraction in quotes: "1/3"'),
        ("storage = [.5]", "a digit on both sides"),
        ("storage = [1 0; 0 1]", "Put commas between numbers"),
        ("\n\ndiscount = 0,95", "line 3"),
        ('{"goods": ["a"],}', "trailing commas"),
        ('{"agents": [{"name": "Ann", "count": 1, "count": 2}]}', "duplicate key 'count' of 'Ann'"),
        (to_toml(small({"count": 7.5})).replace("7.5", "1e999999999"), "agent 'Ann': count"),
        (to_json(small({"count": 7.5})).replace("7.5", "NaN"), "found nan"),
        ("x = 1e" + "9" * 30, "too large"),
        ("x = " + "9" * 5000, "too long"),
        ("x = " + "[" * 40 + "]" * 40, "nested too deeply"),
        ("x = " + "[" * 100_000, "nested too deeply"),
        ('{"x":' * 100_000, "nested too deeply"),
        ("a." * 100_000 + "a = 1", "nested too deeply"),
        ("x = [" + "1," * (MAX_FILE_VALUES + 1), "too large"),
        ("x = [" + "[]," * MAX_FILE_LISTS, "too large"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_wrong_file_is_named_with_the_cause(load_content, content, words):
    with pytest.raises(InputError, match=r"mine\.toml: ") as caught:
        load_content(content)
    assert words in str(caught.value)


def test_a_file_above_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.toml").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="512 MiB"):
        load(tmp_path / "big.toml")


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("kehoa", "Did you mean 'kehoe'"),
        ("mine", r"Did you mean 'mine\.toml'"),
        (".", "cannot be read"),
        ("no/such.toml", "cannot be read"),
        ("x" * 5000, "no such file"),
        ("", "expected a file's path"),
        (None, "expected a file's path"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_there_gets_advice(tmp_path, monkeypatch, source, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").touch()
    with pytest.raises(InputError, match=words):
        load(source)


def test_a_file_comes_before_a_bundled_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bde").write_text(to_toml(full()))
    (tmp_path / "kehoe").mkdir()
    assert load("bde").name == "full"
    assert load("kehoe") == load(bundled_path("kehoe"))


def test_bundled_economies_load_without_remark():
    assert "bde" in bundled_names()
    assert [load(name).notes for name in bundled_names()] == [()] * len(bundled_names())
