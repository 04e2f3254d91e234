"""What each argument of seamless_clone means."""

import numpy as np
import pytest
from PIL import Image

from fastpie import EmptySelectionWarning, seamless_clone

from . import reference
from .scenes import BOUNDS_CHECKED, DTYPES, MODES, in_turn, pair, picture, zoo

SOURCE, TARGET = picture((21, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK, OFFSET = zoo((21, 26))["blob"], (7, 12)
EXPECTED = reference.clone(SOURCE, TARGET, MASK, OFFSET)


@pytest.mark.parametrize(
    "place",
    [
        {"offset": [7, 12]},
        {"offset": (7.0, np.float32(12))},
        {"offset": np.array([7, 12], np.uint8)},
        {"center": (17, 25)},
    ],
)
def test_coordinates(place):
    reference.assert_meets(seamless_clone(SOURCE, TARGET, MASK, **place), EXPECTED)


def test_center_does_not_depend_on_the_mask():
    mask = zoo((21, 26))["one edge"]
    result = seamless_clone(SOURCE, TARGET, mask, center=(17, 25))
    reference.assert_meets(result, reference.clone(SOURCE, TARGET, mask, OFFSET))


@pytest.mark.parametrize(
    ("mask", "offset", "cause"),
    [
        (MASK & False, (0, 0), "mask is empty"),
        (np.zeros((21, 26)), (0, 0), "mask is empty"),
        (MASK, (40, 0), "outside the target"),
        (MASK, (0, -(10**30)), "outside the target"),
        (zoo((40, 50))["corner pixel"], OFFSET, "outside the source"),
    ],
)
def test_nothing_selected(mask, offset, cause):
    with pytest.warns(EmptySelectionWarning, match=cause) as caught:
        result = seamless_clone(SOURCE, TARGET, mask, offset)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.array_equal(result, TARGET) and not np.shares_memory(result, TARGET)


def test_mask_of_the_targets_size_stays_on_the_target():
    mask = zoo((40, 50))["blob"]
    expected = reference.clone(SOURCE, TARGET, mask[7:28, 12:38], OFFSET)
    reference.assert_meets(seamless_clone(SOURCE, TARGET, mask, OFFSET), expected)


def _noisy():
    noise = np.random.default_rng(0).integers(0, 100, MASK.shape)
    return np.where(MASK, 255 - noise, noise).astype(np.uint8)


LEVELS = np.uint8(255) * MASK
MASK_FORMS = {
    "0/1": MASK.astype(np.uint8),
    "0/255": LEVELS,
    "half is not enough": np.where(MASK, 100, 50),
    "negative": np.where(MASK, 1, -7).astype(np.int8),
    "floats": np.where(MASK, 0.3, 0.1),
    "big-endian": (MASK * 256).astype(">u2"),
    "noisy": _noisy(),
    "list": MASK.tolist(),
    "one channel": MASK[..., None],
    "blue": np.dstack([0 * LEVELS, 0 * LEVELS, LEVELS]),
    "opaque": np.dstack([LEVELS, LEVELS, LEVELS, LEVELS | 255]),
    "alpha": np.dstack([~LEVELS, ~LEVELS, ~LEVELS, LEVELS]),
    "grey and alpha": np.dstack([~LEVELS, LEVELS]),
    "Pillow, 1 bit": Image.fromarray(MASK),
    "array of Pillow's": np.asarray(Image.fromarray(MASK)),
    "Pillow, palette": Image.fromarray(LEVELS).convert("RGB").quantize(2),
}


@pytest.mark.parametrize("form", MASK_FORMS)
def test_mask_values(form):
    reference.assert_meets(seamless_clone(SOURCE, TARGET, MASK_FORMS[form], OFFSET), EXPECTED)


@pytest.mark.parametrize("mode", MODES)
def test_no_mask_selects_the_whole_source(mode):
    expected = reference.clone(SOURCE, TARGET, MASK | True, OFFSET, mode)
    reference.assert_meets(seamless_clone(SOURCE, TARGET, None, OFFSET, mode=mode), expected)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("mode", MODES)
def test_transparent_source(mode, dtype):
    source, target = picture((21, 26, 4), dtype, 1), picture((40, 50, 4), dtype, 2)
    alpha = np.where(MASK, 1, 0.25 * zoo(MASK.shape)["opposite edges"])
    source[..., 3] = alpha * reference.white(dtype)
    for mask, selected in ((None, MASK), (MASK | True, MASK | True)):
        result = seamless_clone(source, target, mask, OFFSET, mode=mode)
        colours = source[..., :3], target[..., :3]
        expected = reference.clone(*colours, selected, OFFSET, mode, opaque=alpha > 0)
        reference.assert_meets(result[..., :3], expected)
        assert np.array_equal(result[..., 3], target[..., 3])


def test_alpha_of_two_channels():
    source, target = np.dstack([SOURCE[..., 0], LEVELS]), TARGET[..., :2]
    result = seamless_clone(source, target, None, OFFSET, alpha=True)
    expected = reference.clone(source[..., 0], target[..., 0], MASK, OFFSET, opaque=MASK)
    reference.assert_meets(result[..., 0], expected)
    assert np.array_equal(result[..., 1], target[..., 1])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("source", "target"),
    [(SOURCE[..., 0], TARGET), (SOURCE, TARGET[..., 0]), (SOURCE[..., :1], np.tile(TARGET, 3))],
)
def test_grey_meets_colour(source, target, mode):
    result = seamless_clone(source, target, MASK, OFFSET, mode=mode)
    reference.assert_meets(result, reference.clone(source, target, MASK, OFFSET, mode))


@pytest.mark.parametrize("mode", ["P", "CMYK", "YCbCr", "HSV", "RGBX", "L", "1"])
def test_pillow_images_give_their_colours(mode):
    source = Image.fromarray(SOURCE).convert(mode)
    expected = reference.clone(np.array(source.convert("RGB")), TARGET, MASK, OFFSET)
    reference.assert_meets(seamless_clone(source, Image.fromarray(TARGET), MASK, OFFSET), expected)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("target_dtype", DTYPES)
@pytest.mark.parametrize("source_dtype", DTYPES)
def test_dtypes_are_rescaled(source_dtype, target_dtype, mode):
    source, target = picture(SOURCE.shape, source_dtype, 1), picture(TARGET.shape, target_dtype, 2)
    result = seamless_clone(source, target, MASK, OFFSET, mode=mode)
    assert result.dtype == target_dtype
    reference.assert_meets(result, reference.clone(source, target, MASK, OFFSET, mode))


def test_float16():
    source, target = pair((21, 26), "float16")
    result = seamless_clone(source, target, MASK)
    assert result.dtype == np.float16
    np.testing.assert_allclose(result, reference.clone(source, target, MASK)[0], atol=1.2e-3)


def test_integers_are_clipped_and_floats_are_not():
    source = np.array([[100, 255, 100, 0, 100]], np.uint8)
    target = np.array([[250, 0, 250, 0, 250], [5, 0, 5, 0, 5]], np.uint8)
    mask = source != 100
    assert seamless_clone(source, target[:1], mask).tolist() == [[250, 255, 250, 150, 250]]
    assert seamless_clone(source, target[1:], mask).tolist() == [[5, 160, 5, 0, 5]]
    np.testing.assert_allclose(seamless_clone(1.0 * source, 1.0 * target[1:], mask)[0, 3], -95)


def test_out_receives_the_result():
    for out in (np.zeros_like(TARGET), np.zeros_like(TARGET, order="F")):
        assert seamless_clone(SOURCE, TARGET, MASK, OFFSET, out=out) is out
        reference.assert_meets(out, EXPECTED)


@pytest.mark.parametrize("mode", MODES)
def test_out_may_be_both_images(mode):
    image, mask = TARGET.copy(), zoo((40, 50))["blob"]
    seamless_clone(image, image, mask, (3, 2), mode=mode, out=image)
    reference.assert_meets(image, reference.clone(TARGET, TARGET, mask, (3, 2), mode))


def test_out_may_be_the_source_or_the_mask():
    source, target = pair((21, 26))
    expected = reference.clone(source, target, MASK)
    for position in (0, 2):
        arguments = [source.copy(), target, LEVELS.copy()]
        reference.assert_meets(seamless_clone(*arguments, out=arguments[position]), expected)


def test_in_place_touches_only_the_box_of_a_mapped_file(tmp_path):
    path = tmp_path / "sparse"
    target = np.memmap(path, np.uint8, "w+", shape=(40_000, 40_000, 3))
    window = np.s_[39_000:39_040, 30_000:30_050]
    target[window] = TARGET
    assert seamless_clone(SOURCE, target, MASK, (39_007, 30_012), out=target) is target
    reference.assert_meets(np.array(target[window]), EXPECTED)
    target.flush()
    assert path.stat().st_blocks * 512 < target.size / 10


@pytest.mark.parametrize("poison", [np.nan, np.inf])
def test_values_that_the_equation_ignores_are_harmless(poison):
    source, target = SOURCE / 255, TARGET / 255
    expected, spread = reference.clone(source, target, MASK, OFFSET)
    source[0, 0] = target[17, 25] = target[7, 12] = poison
    result = seamless_clone(source, target, MASK, OFFSET)
    np.testing.assert_equal(result[7, 12], poison)
    result[7, 12] = expected[7, 12]
    reference.assert_meets(result, (expected, spread))


def test_transparent_pixels_may_hold_nan():
    source = np.dstack([np.where(MASK[..., None], SOURCE / 255, np.nan), MASK])
    result = seamless_clone(source, TARGET / 255, MASK | True, OFFSET)
    expected = reference.clone(SOURCE / 255, TARGET / 255, MASK | True, OFFSET, opaque=MASK)
    reference.assert_meets(result, expected)


@pytest.mark.parametrize(
    ("name", "dtype", "mode"),
    in_turn(
        ["blob", "speckle", "four edges"], ["uint8", "float32", "float64"], ["normal", "mixed"]
    ),
)
def test_result_does_not_depend_on_workers(name, mode, dtype):
    size, dtype = (901, 700), "uint8" if BOUNDS_CHECKED else dtype
    arguments = (*pair(size, dtype), zoo(size)[name])
    alone = seamless_clone(*arguments, mode=mode, workers=1)
    for workers in (2, 3, 16):
        assert np.array_equal(seamless_clone(*arguments, mode=mode, workers=workers), alone)


@pytest.mark.parametrize("solver", ["direct", "sor"])
def test_other_solvers_do_not_depend_on_workers(solver):
    dtype = "uint8" if BOUNDS_CHECKED else "float32"
    arguments = (*pair((300, 310), dtype), zoo((300, 310))["slits"])
    first, second = (seamless_clone(*arguments, solver=solver, workers=n) for n in (1, 2))
    assert np.array_equal(first, second)
