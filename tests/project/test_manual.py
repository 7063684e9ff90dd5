"""Every command and snippet in the README and the docs runs, page by page, in an empty folder."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from docs.notebook import notebook
from geicheck._files.economies import bundled_names
from geicheck._files.published import reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "reference_data" / "README.md"]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# These install the project and run these very tests, so `.ci/run` runs them.
INSTALLS = "python3 -m venv "
# Fuzzing imports the page's own solver, and workers remember their folder.
NEEDS_A_SHELL = re.compile(r"[>|&$]| fuzz |--jobs|--scheduler")

# Reads blocks from standard input, one a line, and answers each, so that they share a namespace.
INTERPRETER = """
import ast, contextlib, io, sys
namespace = {"__name__": "__main__"}
for line in sys.stdin:
    with contextlib.redirect_stdout(io.StringIO()):
        exec(ast.literal_eval(line), namespace)
    print("done", flush=True)
"""


def run_commands(block, cli):
    """Plain calls of geicheck run in this process, which saves its start-up. The rest go to a shell."""
    for command in block.replace("\\\n", " ").splitlines():
        if command.strip() and not command.startswith(INSTALLS):
            wanted = re.search(r"# exit (\d)$", command)
            if command.startswith("geicheck ") and not NEEDS_A_SHELL.search(command):
                status, *output = cli(*shlex.split(command, comments=True)[1:])
            else:
                ended = subprocess.run(command, shell=True, capture_output=True, text=True)
                status, output = ended.returncode, [ended.stdout, ended.stderr]
            assert status == (int(wanted[1]) if wanted else 0), "\n".join([command, *output])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_examples_run(page, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", INTERPRETER], cwd=tmp_path, text=True, **pipes) as python:
        for name, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
            assert language in {"sh", "python", "text", "math", "toml", "json", "csv", "yaml"}, block
            if name:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(block, encoding="utf-8")
            elif language == "sh":
                run_commands(block, cli)
            elif language == "python":
                print(ascii(block), file=python.stdin, flush=True)
                assert python.stdout.readline() == "done\n", block


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_gallery_lists_every_bundled_economy_under_its_group():
    sections = (ROOT / "reference_data" / "README.md").read_text(encoding="utf-8").split("\n## ")
    for name in bundled_names():
        record = reference(name)
        section = next(each for each in sections if each.startswith(record.group))
        assert f"(economies/{name}.toml) | {record.description} |" in section
    assert f"[{len(bundled_names())} classic economies]" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_notebook_is_the_tutorial():
    assert (ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8") == notebook(), "run docs/notebook.py"


def test_the_output_in_the_readme_is_real(cli):
    """Rounding noise and timings differ from one machine to the next, and "…" stands for lines left out."""

    def steady_lines(text):
        return [" ".join(re.sub(r"\d\.\de[-+]\d\d", "#", line).split()) for line in text.splitlines()]

    blocks = BLOCK.findall((ROOT / "README.md").read_text(encoding="utf-8"))
    shown = next(block for _, language, block in blocks if language == "text")
    printed = " ".join(steady_lines(cli("check", "bde")[1]))
    assert [line for line in steady_lines(shown) if line != "…" and line not in printed] == []
