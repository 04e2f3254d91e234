"""The examples in the README and the docs run."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from fastpie._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


# The gallery's calls are run by the script that writes it.
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p.stem != "gallery"], ids=lambda p: p.name
)
def test_python(page, in_a_copy):
    exec("\n".join(blocks(page, "python")), {})


@pytest.mark.parametrize(
    "line",
    [
        line
        for page in PAGES
        for line in "".join(blocks(page, "sh")).splitlines()
        if line.startswith("fastpie ") and "--scheduler" not in line and " edit " not in line
    ],
)
def test_commands(line, in_a_copy):
    assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
