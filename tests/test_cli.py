import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie._cli import main

from . import reference
from .scenes import picture, zoo

SOURCE, TARGET = picture((21, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK = zoo((21, 26))["blob"]
CLONE = ["clone", "source.png", "target.png", "-o", "out.png"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, array in (("source", SOURCE), ("target", TARGET), ("mask", MASK)):
        Image.fromarray(array).save(f"{name}.png")
    fastpie.seamless_clone(SOURCE, TARGET)  # So that no notice of compiling is counted below.


def written():
    return np.array(Image.open("out.png"))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--offset -5 12.0", {"offset": (-5, 12)}),
        ("--center 17 25 --mode mixed", {"offset": (7, 12), "mode": "mixed"}),
        ("--monochrome --falloff 4.5", {"monochrome": True, "falloff": 4.5}),
        ("--solver direct --tol 1e-4 --workers 1", {}),
    ],
)
def test_clone(flags, options):
    assert main([*CLONE, "-m", "mask.png", *flags.split()]) == 0
    reference.assert_meets(written(), reference.clone(SOURCE, TARGET, MASK, **options))


def test_polygon():
    assert main([*CLONE, "--polygon", "-2,3 -2,20.5 15,20.5 15,3", "--offset", "5", "5"]) == 0
    mask = np.zeros_like(MASK)
    mask[:16, 3:21] = True
    reference.assert_meets(written(), reference.clone(SOURCE, TARGET, mask, (5, 5)))


def test_invert_mask():
    assert main([*CLONE, "-m", "mask.png", "--invert-mask", "--offset", "5", "5"]) == 0
    reference.assert_meets(written(), reference.clone(SOURCE, TARGET, ~MASK, (5, 5)))
    assert main(["fill", "source.png", "-o", "out.png", "-m", "mask.png", "--invert-mask"]) == 0
    assert np.array_equal(written(), fastpie.solve_poisson(SOURCE, ~MASK))


def test_grey_source_with_alpha():
    Image.fromarray(np.dstack([SOURCE[..., 0], np.uint8(255) * MASK])).save("source.png")
    assert main(CLONE) == 0
    reference.assert_meets(written(), reference.clone(SOURCE[..., 0], TARGET, MASK, opaque=MASK))


@pytest.mark.parametrize(
    ("command", "function", "options"),
    [
        ("fill -m mask.png", "solve_poisson", {}),
        ("recolor -m mask.png --gains 2 1 -0.5", "color_change", {"gains": (2, 1, -0.5)}),
        ("decolorize -m mask.png --solver sor", "decolorize", {"solver": "sor"}),
        ("flatten -m mask.png --edges mask.png", "flatten_texture", {"edges": MASK}),
        (
            "flatten -m mask.png --sigma 2 --high-threshold 1",
            "flatten_texture",
            {"sigma": 2, "high_threshold": 1},
        ),
        (
            "relight -m mask.png --strength 0.5 --scale 1",
            "illumination_change",
            {"strength": 0.5, "scale": 1},
        ),
        ("tile", "seamless_tile", {}),
    ],
)
def test_edits_give_the_librarys_picture(command, function, options):
    name, *flags = command.split()
    assert main([name, "source.png", "-o", "out.png", *flags]) == 0
    arguments = (SOURCE, MASK) if flags else (SOURCE,)
    assert np.array_equal(written(), getattr(fastpie, function)(*arguments, **options))


def test_a_warning_is_one_line(capsys):
    assert main([*CLONE, "--offset", "99", "0"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("fastpie: warning:") and "outside the target" in line
    assert np.array_equal(written(), TARGET)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([], 2, "COMMAND"),
        (CLONE[:3], 2, "--output"),
        (["fill", "source.png", "-o", "out.png"], 2, "--mask"),
        ([*CLONE, "--mode", "blend"], 2, "blend"),
        ([*CLONE, "--offset", "1.5", "2"], 2, "whole number"),
        ([*CLONE, "--offset", "1", "2", "--center", "1", "2"], 2, "not allowed"),
        ([*CLONE, "-m", "mask.png", "--polygon", "0,0 0,5 5,0"], 2, "not allowed"),
        ([*CLONE, "--polygon", "0,0 5,5"], 2, "three or more"),
        ([*CLONE, "--invert-mask"], 2, "needs --mask or --polygon"),
        ([*CLONE, "--tol", "nan"], 2, "--tol"),
        ([*CLONE, "--workers", "0"], 2, "--workers"),
        ([*CLONE, "-m", "no\nmask.png"], 1, "no mask.png"),
        ([*CLONE, "-m", __file__], 1, "test_cli.py"),
        (["clone", "target.png", "target.png", "-m", "mask.png", "-o", "out.png"], 1, "(21, 26)"),
        ([*CLONE, "-o", "nowhere/out.png"], 1, "no folder 'nowhere'"),
        ([*CLONE, "-o", "out.xyz"], 1, ".png"),
    ],
)
def test_failure_is_one_line(arguments, code, message, capsys):
    Path("out.png").write_text("earlier")
    assert main(arguments) == code
    output, error = capsys.readouterr()
    assert output == "" and error.count("\n") == 1 and message in error
    assert Path("out.png").read_text() == "earlier"


def test_as_a_module_it_says_that_it_compiles(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    # A clone that misses its target compiles only what reads the mask, which is quick.
    command = [sys.executable, "-m", "fastpie", *CLONE, "-m", "mask.png", "--offset", "99", "0"]
    first, second = (subprocess.run(command, capture_output=True, check=True) for _ in range(2))
    notice, warning = first.stderr.splitlines()
    assert b"compiling" in notice and second.stderr.splitlines() == [warning]
    assert second.stdout == b"" and np.array_equal(written(), TARGET)


def test_many_compilations_get_one_notice(monkeypatch, capsys):
    def compile_twice(**_):
        for _ in range(2):
            logging.getLogger("fastpie.compile").info("compiling a kernel")

    monkeypatch.setattr(fastpie, "warmup", compile_twice)
    assert main(["warmup"]) == 0 and capsys.readouterr().err.count("\n") == 1


def test_warmup(monkeypatch):
    calls = []
    monkeypatch.setattr(fastpie, "warmup", lambda **options: calls.append(options))
    assert main(["warmup"]) == main(["warmup", "--dtypes", "uint8", "f4", "--all-solvers"]) == 0
    assert calls == [{"all_solvers": False}, {"dtypes": ["uint8", "f4"], "all_solvers": True}]
