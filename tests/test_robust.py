"""`robust=True`: an object on the rim does not set the colour, and all else stays as it was."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import fastpie
from fastpie.io import read_image

from . import reference
from .scenes import MODES, SOLVERS, pair, zoo

ROWS, COLS = np.indices((64, 64))
DISC = np.hypot(ROWS - 31.5, COLS - 31.5) < 24
BAR = (abs(ROWS - 30) < 5) & (COLS < 16)  # It crosses the disc's rim.
DETAIL = 0.2 * ((abs(ROWS - 32) < 6) & (abs(COLS - 36) < 6))[..., None] * [1, -1, 0.5]
SOURCE, CLEAN = DETAIL + np.array([0.5, 0.6, 0.3]), np.full((64, 64, 3), [0.4, 0.3, 0.6])
BARRED = np.where(BAR[..., None], [0.9, 0.1, 0.0], CLEAN)


def robust(*arguments, **options):
    return fastpie.seamless_clone(*arguments, robust=True, **options)


def assert_near(result, expected, error=1e-6):
    np.testing.assert_allclose(result, expected, rtol=0, atol=error)


def without_smear(mask, target=BARRED):
    return np.where(mask[..., None], CLEAN + DETAIL, target)


def test_a_moving_bar_does_not_make_the_middle_flicker():
    rows, cols = np.indices((160, 160)) - 79.5
    blob = np.hypot(rows, cols) < 58 + 6 * np.cos(4 * np.arctan2(rows, cols))
    source, plain = np.full((160, 160), 150, np.uint8), []
    for left in range(5, 150, 7):
        target = np.full((160, 160), 140, np.uint8)
        target[:, left : left + 10] = 20
        plain.append(fastpie.seamless_clone(source, target, blob)[80, 80])
        assert_near(robust(source, target, blob)[blob].astype(int), 140, 2)
    assert min(plain) < 130


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_star_does_not_glow(dtype):
    source, sky = np.full((64, 64), 0.3, dtype), np.full((64, 64), 0.1, dtype)
    sky[28:35, 4:11] = 1
    assert reference.clone(source, sky, DISC)[0][31, 16] > 0.2
    assert_near(robust(source, sky, DISC), np.where(DISC, 0.1, sky), 1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("dtype", "error"), [("uint8", 1), ("float64", 1e-6)])
def test_every_solver_gives_the_picture_without_the_smear(solver, dtype, error):
    images = SOURCE, BARRED, without_smear(DISC)
    source, target, expected = ((each * 200).round().astype(dtype) for each in images)
    assert_near(robust(source, target, DISC, solver=solver), expected.astype(float), error)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_floats_have_no_unit(scale):
    assert_near(robust(SOURCE * scale, BARRED * scale, DISC) / scale, without_smear(DISC))


def test_mixed_mode_keeps_the_targets_object_whole_and_average_half_of_it():
    assert_near(robust(SOURCE, BARRED, DISC, mode="mixed"), BARRED + DETAIL)
    assert_near(
        robust(SOURCE, BARRED, DISC, mode="average"),
        (without_smear(DISC) + BARRED + DETAIL) / 2 - DETAIL / 2,
    )


def test_mixed_mode_does_not_blame_an_unevenly_lit_source_for_the_targets_object():
    source = SOURCE + COLS[..., None] / 200
    expected, _ = reference.clone(source, BARRED, DISC, mode="mixed")
    assert_near(robust(source, BARRED, DISC, mode="mixed"), expected, 1e-3)


@pytest.mark.parametrize(
    ("mode", "falloff"), [*((mode, None) for mode in MODES), ("normal", 3)], ids=str
)
def test_an_object_of_the_source_fades_out_over_six_pixels(mode, falloff):
    """Along the middle of a wide object, the problem has one dimension."""
    source, target = np.full((400, 80), 0.5), np.full((400, 80), 0.5)
    source[130:270, :30] = 0.1
    mask = np.pad(np.ones((392, 72), bool), 4)
    depth = np.arange(20)
    ramp = depth / 6
    if falloff:
        decay = np.arccosh(1 + 0.5 / falloff**2)
        ramp = 1 - np.sinh(decay * (6 - depth)) / np.sinh(decay * 6)
    expected = 0.5 - (0.2 if mode == "average" else 0.4) * np.minimum(ramp, 1)
    assert_near(robust(source, target, mask, mode=mode, falloff=falloff)[200, 3:23], expected, 1e-3)


def test_a_monochrome_source():
    expected = np.where(
        DISC[..., None], CLEAN + (DETAIL @ [0.299, 0.587, 0.114])[..., None], BARRED
    )
    assert_near(robust(SOURCE, BARRED, DISC, monochrome=True), expected)


def test_a_faint_mask_gives_its_share_of_the_change():
    expected = BARRED + 0.3 * (without_smear(DISC) - BARRED)
    assert_near(robust(SOURCE, BARRED, 0.3 * DISC, soft=True), expected)


def test_a_feathered_mask_fades_the_targets_object_out():
    weights = np.clip((24 - np.hypot(ROWS - 31.5, COLS - 31.5)) / 6, 0, 1)
    spoke = (abs(ROWS - 30) < 5) & (COLS < 24)
    target = np.where(spoke[..., None], 0.0, CLEAN)
    result, inside = robust(SOURCE, target, weights, soft=True), weights == 1
    plain = fastpie.seamless_clone(SOURCE, target, weights, soft=True)
    assert abs(plain - CLEAN - DETAIL)[inside].max() > 0.2
    assert_near(result[inside], (CLEAN + DETAIL)[inside], 0.04)
    assert (np.diff(result[30, 7:14], axis=0) > 0.02).all()


def test_a_region_judges_each_frame_anew():
    region = fastpie.Region(DISC)
    for target in BARRED, CLEAN, BARRED[::-1, ::-1]:
        assert_near(robust(SOURCE, target, region), without_smear(DISC, target))
    assert_near(robust(SOURCE, BARRED, region, (0, 8))[:, :8], BARRED[:, :8])
    plain = fastpie.seamless_clone(SOURCE, BARRED, region)
    reference.assert_meets(plain, reference.clone(SOURCE, BARRED, DISC))


def test_assemble_changes_only_the_right_side():
    system = fastpie.assemble(SOURCE, BARRED, DISC, robust=True)
    assert (reference.system(SOURCE, BARRED, DISC)[0] != system.A).nnz == 0
    assert_near(reference.solve(system.A, system.b), without_smear(DISC)[system.rows, system.cols])


def test_each_part_is_judged_alone():
    """Judged with the disc, the whole rim of a small part would be an outlier."""
    mask, target = DISC.copy(), BARRED.copy()
    mask[2:6, 2:6] = mask[60, 60] = True
    target[:8, :8], target[58:, 58:] = 0.95, 0.05
    assert_near(robust(SOURCE, target, mask), without_smear(DISC, target))


def test_parts_that_touch_at_a_corner_are_separate():
    mask, target = np.zeros((64, 64), bool), CLEAN.copy()
    mask[4:50, 4:50] = mask[50:56, 50:56] = True
    target[49:, 49:] = 0.95
    assert_near(robust(CLEAN, target, mask)[50:56, 50:56], 0.95)


@pytest.mark.parametrize(("dtype", "error"), [("uint8", 1), ("float64", 1e-6)])
def test_what_a_source_hides_is_no_outlier(dtype, error):
    source = np.dstack([np.where(DISC[..., None], SOURCE, 0), DISC]) * 200
    source[~DISC & (ROWS > 40), :3] = 255 if dtype == "uint8" else np.nan
    target = (BARRED * 200).round().astype(dtype)
    assert_near(robust(source.round().astype(dtype), target), without_smear(DISC) * 200, error)


def test_the_targets_edge_is_no_part_of_the_rim():
    mask = ROWS < 48  # Three of its four sides are free.
    target = np.where(((ROWS > 40) & (abs(COLS - 30) < 5))[..., None], 0.0, CLEAN)
    target[:40] = 0.95
    assert_near(robust(SOURCE, target, mask), without_smear(mask, target))


def test_a_whole_target_has_no_rim():
    whole = np.ones((64, 64), bool)
    reference.assert_meets(robust(SOURCE, BARRED), reference.clone(SOURCE, BARRED, whole))


@pytest.mark.parametrize(
    "light",
    [COLS / 100, np.exp(-((ROWS - 10) ** 2 + COLS**2) / 3000), (ROWS - 32) * (COLS - 32) / 2000],
    ids=["slope", "lamp", "saddle"],
)
def test_uneven_light_is_left_alone(light):
    target = CLEAN + light[..., None]
    assert_near(robust(SOURCE, target, DISC), reference.clone(SOURCE, target, DISC)[0], 1 / 255)


@pytest.mark.parametrize("in_source", [False, True])
def test_the_result_is_continuous_as_an_object_appears(in_source):
    noise = np.random.default_rng(0).normal(0.5, 0.01, (2, 64, 64))
    contrasts, frames = np.linspace(0, 0.12, 121), []
    for contrast in contrasts:
        images = noise[0] + contrast * BAR * in_source, noise[1] + contrast * BAR * (not in_source)
        frames.append(robust(*images, DISC))
    # A switch from keeping the bar to dropping it would jump by some fifty steps.
    assert abs(np.diff(frames, axis=0)).max() < 5 * contrasts[1]
    assert abs(frames[-1] - reference.clone(*images, DISC)[0]).max() > 0.04


@pytest.mark.parametrize("name", ["source", "target"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_value_on_the_rim_that_is_not_finite_gives_the_usual_error(name, value):
    images = {"source": SOURCE.astype("float32"), "target": BARRED.astype("float32")}
    images[name][31, 7] = value
    with pytest.raises(fastpie.InputError) as usual:
        fastpie.seamless_clone(**images, mask=DISC)
    with pytest.raises(fastpie.InputError, match=rf"{name} .*\(31, 7\)") as error:
        robust(**images, mask=DISC)
    assert str(error.value) == str(usual.value)


def photograph(name):
    return read_image(Path(__file__).parents[1] / "data" / name)


def test_a_rocket_does_not_smear_into_the_sky():
    rocket, mask = photograph("rocket.jpg"), np.pad(np.ones((227, 67), bool), 4)
    tower, sky = rocket[110:345, 415:490], np.s_[150:300, 337:343]
    smeared, _ = reference.clone(tower, rocket, mask, (110, 319))
    assert abs(smeared - rocket)[sky].mean() > 25
    assert abs(robust(tower, rocket, mask, (110, 319)) - rocket.astype(float))[sky].mean() < 4


def test_an_eye_gets_no_seam_where_the_rim_cuts_its_dark_corner():
    cat = photograph("chelsea.jpg")
    eye, (rows, cols) = cat[60:180, 110:235][:, ::-1], np.indices((120, 125))
    mask = np.hypot((rows - 57) / 44, (cols - 62) / 50) < 1
    plain, _ = reference.clone(eye, cat, mask, (77, 250))
    change = abs(robust(eye, cat, mask, (77, 250)) - plain)[77:197, 250:375]
    assert change[mask & ~ndimage.binary_erosion(mask)].max() < 35 and change.max() > 60


@pytest.mark.parametrize("soft", [False, True])
def test_a_rim_may_be_judged_in_batches(soft, monkeypatch):
    source, target = pair((60, 70, 3), "float64")
    mask = zoo((60, 70))["speckle"] * (np.linspace(0.2, 1, 70) if soft else 1)
    whole = fastpie.seamless_clone(source, target, mask, robust=True, soft=soft)
    monkeypatch.setattr("fastpie._equation.robust._EDGES_AT_ONCE", 100)
    in_batches = fastpie.seamless_clone(source, target, mask, robust=True, soft=soft)
    np.testing.assert_allclose(in_batches, whole, atol=1e-7)
    assert abs(whole - fastpie.seamless_clone(source, target, mask, soft=soft)).max() > 0.01
