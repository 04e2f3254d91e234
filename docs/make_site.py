"""MkDocs hooks: a page of reference for each public module, and the pages in the README's order."""

import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import fastpie

README = Path(__file__).parents[1] / "README.md"


def references(module: ModuleType) -> Iterator[tuple[str, str]]:
    """The name and the page of a module, and of each module in its `__all__`."""
    members = {name: getattr(module, name) for name in module.__all__}
    parts = [f"# {module.__name__}", module.__doc__ or ""]
    for name in sorted(members, key=lambda name: isinstance(members[name], type)):
        if callable(members[name]):
            parts.append(f"::: {module.__name__}.{name}")
        elif not isinstance(members[name], ModuleType):
            parts.append(f"- `{name} = {members[name]!r}`")
    yield module.__name__, "\n\n".join(parts)
    for member in members.values():
        if isinstance(member, ModuleType):
            yield from references(member)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    listed = re.findall(r"^\| \[(.+?)\]\(docs/(\S+?)\)", README.read_text("utf-8"), re.MULTILINE)
    others = {page.src_uri for page in files.documentation_pages()} - {path for _, path in listed}
    reference = []
    for name, page in references(fastpie):
        files.append(File.generated(config, f"reference/{name}.md", content=page))
        reference.append({name: f"reference/{name}.md"})
    pages = [{title: path} for title, path in listed]
    config.nav = [*pages, *sorted(others), {"API reference": reference}]
    return files
