"""Builds the manual as a site: `sphinx-build -W -c docs . build/site`, from the top of a clone.

The README is the front page, and its table of pages gives the order of the others.
"""

import re
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

from geicheck import __version__

project, release = "geicheck", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "docs", "docs/*.md", "docs/*.rst", "reference_data", "reference_data/README.md"]

myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_class_signature = "separated"

html_theme, html_title = "furo", "geicheck"
html_show_copyright = html_show_sourcelink = html_copy_source = False
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_math_renderer = "mathml"


def _typeset(translator: Any, node: nodes.Element) -> None:
    """As MathML, which browsers set without a script or a network."""
    # The converter knows `aligned` only under the name of its displayed form.
    source = node.astext().replace("{aligned}", "{align*}")
    translator.body.append(f'<div class="math-wrapper">{convert(source, display="block")}</div>')
    raise nodes.SkipNode


def _prepare_page(app: Any, name: str, source: list[str]) -> None:
    # The reports are HTML pages already, and are copied into the site.
    source[0] = re.sub(r"\[([^]]+)\]\((\.\./reports)/README\.md\)", r'<a href="\2/index.html">\1</a>', source[0])
    if name == root_doc:
        pages = dict.fromkeys(re.findall(r"\]\(([^)#]+)\.(?:md|rst)\)", source[0].partition("## Manual")[2]))
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _copy_pages(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir) / f"{root_doc}.html", Path(app.outdir) / "index.html")
        shutil.copytree(Path(app.srcdir) / "reports", Path(app.outdir) / "reports", dirs_exist_ok=True)


def setup(app: Any) -> None:
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("source-read", _prepare_page)
    app.connect("build-finished", _copy_pages)
