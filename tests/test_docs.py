"""Each example in the README and the docs runs alone, and leaves no file in the checkout."""

import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import cv2
import pytest

import fastpie
from fastpie._cli import main
from fastpie._cli.arguments import make_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Those that need a display or a cluster, and one that compiles everything.
NOT_RUN = re.compile(r"^fastpie (edit|warmup)|--scheduler")


def blocks(page, language):
    """By line number."""
    text = page.read_text(encoding="utf-8")
    found = re.finditer(f"```{language}\n(.*?)```", text, re.DOTALL)
    return {text.count("\n", 0, block.start()) + 1: block[1] for block in found}


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("fastpie ") and not NOT_RUN.search(line)]


def examples(language, wanted=bool):
    return [
        pytest.param(page, block, id=f"{page.name}:{line}")
        for page in PAGES
        for line, block in blocks(page, language).items()
        if wanted(block)
    ]


class Checkout:
    """A folder with the sample images, beside another that stands for /tmp."""

    def __init__(self, folder):
        self.root, self.tmp = folder / "checkout", folder / "tmp"
        shutil.copytree(ROOT / "data", self.root / "data")
        self.tmp.mkdir()

    def localised(self, text):
        return text.replace("/tmp/", f"{self.tmp.as_posix()}/")

    def files(self):
        return {path: path.stat().st_mtime_ns for path in self.root.rglob("*") if path.is_file()}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    checkout = Checkout(tmp_path)
    monkeypatch.chdir(checkout.root)
    # An example replaces it, and later tests would compare the drop-in with itself.
    monkeypatch.setattr(cv2, "seamlessClone", cv2.seamlessClone)
    return checkout


@pytest.mark.parametrize(("page", "block"), examples("python"))
def test_python(page, block, checkout):
    lacks_torch = "import torch" in block and not importlib.util.find_spec("torch")
    if lacks_torch and not os.environ.get("FASTPIE_REQUIRE_TORCH"):
        pytest.skip("this example needs PyTorch")
    before, code = checkout.files(), checkout.localised(block)
    if "__main__" in block:  # It starts processes, which may have to import it.
        (script := checkout.tmp / "example.py").write_text(code, encoding="utf-8")
        path = os.pathsep.join(sys.path)
        subprocess.run([sys.executable, script], check=True, env=os.environ | {"PYTHONPATH": path})
    elif "# Gives an InputWarning" in block:
        with pytest.warns(fastpie.InputWarning):
            exec(code, {})
    else:
        with warnings.catch_warnings(action="error", category=UserWarning):
            exec(code, {})
    assert checkout.files() == before, "examples write to /tmp/"


@pytest.mark.parametrize(("page", "block"), examples("sh", commands))
def test_commands(page, block, checkout, capsys):
    for manifest in blocks(page, "csv").values():  # The reader is told to save it.
        Path("jobs.csv").write_text(checkout.localised(manifest), encoding="utf-8")
    before = checkout.files()
    for line in commands(checkout.localised(block)):
        assert main(shlex.split(line, comments=True)[1:]) == 0, line
        assert "warning" not in capsys.readouterr().err, line
    assert checkout.files() == before, "examples write to /tmp/"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_command_escapes_the_test(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\(([^)#:]+)[)#]", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert re.findall(r"^    fastpie .*", text, re.MULTILINE) == [], "put these in a ```sh block"


def anchors(page):
    """As GitHub and the site make them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8").lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_sections_find_their_heading(page):
    links = re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    lost = [(to, name) for to, name in links if name not in anchors(page.parent / (to or page))]
    assert lost == []


def test_the_reference_lists_every_public_call_and_class():
    """The site has a page for each name that is listed."""
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `(?:fastpie\.)?([\w.]+)` \|", text, re.MULTILINE))
    public = {
        f"{module.__name__}.{name}".removeprefix("fastpie.")
        for module in (fastpie, fastpie.batch, fastpie.comfyui, fastpie.io, fastpie.opencv)
        for name in module.__all__
        if callable(getattr(module, name))
    }
    assert listed - {"comfyui", "opencv"} == public


def test_the_page_on_the_command_lists_every_command():
    text = (ROOT / "docs/command.md").read_text(encoding="utf-8")
    (parsers,) = (each.choices for each in make_parser()._actions if each.dest == "command")
    assert parsers.keys() - set(re.findall(r"^\| `([\w-]+)", text, re.MULTILINE)) == set()


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    pictures = (path.relative_to(ROOT / "docs").as_posix() for path in ROOT.glob("docs/**/*.jpg"))
    assert [picture for picture in pictures if f"{picture})" not in text] == []
