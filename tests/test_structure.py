"""What docs/architecture.md promises of the code."""

import ast
import inspect
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import fastpie

ROOT = Path(__file__).parents[1]
MODULES = {f"fastpie.{name}": getattr(fastpie, name) for name in ("batch", "io", "opencv")}
MODULES["fastpie"] = fastpie
TABLE = re.findall(
    r"^\| [\w ]+ \| (`.*?`) \|", (ROOT / "docs/architecture.md").read_text().split("\n## ")[0], re.M
)
DEPTH = {name: depth for depth, cell in enumerate(TABLE) for name in re.findall(r"`(\w+)", cell)}


def imports(part):
    """The full names that a part of the package takes from the other parts."""
    for path in [*ROOT.glob(f"fastpie/{part}.py"), *ROOT.glob(f"fastpie/{part}/**/*.py")]:
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = []
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{alias.name}" for alias in node.names]
            elif isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "fastpie":
                names = [ast.unparse(node)]
            yield from (name for name in names if re.match(rf"fastpie\.(?!{part}\b)", name))


def public_functions():
    for module in MODULES.values():
        for value in (getattr(module, name) for name in module.__all__):
            members = vars(value).items() if inspect.isclass(value) else [("", value)]
            yield from (
                each for name, each in members if inspect.isfunction(each) and name[:1] != "_"
            )


def test_every_part_has_a_layer():
    parts = {path.stem for path in (ROOT / "fastpie").iterdir() if path.suffix in ("", ".py")}
    assert {part for part in parts if not part.startswith(("__", "."))} == set(DEPTH)


@pytest.mark.parametrize("part", DEPTH)
def test_imports_point_down(part):
    used = {name.split(".")[1] for name in imports(part)}
    assert [other for other in used if DEPTH.get(other, DEPTH["_clone"]) < DEPTH[part]] == []


def test_the_editor_uses_the_public_api_alone():
    public = {f"{home}.{name}" for home, module in MODULES.items() for name in module.__all__}
    used = set(imports("_editor"))
    assert "fastpie.seamless_clone" in used and used - public <= {"fastpie.__version__"}


@pytest.mark.parametrize("function", [*public_functions()], ids=lambda each: each.__qualname__)
def test_public_functions_document_their_parameters_and_result(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    section = re.search(r"^Parameters\n-+\n(.*?)(?=\n\n\w+\n---|\Z)", text, re.M | re.S)
    headings = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", section[1] if section else "", re.M)
    documented = {name for heading in headings for name in heading.split(", ")}
    assert documented == set(signature.parameters) - {"self"}
    assert ("Returns\n---" in text) == (signature.return_annotation is not None)
