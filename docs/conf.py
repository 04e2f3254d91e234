"""The site that `make docs` builds: the Markdown pages, and one more for each public name."""

import sys
from pathlib import Path

from sphinx.application import Sphinx

import fastpie

sys.path.insert(0, str(Path(__file__).parent))

project, release = "fastpie", fastpie.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "api_pages",
]
html_theme, html_title, html_show_copyright = "furo", "fastpie", False
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_copy_source = html_domain_indices = False
myst_heading_anchors = 3
suppress_warnings = ["misc.highlighting_failure"]  # Pygments knows no CSV.
smartquotes_action = "D"  # Dashes only: quotes in docstrings are Python's.
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # Some share an entry.
toc_object_entries_show_parents = "hide"

# The sidebar. It stands here so that index.md also reads well as plain Markdown.
CONTENTS = {
    "Guides": "insert colour paste-back remove fill mosaics edits fields looks-wrong gallery",
    "Many images": "video pipelines batch",
    "Other ways in": "editor command opencv",
    "Reference": "reference cloning mosaic-rules errors files manifests start-up",
    "Inside": "performance method architecture",
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        for caption, pages in CONTENTS.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"]
            source[0] += "\n".join(lines) + "\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
