"""Scale, rotate and flip, as flags of `fastpie clone` and as columns of a manifest."""

import numpy as np
import pytest

import fastpie
from fastpie._cli import main
from fastpie.io import read_image, write_image

from . import reference
from .scenes import picture, zoo

SOURCE, TARGET = picture((20, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK = zoo((20, 26))["blob"]
CLONE = ["clone", "source.png", "target.png", "-o", "out.png"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, array in (("source", SOURCE), ("target", TARGET), ("mask", MASK)):
        write_image(f"{name}.png", array)


@pytest.mark.parametrize("place", ["--center 17 25", "--offset 7 12"])
def test_it_flips_and_then_turns_about_the_centre(place):
    assert main([*CLONE, "-m", "mask.png", "--flip", "--rotate", "-270", *place.split()]) == 0
    source, mask = (np.rot90(np.fliplr(each)) for each in (SOURCE, MASK))
    reference.assert_meets(read_image("out.png"), reference.clone(source, TARGET, mask, (4, 15)))


def test_a_mask_of_the_targets_size_stays_on_the_target():
    write_image("mask.png", mask := zoo((40, 50))["blob"])
    assert main([*CLONE, "-m", "mask.png", "--flip", "--offset", "7", "12"]) == 0
    expected = reference.clone(np.fliplr(SOURCE), TARGET, mask[7:27, 12:38], (7, 12))
    reference.assert_meets(read_image("out.png"), expected)
    write_image("mask.png", mask[1:])
    assert main([*CLONE, "-m", "mask.png", "--flip"]) == 1


def test_a_scale_that_would_fill_the_memory_is_refused(capsys):
    assert main([*CLONE, "--scale", "500"]) == 1 and "0.5 halves it" in capsys.readouterr().err


def test_a_manifest_has_the_same_columns(tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "source;target;output;center_row;center_col;scale;rotate;flip\n"
        "source.png;target.png;row.png;17;25;0,5;-180;yes\n"
    )
    assert [result.status for result in fastpie.batch.run("jobs.csv")] == ["done"]
    rows, cols = (read_image("row.png") != TARGET).any(axis=2).nonzero()
    assert (rows.min(), rows.max(), cols.min(), cols.max()) == (12, 21, 19, 31)
    flags = "--center 17 25 --scale 0.5 --rotate 180 --flip"
    assert main([*CLONE, *flags.split()]) == 0
    np.testing.assert_array_equal(read_image("row.png"), read_image("out.png"))
