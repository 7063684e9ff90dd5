import csv
import json
import shlex
import sys
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

import geicheck
from geicheck._cli.main import main
from geicheck._planted import plant
from geicheck._report.folder import folder_names
from tests.hostile import Page, compile_latex

MAIN_TABLE = "Allocations, markets and prices"
NAMES = ["R&D_50%", "<b>", "=1+1", "a|b", "$x$", "_小麦"]
TEXT_FILES = {"README.md", "index.html", "report.tex", "report.csv", "report.txt"}


@pytest.fixture
def bare(monkeypatch):
    """An installation without the extras for figures and proofs, which is also quicker."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "flint", None)


@pytest.fixture(scope="module")
def solved():
    return geicheck.solve("bde", "mcp")


@pytest.fixture(scope="module")
def hostile(tmp_path_factory, solved):
    """The folder of a report in which everything has an awkward name."""
    root = tmp_path_factory.mktemp("hostile")
    data = geicheck.load("bde").to_dict() | {"name": "../<b>&$x$", "goods": NAMES[:2], "states": NAMES[3:]}
    data["agents"][0]["name"] = data["contracts"][0]["name"] = NAMES[2]
    data["agents"][0]["utility"]["bliss"] = 5.8
    (root / "my economy.json").write_text(json.dumps(data))
    (root / "a=b.json").write_text(json.dumps({"p": solved.p.tolist(), "q": solved.q.tolist()}))
    arguments = [str(root / "my economy.json"), "--out", str(root / "out"), f"--candidate==$y$={root / 'a=b.json'}"]
    assert main(["report", *arguments]) == 0
    return root / "out" / "my-economy"


def test_a_user_s_economy_gets_every_format_and_figure(hostile):
    figures = {f"{stem}.{suffix}" for stem in ("iterations", "errors", "distances") for suffix in ("svg", "pdf")}
    assert {path.name for path in hostile.iterdir()} >= TEXT_FILES | figures


def test_names_stay_text_in_every_file(hostile):
    def read(name):
        return (hostile / name).read_text(encoding="utf-8")

    pages = [Page(read("index.html")), Page(MarkdownIt().enable("table").render(read("README.md")))]
    drawings = [ElementTree.fromstring(read(name)) for name in ("iterations.svg", "distances.svg")]
    fields = [field for row in csv.reader(read("report.csv").splitlines()) for field in row]
    for name in [*NAMES, "=$y$"]:
        assert name in read("report.txt")
        assert all(name in "".join(page.texts) and "b" not in page.tags for page in pages)
        assert any(name in field for field in fields)
        assert name == "=1+1" or name in "".join(text for drawing in drawings for text in drawing.itertext())
    assert not any(field.startswith("=") for field in fields)


def test_the_latex_compiles_with_its_figures(hostile):
    assert "distances.pdf" in compile_latex(hostile / "report.tex")


def test_the_command_to_regenerate_is_quoted_and_has_no_absolute_path(hostile):
    (line,) = [each for each in (hostile.parent / "README.md").read_text("utf-8").splitlines() if "--out" in each]
    assert shlex.split(line) == ["geicheck", "report", "my economy.json", "--out", "out", "--candidate==$y$=a=b.json"]


def test_without_the_extras_it_says_what_is_left_out(bare, tmp_path, capsys):
    assert main(["report", "xu-arrow", "--out", str(tmp_path), "--format", "json"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["economies"][0]["equilibria"] == [{"name": "equilibrium", "proved": False}]
    assert {path.name for path in (tmp_path / "xu-arrow").iterdir()} == TEXT_FILES
    page = (tmp_path / "xu-arrow" / "index.html").read_text(encoding="utf-8")
    for text in (page, output.err):
        assert "Proofs are left out" in text and "Figures are left out" in text
    assert "(proved)" not in page


def test_a_failure_is_shown_as_one(tmp_path):
    made = geicheck.report("schmedders-bad-prices", tmp_path, max_iterations=1, max_restarts=0)
    assert set(made.to_frames()[MAIN_TABLE].columns.get_level_values(0)) == {"walrasian (failed)", "mcp (failed)"}
    assert made.to_dict()["economies"][0]["equilibria"] == []
    assert "No equilibrium was found" in str(made)
    assert all(path.is_file() for path in made.files)


def test_a_pseudo_equilibrium_has_transfers_and_no_portfolios():
    frames = geicheck.report("schmedders-bad-prices", max_restarts=1).to_frames()
    assert frames["Transfers per head that no portfolio delivers"].loc["A"].tolist() == pytest.approx([1.5, 1, 0.5])
    contracts = frames[f"{MAIN_TABLE} (2)"]["mcp (pseudo-equilibrium)"]
    assert contracts["q"].tolist() == pytest.approx([1, 1])
    assert contracts[["A", "B"]].isna().all(axis=None)


def test_each_source_is_measured_from_its_own_equilibrium():
    (economy,) = geicheck.report("kehoe", candidates={"mine": {"p": [[1, 7.85]]}}).to_dict()["economies"]
    assert [each["proved"] for each in economy["equilibria"]] == [True] * 3
    assert max(source["distance"]["p"] for source in economy["sources"]) < 1e-3


def test_a_candidate_s_misprint_is_marked(bare, solved):
    agents = [
        {"consumption": plan.consumption.round(3), "portfolio": plan.portfolio.round(3)} for plan in solved.agents
    ]
    agents[1]["consumption"][2, 1] += 0.02
    agents[1]["consumption"] = agents[1]["consumption"].round(3)
    rounded = {"p": solved.p.round(4), "q": solved.q.round(4), "agents": agents}
    made = geicheck.report("bde", candidates={"rounded": rounded, "exact": solved})
    findings = {source["name"]: source["finding"] for source in made.to_dict()["economies"][0]["sources"]}
    assert (findings["rounded"], findings["exact"]) == ("not-equilibrium", "equilibrium")
    assert [word for word in str(made).split() if word.endswith("*") and word != "*"] == ["1.011*"]


def test_only_digits_that_are_the_equilibrium_s_are_marked_as_proved():
    text = str(geicheck.report("xu-arrow", candidates={"mine": {"p": [[1]] * 3, "q": [0.8090, 0.3203]}}))
    assert "0.8090†" in text
    assert "0.3203 " in text and "0.3203†" not in text


def test_prices_with_an_arbitrage_get_no_demands(bare, solved):
    made = geicheck.report("bde", candidates={"mine": {"p": solved.p, "q": [0.9, 0.95]}})
    frames = made.to_frames()
    assert "mine" not in frames[MAIN_TABLE]
    assert frames["Spot prices, contract prices and the interest rate"].loc["q: forward", "mine"] == 0.95
    assert "arbitrage" in made._analyses[0].candidates[0].message


def test_retention_and_production_have_rows_of_their_own(bare):
    economy, truth = plant("mixed", 0, 2, 2, 3, 2)
    frames = geicheck.report(economy, candidates={"truth": truth}).to_frames()
    sections = {frame.index.name: frame["truth"] for title, frame in frames.items() if title.startswith(MAIN_TABLE)}
    for plan in truth.plans:
        assert sections["production"][plan.name].dropna().tolist() == plan.activities.tolist()
        assert sections["storage (retention)"][plan.name].sum() == pytest.approx(plan.retention.sum())


def test_goods_in_millions_and_millionths_keep_their_digits():
    data = geicheck.load("kehoe").to_dict()
    for agent, shares in zip(data["agents"], ([0.25, 0.75], [0.5, 0.5]), strict=True):
        agent.update(endowment=[[1e6, 1e-6]], utility={"shares": shares})
    text = str(geicheck.report(geicheck.Economy.from_dict(data)))
    # The price is 1e12 × 5/3, so the first agent consumes 2/3 million and 1.2 millionths.
    assert all(text.count(number) >= 3 for number in ("666666.67", "1.200e-06", "1.6667e+12"))


def test_a_user_s_own_file_is_never_replaced(tmp_path, capsys):
    (tmp_path / "README.md").write_text("My notes on geicheck.")
    assert main(["report", "kehoe", "--out", str(tmp_path)]) == 2
    assert "README.md: exists and is not part of a report" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["My notes on geicheck."]


def test_an_older_report_is_replaced_figures_and_all(tmp_path):
    for seed in (0, 7):
        geicheck.report("xu-arrow", tmp_path, seed=seed)
    assert "xu-arrow --out" in (text := (tmp_path / "README.md").read_text("utf-8")) and "--seed=7" in text


def test_folder_names_are_safe_and_distinct():
    names = ["A b", "a-B", "a-b-2", "../..", "小麦", "Ibáñez", "CON", "x" * 300]
    assert folder_names(names) == ["a-b", "a-b-2", "a-b-2-2", "economy", "economy-2", "ibanez", "con-2", "x" * 60]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bde", "--candidate", "prices.json"], "NAME=FILE"),
        (["bde", "--candidate", "a=x.json", "--candidate", "a=y.json"], "twice"),
        (["bde", "--candidate", "a=missing.json"], "missing.json"),
        (["bde", "--candidate", "DW=taken"], "report's own"),
        (["bde", "kehoe", "--candidate", "a=x.json"], "exactly one"),
        (["--candidate", "a=x.json"], "exactly one"),
        (["nowhere"], "nowhere"),
        (["bde", "--out", "taken"], "needs a folder"),
    ],
)
def test_a_wrong_call_names_its_cause_and_writes_nothing(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    assert main(["report", "--out", "out", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_formulas_and_firms_are_shown_as_text(bare, tmp_path):
    good, formula = "<b>$x$", "log(`<b>$x$`) + a * log(time)"
    data = {
        "goods": ["time", good],
        "firms": [{"name": "mill", "output": good, "formula": "sqrt(time)", "owners": {"A": 1}}],
        "agents": [{"name": "A", "endowment": [24, 0], "utility": {"formula": formula, "parameters": {"a": 1}}}],
    }
    made = geicheck.report(geicheck.Economy.from_dict(data), tmp_path)
    folder = tmp_path / made.to_dict()["economies"][0]["folder"]
    markdown = MarkdownIt().enable("table").render((folder / "README.md").read_text("utf-8"))
    for page in (Page((folder / "index.html").read_text("utf-8")), Page(markdown)):
        assert f"A has the utility {formula}, where a = 1" in "".join(page.texts)
        assert "b" not in page.tags and "code" not in page.tags
    assert made.to_frames()["Firms: profit, output (+) and inputs (−)"].loc["mill", "profit"] == pytest.approx(8)
