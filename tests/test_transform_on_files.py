"""Scale, rotate and flip, as flags of `fastpie clone` and as columns of a manifest."""

import tracemalloc

import numpy as np
import pytest
import tifffile

import fastpie
from fastpie._cli import main
from fastpie.batch import _memory, _pools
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


@pytest.mark.parametrize(("colours", "place"), [(4, 4), (4, 3), (2, 2), (6, 3)])
def test_alpha_among_bands_selects_and_lends_no_colour(colours, place):
    def write(name, bands, alpha):
        extra = [2 * (k == place) for k in range(1, colours + 1)]
        pixels = np.insert(bands, place, alpha, axis=2)
        tifffile.imwrite(name, pixels, photometric=1, extrasamples=extra, planarconfig="contig")

    levels = np.uint8(20) + np.arange(colours, dtype=np.uint8) * 30
    write("source.tif", levels * MASK[..., None], np.uint8(255) * MASK)
    write("target.tif", np.full((40, 50, colours), 255, np.uint8), TARGET[..., 0])
    flags = "--center 20 25 --scale 1.5 --rotate 30 --falloff 1e-6"  # A plain paste.
    assert main(["clone", "source.tif", "target.tif", "-o", "out.tif", *flags.split()]) == 0
    result = read_image("out.tif")
    np.testing.assert_array_equal(result[..., place], TARGET[..., 0])
    bands = np.delete(result, place, axis=2)
    pasted = bands[(bands != 255).any(axis=2)]
    assert (pasted == levels).all() and len(pasted) == pytest.approx(2.25 * MASK.sum(), rel=0.1)


def rows(*changes):
    files = {"source": "source.png", "target": "target.png"}
    return [files | {"output": f"{n}.png"} | change for n, change in enumerate(changes)]


def test_a_dry_run_foresees_what_a_transform_does():
    jobs = rows(
        {"row": 42, "scale": 3},  # Only once it has grown does it reach the target.
        {"row": 41, "rotate": 90},
        {"row": 36, "scale": 0.2},
        {"scale": 500},
        {"scale": 5, "max_pixels": 5000},
        {"scale": 5, "max_pixels": 5000, "polygon": "8,8 8,11 11,11"},
    )
    dry, real = fastpie.batch.run(jobs, dry_run=True), fastpie.batch.run(jobs)
    assert [each.error for each in dry] == [each.error for each in real]
    assert [each.error is None for each in dry] == [True, True, True, False, False, True]
    for results in (dry, real):
        assert ["outside" in str(each.warnings) for each in results[:3]] == [False, False, True]
    assert all("offset (36, 0)" in results[2].warnings[0] for results in (dry, real))
    assert "unless little" in dry[-1].warnings[0]


@pytest.mark.parametrize("change", [{"scale": "50%"}, {"scale": 0}, {"flip": "v"}, {"angle": 9}])
def test_mistaken_columns(change):
    with pytest.raises(fastpie.batch.ManifestError, match=f"column '{next(iter(change))}'"):
        fastpie.batch.run(rows(change))


def test_a_changed_transform_is_redone():
    def resume(**change):
        return fastpie.batch.run(rows(change), resume=True, report="report")[0].status

    statuses = [resume(), resume(scale=1, flip="no"), resume(flip=True), resume(flip="yes")]
    assert statuses == ["done", "skipped", "done", "skipped"]


def test_the_guess_of_memory_covers_the_resampling(monkeypatch):
    guesses, run_job = [], _pools.run_job
    monkeypatch.setattr(
        _pools,
        "run_job",
        lambda job, *rest: guesses.append(_memory.memory_needed(job)) or run_job(job, *rest),
    )
    write_image("source.png", np.dstack([SOURCE, np.uint8(200) * MASK + 55]))
    jobs = rows({"scale": 20, "rotate": 40, "soft": True})
    fastpie.batch.run(jobs)  # For what it imports and compiles.
    tracemalloc.start()
    try:
        fastpie.batch.run(jobs)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert guesses[0] / 4 < peak < guesses[0]
