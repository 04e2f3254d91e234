"""Gain, kept colour, pasting back and healing, each against a picture that is known to be true."""

import warnings

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import fastpie
from fastpie import InputError, InputWarning, find_object, heal, paste_back, seamless_clone

from . import reference
from .scenes import pair, zoo

ASTRONAUT, GRAVEL = data.astronaut(), data.gravel()
BLOB = zoo((40, 50))["blob"]


def disc(shape, row, col, radius):
    rows, cols = np.ogrid[: shape[0], : shape[1]]
    return (rows - row) ** 2 + (cols - col) ** 2 <= radius**2


def as_bytes(values):
    return values.round().clip(0, 255).astype(np.uint8)


def error(result, truth, where):
    return np.abs(result.astype(float) - truth)[where].mean()


def frozen(*arrays):
    copies = [each.copy() for each in arrays]
    for each in copies:
        each.setflags(write=False)
    return copies


def gain_clone(source, target, mask, offset=(0, 0), floor=1.0, **options):
    logs = (np.log(each.astype(float) + floor) for each in (source, target))
    return np.exp(reference.clone(*logs, mask, offset, **options)[0]) - floor


@pytest.mark.parametrize("exposure", [0.3, (0.9, 0.6, 0.4)])
def test_gain_restores_a_dark_or_tinted_face(exposure):
    face = ASTRONAUT[40:200, 150:300]
    source, mask = as_bytes(face * np.array(exposure)), disc(face.shape, 80, 75, 40)
    result = seamless_clone(source, face, mask, correction="gain")
    assert (
        error(result, face, mask) < 2 and error(seamless_clone(source, face, mask), face, mask) > 10
    )


@pytest.mark.parametrize(
    ("dtype", "mask", "offset", "options"),
    [
        ("uint8", BLOB, (3, -9), {}),
        ("uint8", np.ones((40, 50), bool), (9, 12), {}),
        ("uint8", np.ones((40, 50), bool), (0, 0), {}),
        ("uint8", BLOB, (2, 1), {"mode": "average", "falloff": 5}),
        ("uint16", BLOB, (2, 1), {}),
    ],
)
def test_gain_is_the_clone_of_the_logarithms(dtype, mask, offset, options):
    source, target = frozen(*pair((40, 50, 3), dtype))
    full = reference.white(dtype)
    result = seamless_clone(source, target, mask, offset, correction="gain", **options)
    exact = gain_clone(source, target, mask, offset, full / 255, **options)
    reference.assert_meets(result, (exact, full))


def test_gain_on_floats_takes_its_floor_from_the_values_in_use():
    target = np.full((60, 60), 100.0)
    target[20:40, 20:40] = 200
    mask, source = np.pad(np.ones((50, 50), bool), 5), 0.5 * target
    source[0], target[0] = -1, 1e6
    result = seamless_clone(source, target, mask, correction="gain")
    floor = 100 / 255
    assert result[30, 30] == pytest.approx((100 + floor) ** 2 / (50 + floor) - floor, abs=1e-5)
    source[30, 31] = -1
    with pytest.raises(InputError, match=r"source has a negative value at .*\(30, 31\)"):
        seamless_clone(source, target, mask, correction="gain", out=target)
    assert target[30, 30] == 200


@pytest.mark.parametrize(("dtype", "allowed"), [("float32", 0.3), ("float64", 3e-5), ("int16", 1)])
def test_gain_meets_tol_where_a_black_spot_on_the_rim_makes_a_glare(dtype, allowed):
    source, target = np.full((2, 150, 160), 3000, dtype)
    mask = np.pad(np.ones((140, 150), bool), 5)
    source[4, 70:76], source[60:80, 60:80] = 0, 900
    result = seamless_clone(source, target, mask, correction="gain")
    exact = gain_clone(source, target, mask, floor=3000 / 255)
    assert exact.max() > 30 * 3000
    assert abs(result - (exact.clip(0, 32767) if dtype == "int16" else exact)).max() <= allowed


@pytest.mark.parametrize(("value", "what"), [(np.nan, "NaN or infinity"), (-1, "a negative value")])
@pytest.mark.parametrize("name", ["source", "target"])
def test_gain_names_a_bad_pixel_on_the_rim(name, value, what):
    images = {"source": np.ones((9, 9), np.float32), "target": np.ones((9, 9), np.float32)}
    images[name][1, 4] = value
    with pytest.raises(InputError, match=rf"{name} has {what} at .*\(1, 4\)"):
        seamless_clone(*images.values(), np.pad(np.ones((5, 5)), 2), correction="gain")


def test_gain_within_one_image_reads_the_source_before_it_writes():
    image = pair((40, 50, 3))[0].copy()
    exact = gain_clone(image, image, BLOB, (3, 2))
    seamless_clone(image, image, BLOB, (3, 2), correction="gain", out=image)
    reference.assert_meets(image, (exact, 255))


def test_an_object_keeps_its_colours_without_a_halo():
    matte = ndimage.zoom(np.pad(~data.horse(), 40).astype(float), 0.4, order=1)
    matte = ndimage.gaussian_filter(matte, 0.6)
    (height, width), share = matte.shape, matte[..., None]
    thing = data.retina()[500 : 500 + height, 400 : 400 + width]
    sky = data.rocket()[:height, 340 : 340 + width // 2].repeat(2, axis=1)
    target = np.full_like(sky, (240, 200, 120))
    mask = ndimage.distance_transform_edt(matte < 0.5) <= 14
    source = as_bytes(share * thing + (1 - share) * sky)
    truth = share * thing + (1 - share) * reference.clone(sky, target, mask)[0]
    result = seamless_clone(*frozen(source, target, mask), keep_color=True)
    solid, clear = matte > 0.99, matte < 0.01
    assert error(result, truth, solid) < 3
    assert error(result, truth, clear & mask) < 4
    assert error(result, truth, ~solid & ~clear) < 10
    found = find_object(source, mask)
    assert found.dtype == np.float32 and not found[~mask].any()
    assert error(found, matte, mask) < 0.03
    assert find_object(sky, mask).mean() < 0.01
    half = seamless_clone(source, target, mask, keep_color=0.5)
    plain = reference.clone(source, target, mask)[0]
    assert error(half, ((source + plain) / 2).clip(0, 255), solid) < 1


def test_a_coloured_object_stands_out_from_a_rough_grey_background():
    ball = disc((120, 120), 60, 60, 30)
    source = np.where(ball[..., None], (150, 110, 80), GRAVEL[:120, :120, None]).astype(np.uint8)
    assert error(find_object(source, disc(ball.shape, 60, 60, 44)), ball, ...) < 0.01


def test_a_given_matte_follows_the_formula_also_in_a_batch():
    source, target = pair((40, 50, 3))
    matte = np.random.default_rng(0).random((40, 50))
    exact = gain_clone(source, target, BLOB, (2, 3))
    moved, share = (reference.onto(target.shape, each, (2, 3)) for each in (source, matte * BLOB))
    exact += share[..., None] * (moved - exact)
    results = fastpie.clone_many(
        [source], [target], BLOB, (2, 3), correction="gain", keep_color=[matte, 0 * matte]
    )
    reference.assert_meets(results[0], (exact, 255))
    reference.assert_meets(results[1], (gain_clone(source, target, BLOB, (2, 3)), 255))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correction": "multiply"}, "correction must be one of"),
        ({"keep_color": 1.5}, "keep_color must be a finite number from 0 to 1"),
        ({"keep_color": np.ones((3, 3))}, r"keep_color has shape \(3, 3\)"),
        ({"keep_color": np.full((40, 50), 2.0)}, "^a float64 keep_color holds weights"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        seamless_clone(*pair((40, 50, 3)), BLOB, **options)


def drifted(image, noise=0):
    grey = image.mean(axis=2, keepdims=True)
    noise = np.random.default_rng(0).normal(0, noise, image.shape)
    return as_bytes((grey + 0.8 * (image - grey)) * (0.9, 0.94, 1.0) + 7 + noise)


@pytest.mark.parametrize("corner", [(100, 120), (0, 0), (432, 200)])
def test_an_unedited_crop_changes_nothing(corner):
    crop = ASTRONAUT[corner[0] : corner[0] + 80, corner[1] : corner[1] + 90]
    for image, edited in (ASTRONAUT, crop), (np.float32(ASTRONAUT / 255), np.float32(crop / 255)):
        assert (paste_back(*frozen(edited, image), offset=corner) == image).all()


@pytest.mark.parametrize("masked", [True, False])
def test_drift_is_undone_and_the_edit_is_kept(masked):
    truth = ASTRONAUT.copy()
    crop = truth[250:410, 100:260]
    crop[disc(crop.shape, 80, 80, 30)] = (40, 190, 70)
    mask = ndimage.gaussian_filter(1.0 * disc(crop.shape, 80, 80, 50), 4) if masked else None
    result = paste_back(drifted(crop), ASTRONAUT, mask, center=(330, 180))
    assert error(result, truth, disc(truth.shape, 330, 180, 30)) < 1.5
    assert error(result, truth, disc(truth.shape, 330, 180, 60)) < 1.5


@pytest.mark.parametrize("noisy", ["image", "edited"])
def test_noise_on_a_flat_sky_is_no_gain(noisy):
    sky, ball = np.full((120, 120, 3), (120.0, 160, 220)), disc((120, 120), 60, 60, 20)
    pictures = {"image": sky, "edited": np.where(ball[..., None], (220, 40, 30), sky) + 6}
    pictures[noisy] = (
        pictures[noisy] + np.random.default_rng(0).normal(0, 2, sky.shape) * ~ball[..., None]
    )
    result = paste_back(*(as_bytes(pictures[each]) for each in ("edited", "image")))
    assert error(result, (220, 40, 30), ball) < 1.5


def test_a_crop_at_the_wrong_place_gets_a_warning():
    crop, mask = drifted(ASTRONAUT[250:410, 100:260], noise=3), disc((160, 160), 80, 80, 50)
    with pytest.warns(InputWarning, match="Check the offset"):
        paste_back(crop, ASTRONAUT, mask, (100, 250))
    with pytest.warns(InputWarning, match="the image's scale"):
        paste_back(crop, crop[::2, ::2])
    with warnings.catch_warnings(action="error"):
        paste_back(crop, ASTRONAUT, mask, (250, 101))


def test_without_matching_it_is_a_soft_clone_of_the_change():
    edited, image = pair((40, 50, 3))
    edited, weights = edited[:20, :30], np.random.default_rng(0).random((20, 30))
    change = edited - image[5:25, 8:38].astype(float)
    zeros = np.zeros(image.shape)
    exact = image + reference.clone(change, zeros, weights > 0, (5, 8), weights=weights)[0]
    reference.assert_meets(paste_back(edited, image, weights, (5, 8), match=False), (exact, 255))


def test_a_whole_image_keeps_the_level_of_its_edit():
    edited = ASTRONAUT[:100, 100:200].copy()
    edited[30:70, 30:70] = 250
    assert np.abs(paste_back(edited, ASTRONAUT[:100, 100:200]).astype(int) - edited).max() <= 1


def test_a_gap_in_the_image_takes_the_crop_and_other_nan_is_named():
    truth = np.float32(GRAVEL[:60, :60] / 255)
    gap, image = disc(truth.shape, 30, 30, 8), truth.copy()
    image[gap] = np.nan
    result = paste_back(truth + np.float32(0.1), image, gap, nodata=np.nan)
    assert np.abs(result - truth).max() < 1e-3
    with pytest.raises(InputError, match=r"image has NaN or infinity at .*\(22, 30\)"):
        paste_back(truth, image, gap)


def test_a_crop_that_is_cloned_back_gets_a_warning():
    image = np.full((60, 60), 50, np.uint8)
    image[20:40, :20] = 200
    assert paste_back(image[10:50, 20:50], image, offset=(10, 20))[30, 30] == 50
    with pytest.warns(InputWarning, match="paste_back"):
        assert seamless_clone(image[10:50, 20:50], image, offset=(10, 20))[30, 30] == 108
    crop = ASTRONAUT[100:180, 120:210]
    with pytest.warns(InputWarning, match="item 0: .*paste_back"):
        fastpie.clone_many([drifted(crop)], [ASTRONAUT], offsets=(100, 120))
    for source, offset in (crop.copy(), (100, 120)), (ASTRONAUT[:80, :90] / 255, (0, 0)):
        with pytest.warns(InputWarning, match="paste_back"):
            seamless_clone(source, ASTRONAUT, offset=offset)
    with warnings.catch_warnings(action="error"):
        seamless_clone(crop, ASTRONAUT, disc(crop.shape, 40, 45, 30), (100, 120))
        seamless_clone(crop, ASTRONAUT, offset=(103, 124))
        seamless_clone(image[:10, :10], image, offset=(45, 45))


ROWS, COLS = np.indices((320, 320))
BLEMISHES = {
    "spots": ndimage.distance_transform_edt((ROWS % 110 != 50) | (COLS % 110 != 50)) <= 15,
    "hole": disc((320, 320), 160, 160, 60),
    "scratch": abs(ROWS - 0.6 * COLS - 50) < 4,
    "edge": (COLS < 35) & (abs(ROWS - 200) < 30),
}


@pytest.mark.parametrize("name", BLEMISHES)
def test_healing_keeps_the_texture(name):
    truth, mask = GRAVEL[:320, :320], BLEMISHES[name]
    result = heal(*frozen(truth * ~mask, mask))
    detail = [(each - ndimage.gaussian_filter(each * 1.0, 3))[mask] for each in (result, truth)]
    assert 0.6 < detail[0].std() / detail[1].std() < 1.6
    assert (result[~mask] == truth[~mask]).all()


def test_joints_carry_on_under_uneven_light():
    joints = (ROWS % 22 < 3) | ((COLS + ROWS // 22 * 25) % 50 < 3)
    truth = as_bytes(70 + 90 * joints + 0.15 * COLS + 0.1 * ROWS)
    mask = disc(truth.shape, 160, 160, 35) | (abs(COLS - 60) < 3)
    assert error(heal(truth * ~mask, mask), truth, mask) < 2


def test_gain_paste_back_and_heal_take_the_planes(caplog):
    image, mask = ASTRONAUT[:200, :200], disc((200, 200), 100, 100, 15)
    with caplog.at_level("DEBUG", "fastpie.route"):
        seamless_clone(image // 2, image, mask, correction="gain")
        paste_back(drifted(image), image, 0.5 * mask)
        heal(image, mask)
    assert [each.message for each in caplog.records if "route" in each.name] == ["planes"] * 3


def test_healing_reads_no_selected_unknown_or_transparent_pixel():
    mask = disc((90, 90), 45, 30, 9) | disc((90, 90), 45, 60, 9)
    results = []
    for junk in (np.nan, 1e30):
        image = np.dstack([ASTRONAUT[300:390, 100:190] / 255, np.ones((90, 90))]).astype(np.float32)
        image[:38, :45, 3] = 0
        image[mask | (image[..., 3] == 0), :3], image[52:, 45:, :3] = junk, junk
        hidden = np.zeros(image.shape, bool)
        hidden[52:, 45:] = True
        result = heal(np.ma.MaskedArray(image, hidden), mask, workers=1 + len(results))
        assert (result.mask.any(axis=2) == hidden[..., 0] & ~mask).all()
        results.append(result.data[mask])
    assert (results[0] == results[1]).all() and abs(results[0]).max() < 2


def test_with_nothing_to_copy_it_fills_smoothly():
    ramp = as_bytes(2.0 * ROWS[:50, :60] + COLS[:50, :60])
    mask = np.pad(np.ones((48, 58), bool), 1)
    assert np.abs(heal(ramp * ~mask, mask).astype(int) - ramp).max() <= 1
    with pytest.raises(InputError, match="no known pixel"):
        heal(ramp, np.ones_like(mask))


def test_nan_on_the_rim_is_named_and_out_is_untouched():
    image, mask = np.float32(GRAVEL[:60, :60]), disc((60, 60), 30, 30, 5)
    image[24, 30], out = np.nan, np.zeros_like(image)
    with pytest.raises(InputError, match=r"\(24, 30\)"):
        heal(image, mask, out=out)
    assert not out.any()


def test_an_empty_mask_warns():
    source, target = pair((40, 50, 3))
    empty = np.zeros((40, 50), bool)
    for call, expected in [
        (lambda: heal(target, empty), target),
        (lambda: paste_back(source, target, empty), target),
        (lambda: find_object(source, empty), empty),
        (lambda: seamless_clone(source, target, empty, correction="gain", keep_color=True), target),
    ]:
        with pytest.warns(fastpie.EmptySelectionWarning):
            assert (call() == expected).all()
