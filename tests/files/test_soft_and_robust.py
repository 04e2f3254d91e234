"""--soft and --robust, alone and with the other flags."""

import numpy as np
import pytest

import fastpie
from fastpie.io import read_image, write_image

from .. import reference
from ..scenes import picture

SOURCE, TARGET = picture((20, 26, 3), seed=1), picture((40, 50, 3), seed=2)
CONE = (255 - 30 * np.hypot(*np.ogrid[-8:12, -10:16])).clip(0).astype(np.uint8)
CLONE = "clone source.png target.png -o out.png --center 17 25"


@pytest.fixture(autouse=True)
def files(in_a_folder):
    for name, array in (("source", SOURCE), ("target", TARGET), ("mask", CONE)):
        write_image(f"{name}.png", array)


def assert_soft(source, weights, offset=(7, 12), path="out.png"):
    """Each edge mixes the two images' differences by the larger weight at its ends."""
    g, w = (reference.onto(TARGET.shape, each, offset) for each in (source, weights / 255))
    shows, fields = reference.onto(TARGET.shape, np.ones(weights.shape), offset), []
    for axis, first, second in (0, np.s_[1:], np.s_[:-1]), (1, np.s_[:, 1:], np.s_[:, :-1]):
        u, both = np.maximum(w[first], w[second]), shows[first] * shows[second]
        ours, theirs = (np.diff(each.astype(float), axis=axis) for each in (g, TARGET))
        fields.append((u * both)[..., None] * ours + (1 - u)[..., None] * theirs)
    reference.assert_meets(read_image(path), (reference.guided(TARGET, w > 0, *fields), 255))


@pytest.mark.parametrize(
    ("name", "mask"),
    [("a.png", CONE), ("a.png", CONE * np.uint16(257)), ("a.tif", CONE / np.float32(255))],
    ids=["8", "16", "float"],
)
def test_weights_and_their_inverse(name, mask, run):
    write_image(name, mask)
    assert run(f"{CLONE} -m {name} --soft") == ""
    assert_soft(SOURCE, CONE)
    assert run(f"{CLONE} -m {name} --soft --invert-mask") == ""
    assert_soft(SOURCE, 255 - CONE)


@pytest.mark.parametrize("invert", [False, True])
def test_weights_turn_with_the_source_or_stay_on_the_target(invert, run):
    flags, weights = "--soft" + " --invert-mask" * invert, 255 - CONE if invert else CONE
    run(f"{CLONE} -m mask.png --flip --rotate 90 {flags}")
    assert_soft(*(np.rot90(np.fliplr(each)) for each in (SOURCE, weights)), (4, 15))
    write_image("mask.png", reference.onto(TARGET.shape, CONE, (7, 12)))
    run(f"{CLONE} -m mask.png --flip {flags}")
    assert_soft(np.fliplr(SOURCE), weights)


def test_resampled_weights_stay_weights(run):
    """On a flat target, a fifth of the weight gives a fifth of the change."""
    write_image("target.png", np.full_like(TARGET, 128))
    write_image("source.png", SOURCE // 3)
    changes = []
    for weight in (255, 51):
        write_image("mask.png", np.full_like(CONE, weight))
        assert run(f"{CLONE} -m mask.png --soft --scale 1.3 --rotate 20") == ""
        changes.append(read_image("out.png") - 128.0)
    assert abs(changes[0]).max() > 20 and abs(changes[0] / 5 - changes[1]).max() <= 1.2


def test_a_faint_alpha_is_weights_or_a_selection_and_never_labels(run):
    write_image("source.png", np.dstack([SOURCE, CONE // 3 + 1]))
    assert run(f"{CLONE} --soft --flip") == ""
    assert_soft(np.fliplr(SOURCE), np.fliplr(CONE // 3 + 1))
    assert run(f"{CLONE} --scale 1.3 --rotate 20") == ""
    write_image("mask.png", np.uint8(100) * (CONE > 0))
    assert run(f"{CLONE} -m mask.png --scale 1.3 --rotate 20") == ""


@pytest.mark.parametrize("flags", ["", "--invert-mask --scale 1.3 --rotate 20"])
def test_a_polygon_has_full_weight(flags, run):
    call = f"{CLONE} --polygon '3,3 3,20 16,11' {flags}"
    run(call)
    hard = read_image("out.png")
    assert run(f"{call} --soft") == "" and (hard != TARGET).any()
    np.testing.assert_array_equal(read_image("out.png"), hard)


@pytest.mark.parametrize(
    "flags", ["-m mask.png", "--polygon '2,2 2,23 17,23 17,2' --scale 1.2 --rotate 10"]
)
def test_robust_keeps_a_streak_from_smearing(flags, run):
    target = np.full_like(TARGET, 100)
    target[16] = 250
    write_image("target.png", target)
    write_image("source.png", np.full_like(SOURCE, 30))
    for robust in (False, True):
        run(f"{CLONE} {flags}" + " --robust" * robust)
        beside = np.delete(read_image("out.png"), 16, axis=0)
        assert abs(beside - 100.0).max() <= 1 if robust else beside.max() > 110


def test_columns_and_rows_that_share_a_mask():
    with open("jobs.csv", "w") as manifest:
        manifest.write("source,target,mask,offset,output,soft,invert mask,robust\n")
        for cells in ("0.png,,,", "1.png,yes,,", "2.png,yes,yes,no", "3.png,TRUE,no,TRUE"):
            manifest.write(f"source.png,target.png,mask.png,7 12,{cells}\n")
        manifest.write("source.png,streak.png,mask.png,7 12,4.png,yes,,yes\n")
    streak = TARGET // 8
    streak[16] = 255
    write_image("streak.png", streak)
    assert [each.warnings for each in fastpie.batch.run("jobs.csv", workers=1)] == [()] * 5
    expected = reference.clone(SOURCE, TARGET, CONE > 127, (7, 12))
    reference.assert_meets(read_image("0.png"), expected)
    assert_soft(SOURCE, CONE, path="1.png")
    assert_soft(SOURCE, 255 - CONE, path="2.png")
    both = fastpie.seamless_clone(SOURCE, TARGET, CONE, (7, 12), soft=True, robust=True)
    np.testing.assert_array_equal(read_image("3.png"), both)
    plain, robust = (
        fastpie.seamless_clone(SOURCE, streak, CONE, (7, 12), soft=True, robust=each)
        for each in (False, True)
    )
    assert np.array_equal(read_image("4.png"), robust) and (plain != robust).any()
