"""The .nl file and its names."""

import pytest

from geicheck import Economy, _mcp, _planted, load, save
from tests.edges.builders import agent, economy
from tests.hostile import NAMES
from tests.mcp.nl_files import steepest_slope


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("family", ["incomplete", "mixed", "kinked", "mixed-markets", "tree-mixed"])
def test_the_file_is_square_and_each_row_and_column_has_a_name(family, tmp_path):
    size = _mcp.export(_planted.plant(family, 0)[0], tmp_path / "model.nl")
    sizes, counts = (line.split() for line in lines(tmp_path / "model.nl")[1:3])
    variables, rows, objectives, _, equations = map(int, sizes[:5])
    assert (variables, rows, objectives) == (size, size, 0)
    assert equations + int(counts[2]) + int(counts[3]) == size
    assert len(set(lines(tmp_path / "model.row"))) == len(set(lines(tmp_path / "model.col"))) == size


@pytest.mark.parametrize("name", ["retention", "retention-revised", "retention-joint", "production", "mixed"])
def test_the_start_is_interior_so_its_jacobian_is_moderate(name, tmp_path):
    _mcp.export(_planted.plant(name, 0)[0] if name in _planted.FAMILIES else load(name), tmp_path / "model.nl")
    assert steepest_slope((tmp_path / "model.nl").read_text()) < 1e3


def test_the_start_is_interior_where_a_good_exists_only_if_it_is_made(tmp_path):
    farmer = agent([1, 0], activities=[{"name": "farm", "input": [1], "output": [2]}])
    _mcp.export(economy(farmer), tmp_path / "model.nl")
    assert steepest_slope((tmp_path / "model.nl").read_text()) < 1e3


def test_the_header_gives_the_bytes_of_the_longest_names(tmp_path):
    agents = [{"name": "小麦" * 9, "endowment": [1], "utility": {"shares": [1]}}]
    _mcp.export(Economy.from_dict({"goods": ["wheat"], "agents": agents}), tmp_path / "m.nl")
    longest = [max(len(name.encode()) for name in lines(tmp_path / file)) for file in ("m.row", "m.col")]
    assert lines(tmp_path / "m.nl")[8].split()[:2] == [str(length) for length in longest]


def test_each_complementarity_row_points_at_the_column_of_the_same_index(tmp_path):
    _mcp.export(load("bde"), tmp_path / "bde.nl")
    text, rows, columns = (lines(tmp_path / f"bde.{suffix}") for suffix in ("nl", "row", "col"))
    ranges = [line.split() for line in text[text.index("r") + 1 : text.index("b")]]
    pairs = {row: columns[int(entry[2]) - 1] for row, entry in zip(rows, ranges, strict=True) if entry[0] == "5"}
    assert len(pairs) == 8
    assert all(row == f"optimal_{column}.c" for row, column in pairs.items())


def test_users_names_stay_on_their_line_and_out_of_the_nl_file(tmp_path):
    names = [*NAMES, "two\nlines", "a,b]"]
    agents = [{"name": name, "endowment": [1], "utility": {"shares": [1]}} for name in names]
    size = _mcp.export(Economy.from_dict({"name": "x\ny", "goods": ["小麦"], "agents": agents}), tmp_path / "m.nl")
    assert len(lines(tmp_path / "m.col")) == len(lines(tmp_path / "m.row")) == size
    assert "log_multiplier[小麦,today]" in lines(tmp_path / "m.col")
    assert (tmp_path / "m.nl").read_bytes().isascii()


def test_the_command_writes_three_files_and_says_so(cli, tmp_path):
    status, out, err = cli("export", "bde", "--out", tmp_path / "bde.nl")
    assert (status, out) == (0, "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bde.col", "bde.nl", "bde.row"]
    assert "bde.row" in err


@pytest.mark.parametrize(("out", "cause"), [("mine.toml", "ends in .nl"), ("missing/bde.nl", "no folder")])
def test_a_wrong_destination_is_refused_and_nothing_is_lost(cli, tmp_path, out, cause):
    save(load("bde"), tmp_path / "mine.toml")
    status, _, err = cli("export", tmp_path / "mine.toml", "--out", tmp_path / out)
    assert status == 2
    assert cause in err
    assert load(tmp_path / "mine.toml") == load("bde")
