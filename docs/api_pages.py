"""A Sphinx extension: a page for each name in reference.md, and a link to it wherever it is named.

The pages are written to api/, which git ignores. The Markdown needs no markup for the links, so it
reads the same outside the site.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import fastpie

DOCS, PACKAGE = Path(__file__).parent, Path(fastpie.__file__).parent
# Elsewhere, these words mean a field of a report or an ordinary verb.
ONLY_IN_FULL = {"error", "run", "opencv", "comfyui"}
# There, a plain word such as `heal` is the command and not the function.
ON_COMMANDS = {"command", "manifests"}


def listed() -> Iterator[tuple[str, str]]:
    """Each full name, with the sentence of its section that links to the guides."""
    for section in (DOCS / "reference.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        guides = section.split("\n\n")[1].replace("](", "](../")
        for name in re.findall(r"^\| `([\w.]+)` \|", section, re.MULTILINE):
            yield "fastpie." + name.removeprefix("fastpie."), guides


GUIDES = dict(listed())
FULL_NAMES = {
    spelling: name
    for name in GUIDES
    for spelling in (name, name.removeprefix("fastpie."), name.rpartition(".")[2])
    if spelling not in ONLY_IN_FULL
}


def directives(name: str) -> Iterator[str]:
    member, (module, _, short) = pkgutil.resolve_name(name), name.rpartition(".")
    if inspect.ismodule(member):
        yield f".. automodule:: {name}"
        for each in member.__all__:
            if not callable(value := getattr(member, each)):
                yield f".. py:data:: {each}" + f"\n   :value: {value}" * isinstance(value, int)
        return
    yield f".. currentmodule:: {module}"
    if not inspect.isclass(member):
        yield f".. autofunction:: {short}"
    elif issubclass(member, Exception):
        yield f".. autoexception:: {short}\n   :members:\n   :show-inheritance:"
    else:
        yield f".. autoclass:: {short}\n   :members:"


def write_pages(app: Sphinx) -> None:
    (folder := DOCS / "api").mkdir(exist_ok=True)
    for old in folder.glob("*.md"):
        old.unlink()
    for name, guides in GUIDES.items():
        body = "\n\n".join(directives(name))
        page = f"# {name.removeprefix('fastpie.')}\n\n{guides}\n\n```{{eval-rst}}\n{body}\n```\n"
        (folder / f"{name}.md").write_text(page, encoding="utf-8")


def list_pages(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference":
        pages = [f"api/{name}" for name in GUIDES]
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def _is_inside(node: Any, *kinds: type) -> bool:
    return node is not None and (isinstance(node, kinds) or _is_inside(node.parent, *kinds))


def link_names(app: Sphinx, tree: nodes.document) -> None:
    for literal in list(tree.findall(nodes.literal)):
        word = literal.astext()
        name = None if word.isalpha() and app.env.docname in ON_COMMANDS else FULL_NAMES.get(word)
        if name and not _is_inside(literal, nodes.reference, addnodes.pending_xref, nodes.title):
            link = addnodes.pending_xref(
                refdomain="py", reftype="obj", reftarget=name, refwarn=True
            )
            literal.replace_self(link)
            link += literal


def home_of(app: Sphinx, module: str, member: str) -> str | None:
    """For source links. Public classes give the public module as theirs, which has no code."""
    name = member.partition(".")[0]
    for path in Path(pkgutil.resolve_name(module).__file__).parent.rglob("*.py"):
        if re.search(rf"^class {name}\b", path.read_text(encoding="utf-8"), re.MULTILINE):
            home = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
            if pkgutil.resolve_name(f"{home}:{name}") is pkgutil.resolve_name(f"{module}:{name}"):
                return home
    return None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    app.connect("doctree-read", link_names)
    app.connect("viewcode-follow-imported", home_of)
    return {"parallel_read_safe": True}
