"""Writes the tutorial as a notebook: `python docs/notebook.py`."""

import json
import re
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parent
CODE = re.compile(r"^```(python|sh)\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
# A notebook makes its own output and figures.
SHOWN = re.compile(r"^```text\n.*?^```$|^!\[[^\n]*", re.MULTILINE | re.DOTALL)
EQUATION = re.compile(r"^```math\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def notebook() -> str:
    page = EQUATION.sub(r"$$\n\1$$", SHOWN.sub("", (DOCS / "tutorial.md").read_text(encoding="utf-8")))
    first, *rest = CODE.split(page)
    cells: list[dict[str, Any]] = [{"cell_type": "markdown", "source": first.strip()}]
    for language, code, text in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        source = code if language == "python" else f"!{code}"
        cells.append({"cell_type": "code", "source": source, "execution_count": None, "outputs": []})
        cells.append({"cell_type": "markdown", "source": text.strip()})
    cells = [cell | {"metadata": {}, "source": cell["source"].splitlines(True)} for cell in cells if cell["source"]]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    content = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    (DOCS / "tutorial.ipynb").write_text(notebook(), encoding="utf-8")
