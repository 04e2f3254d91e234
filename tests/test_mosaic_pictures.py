"""`match=True` and `seams="cut"`, against the picture that the tiles were taken from."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import fastpie

from .mosaic_scenes import error_after_one_gain, photograph, round_vignetting, vignetting

PICTURE = fastpie.io.read_image(Path(__file__).parents[1] / "data/chelsea.jpg").astype(np.float32)
SPOTS = 3e5 * gaussian_filter(1.0 * (np.random.default_rng(0).random((300, 450)) < 2e-3), 3)
LENS = vignetting(0.35)
ROW = np.tile(np.hstack([PICTURE, PICTURE[:, ::-1]])[80:200], (1, 5, 1))  # For 28 wide frames.


def error(tiles, offsets, truth, **options):
    return error_after_one_gain(fastpie.blend_mosaic(tiles, offsets, **options), truth)


@pytest.mark.parametrize("shading", [None, LENS], ids=["gains", "vignetting"])
def test_matching_gives_back_the_picture_at_the_tiles_brightness(shading):
    tiles, offsets, truth = photograph(PICTURE, (2, 3), shading=shading)
    result = fastpie.blend_mosaic(tiles, offsets, match=True)
    assert error_after_one_gain(result, truth) < 1
    assert result.mean(axis=(0, 1)) == pytest.approx(np.mean(tiles, axis=(0, 1, 2)), rel=0.03)


def test_each_channel_has_its_gain_and_what_moved_does_not_sway_it():
    tiles, offsets, truth = photograph(PICTURE, (2, 3), shading=LENS)
    tiles[1] = np.uint8(tiles[1] * [1, 0.8, 0.6] + 0.5)
    tiles[0][30:70, -28:-8] = 250
    result = fastpie.blend_mosaic(tiles, offsets, match=True, seams="cut").astype(float)
    result[30:70, 145:165] = truth[30:70, 145:165] = 0
    assert max(error_after_one_gain(result[..., n], truth[..., n]) for n in range(3)) < 1


def test_a_strip_of_alike_frames_does_not_drift():
    frame = np.tile(np.linspace(110, 130, 60), (20, 1))
    result = fastpie.blend_mosaic([frame] * 18, [(0, 40 * k) for k in range(18)], match=True)
    assert result.min() > 105 and result.max() < 135
    wide = np.tile(np.hstack([PICTURE, PICTURE[:, ::-1]])[100:160], (1, 2, 1))
    strip = photograph(wide, (1, 28), least_gain=1, shading=lambda y, x: 1 + 0.08 * x, noise=0.5)
    assert error(*strip, match=True) < 2


@pytest.mark.parametrize("turned", [False, True], ids=["row", "column"])
@pytest.mark.parametrize("shading", [LENS, round_vignetting(0.35)], ids=["oval", "round"])
def test_a_strip_of_wide_frames_shows_whether_its_lens_is_round(shading, turned):
    tiles, offsets, truth = photograph(ROW, (1, 28), least_gain=1, shading=shading, noise=0.5)
    if turned:
        tiles, truth = [tile.swapaxes(0, 1) for tile in tiles], truth.swapaxes(0, 1)
        offsets = [offset[::-1] for offset in offsets]
    assert error(tiles, offsets, truth, match=True) < 1.5


def test_a_black_level_does_not_make_a_round_lens_look_oval():
    """It weakens the shading where the scene is dark, here at the strip's top and bottom."""
    picture = ROW * (1 - 0.5 * np.linspace(-1, 1, len(ROW))[:, None, None] ** 2)
    radius = round_vignetting(0.4)
    camera = {"least_gain": 1, "shading": lambda y, x: np.exp(radius(y, x) - 1), "black": 6}
    assert error(*photograph(picture, (1, 28), **camera), match=True) < 1.5


def test_two_tiles_differ_by_a_gain_and_not_by_a_tilt():
    tiles = [PICTURE[:, :260], PICTURE[:, 191:] * np.float32(0.5)]
    assert error(tiles, [(0, 0), (0, 191)], PICTURE, match=True) < 0.1


@pytest.mark.parametrize(
    ("picture", "camera", "share"),
    [
        (PICTURE, {"shading": LENS, "noise": 8}, 0.9),
        (1.7 * PICTURE, {"shading": LENS}, 0.9),
        (PICTURE, {"shading": LENS, "jitter": 3}, 0.95),
        (PICTURE, {"least_gain": 1, "jitter": 3, "noise": 4}, 1.02),
        (SPOTS / 60, {"shading": LENS, "noise": 1}, 0.8),
        (SPOTS, {"shading": LENS, "noise": 10, "black": 400, "dtype": "u2"}, 1),
        (PICTURE, {"shading": lambda y, x: 1 + 0.1 * np.sin(5 * x + 1) * np.cos(4 * y)}, 1),
        (PICTURE, {"least_gain": 1, "shading": lambda y, x: 1 - 0.3 * x**10 - 0.3 * y**10}, 1),
    ],
    ids=["noise", "clipped", "misaligned", "no need", "black", "microscope", "waves", "dark edges"],
)
def test_matching_does_no_harm(picture, camera, share):
    scene = photograph(picture, (2, 3), **camera)
    assert error(*scene, match=True) <= share * error(*scene)


@pytest.mark.parametrize(
    "shading",
    [
        lambda y, x: 1 - 0.3 * x**10 - 0.3 * y**10,
        lambda y, x: 1 - 0.25 * x**6 - 0.25 * y**6,
        lambda y, x: np.tanh((1.15 - abs(x)) / 0.15) * np.tanh((1.2 - abs(y)) / 0.2),
    ],
    ids=["steep", "gentle", "uneven"],
)
def test_a_dark_rim_is_not_taken_for_a_lens(shading):
    """The scene is black where the mosaic's own rim is, so not matching does little harm."""
    y, x = np.ogrid[-1:1:300j, -1 : 1 : PICTURE.shape[1] * 1j]
    disc = PICTURE * (6 - 7 * np.hypot(y, x)).clip(0, 1)[..., None]
    scene = photograph(disc, (2, 3), least_gain=1, shading=shading)
    assert error(*scene, match=True) < min(error(*scene), 1)


def test_neither_a_steep_lens_nor_bands_are_taken_for_a_rim():
    def lens(y, x):
        r2 = 1 - round_vignetting(1)(y, x)
        return 1 - 0.25 * r2 - 0.14 * r2**2 - 0.28 * r2**3

    assert error(*photograph(PICTURE, (2, 3), shading=lens), match=True) < 3
    bands = photograph(PICTURE, (2, 3), least_gain=1, shading=lambda y, x: 1 + 0.06 * np.cos(9 * x))
    assert error(*bands, match=True) < error(*bands)


def test_a_pair_of_tall_tiles_is_not_overcorrected():
    """Their overlap says nothing of the shading from top to bottom."""
    assert error(*photograph(PICTURE[:, :240], (1, 2), shading=LENS), match=True) < 1.5


def test_gains_that_follow_the_scenes_colours_leave_no_tint():
    picture = PICTURE * np.linspace((1, 1, 0.2), (0.2, 1, 1), PICTURE.shape[1])
    tiles = [picture[:, :260], 0.5 * picture[:, 191:]]
    assert error(tiles, [(0, 0), (0, 191)], picture, match=True) < 0.2


def test_a_blown_sky_stays_white_and_leaves_the_ground_alone():
    picture = PICTURE.copy()
    picture[:90] = 600
    tiles, offsets, truth = photograph(picture, (1, 4), shading=LENS, seed=1)
    result = fastpie.blend_mosaic(tiles, offsets, match=True)
    assert result[:90].min() >= 250
    assert error_after_one_gain(result[120:], truth[120:]) < 2


def test_what_is_white_and_no_brighter_is_matched_like_the_rest():
    picture = (1.5 * PICTURE).clip(max=255).round()
    picture[:60] = 255
    tiles = [np.uint8(picture[:, :260]), np.uint8(0.6 * picture[:, 191:] + 0.5)]
    assert error(tiles, [(0, 0), (0, 191)], picture, match=True) < 1


def test_heights_on_other_datums_are_not_multiplied():
    heights = 5 * PICTURE[..., 0] + 800
    tiles, offsets = [heights[:, :260], heights[:, 191:] + 30], [(0, 0), (0, 191)]
    assert np.ptp(fastpie.blend_mosaic(tiles, offsets, match=True, seams="cut") - heights) < 0.2


@pytest.mark.parametrize("turn", [0, 100])
def test_something_that_moved_is_whole_or_absent(turn):
    """Turned, it lies across the place where the ring closes."""
    a, b = np.full((2, 100, 120), 100.0)
    a[40:60, 90:110] = 250
    ring = {"wrap": (1,), "shape": (100, 200)} if turn else {}
    result = fastpie.blend_mosaic([a, b], [(0, turn), (0, turn + 80)], seams="cut", **ring)
    result = np.roll(result, -turn, axis=1)
    assert np.unique(result[40:60, 90:110]).tolist() in ([100], [250])
    result[40:60, 90:110] = 100
    assert (result == 100).all()


def test_a_seam_that_is_mostly_dark_finds_nothing_amiss_where_it_is_bright():
    """Both tiles round the dark part to 1, which looks like another gain."""
    picture = np.full((120, 200), 1.2)
    picture[50:80] = 200
    tiles = [np.uint8(picture[:, :120] + 0.5), np.uint8(0.6 * picture[:, 80:] + 0.5)]
    assert error(tiles, [(0, 0), (0, 80)], picture, match=True, seams="cut") < 0.5


def test_a_seam_that_must_cross_something_fades_it_out_nearby():
    a, b = PICTURE[:, :260].copy(), PICTURE[:, 191:] + 20
    a[100:130, 150:] += 100
    errors = fastpie.blend_mosaic([a, b], [(0, 0), (0, 191)], seams="cut") - PICTURE
    errors -= errors[0, 0]
    assert abs(np.diff(errors[115, 151:], axis=0)).max() < 20
    errors[70:160, 150:290] = 0
    assert abs(errors).max() < 1


@pytest.mark.parametrize("seed", range(12))
def test_odd_mosaics_of_one_picture_come_back(seed):
    """Tiny, holed, hidden, off the canvas, black or negative: there is nothing to change."""
    random, wrap = np.random.default_rng(seed), [(), (1,), (0, 1)][seed % 3]
    shape = tuple(random.choice([2, 9, 70], 2).tolist())
    picture = random.random((*shape, 2)) * [1, seed % 2] - (seed % 4 == 3)
    offsets, tiles = random.integers(-5, shape, (8, 2)), []
    for corner in offsets:
        rows, columns = random.integers(1, shape)
        tiles.append(np.roll(picture, -corner, (0, 1))[:rows, :columns])
        tiles[-1][random.random((rows, columns)) < 0.02] = np.nan
    options = {"shape": shape, "wrap": wrap, "nodata": np.nan, "falloff": 1e-9}
    result = fastpie.blend_mosaic(tiles, offsets, match=True, seams="cut", **options)
    plain = fastpie.blend_mosaic(tiles, offsets, **options)
    np.testing.assert_allclose(result, np.where(np.isnan(plain), np.nan, picture), atol=1e-6)
