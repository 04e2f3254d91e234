"""The site that `make docs` builds: the pages in the README's order, and the API reference."""

import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from sphinx.application import Sphinx

import fastpie

project, release = "fastpie", fastpie.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", "fastpie", False
myst_heading_anchors = 3
suppress_warnings = ["misc.highlighting_failure"]  # Pygments knows no CSV.
default_role = "py:obj"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # Some share an entry.
toc_object_entries_show_parents = "hide"


def reference(module: ModuleType) -> Iterator[str]:
    """Functions first, then classes, then the modules that `__all__` lists."""
    title, members = module.__name__, {name: getattr(module, name) for name in module.__all__}
    yield f"{title}\n{'-' * len(title)}\n\n.. automodule:: {title}"
    for name, member in sorted(members.items(), key=lambda item: isinstance(item[1], type)):
        if isinstance(member, type):
            kind = "exception" if issubclass(member, Exception) else "class"
            yield f".. auto{kind}:: {name}\n   :members:\n   :show-inheritance:"
        elif callable(member):
            yield f".. autofunction:: {name}"
        elif not isinstance(member, ModuleType):
            yield f".. py:data:: {name}\n   :value: {member!r}"
    for member in members.values():
        if isinstance(member, ModuleType):
            yield from reference(member)


def contents(pages: set[str]) -> str:
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[.+?\]\(docs/(\S+?)\.md\)", readme, re.MULTILINE)
    ordered = [*listed, *sorted(pages - set(listed))]
    entries = ["Recipes <self>" if page == "index" else page for page in ordered]
    return "\n".join(["```{toctree}", ":hidden:", *entries, "```"])


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + contents(app.env.found_docs)
    elif page == "reference":
        source[0] += "\n" + "\n\n".join(reference(fastpie))


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
