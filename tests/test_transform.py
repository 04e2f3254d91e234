"""Scaling, rotating and flipping, against NumPy, Pillow and closed forms."""

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie import seamless_clone, transform_source

from . import reference
from .scenes import picture

SOURCE, TARGET = picture((41, 56, 3), seed=1), picture((90, 100, 3), seed=2)
ROWS, COLS = np.indices(SOURCE.shape[:2])
DISC = np.hypot(ROWS - 15, COLS - 36) < 11  # Away from the centre.
TURNS = [(1, 30, False), (0.4, -100, True), (2.3, 200.5, True), (0.7, 0, False), (3, 90, True)]
same = np.testing.assert_array_equal


def landed(part, **place):
    """The target's row and column under each pixel of the part."""
    return np.indices(part.mask.shape) + np.reshape(part.offset_for(**place), (2, 1, 1))


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("turns", [0, 1, 2, -1, 5])
def test_flips_and_quarter_turns_are_exact(flip, turns):
    for mask in (DISC, np.ones_like(DISC)):
        part = transform_source(SOURCE, mask, rotate=90 * turns, flip=flip)
        source, mask = (np.rot90(np.fliplr(a) if flip else a, turns) for a in (SOURCE, mask))
        offset = (40 - mask.shape[0] // 2, 50 - mask.shape[1] // 2)
        assert part.offset_for(center=(40, 50)) == part.offset_for((40 - 20, 50 - 28))
        result = seamless_clone(part.source, TARGET, part.mask, part.offset_for(center=(40, 50)))
        reference.assert_meets(result, reference.clone(source, TARGET, mask, offset))
        same(part.source[part.mask], source[mask])
        assert not np.shares_memory(part.source, SOURCE)


@pytest.mark.parametrize(("scale", "degrees", "flip"), TURNS)
def test_every_pixel_comes_from_where_the_geometry_says(scale, degrees, flip):
    """The source holds its own coordinates, as a complex number with the y axis up."""
    rows, cols = np.indices((110, 130), float)
    here = (cols - 64.5) - 1j * (rows - 54.5)
    disc = abs(here - (25 + 15j))
    source = np.dstack([here.real, here.imag])
    part = transform_source(source, disc < 20, scale=scale, rotate=degrees, flip=flip)
    row, col = landed(part, center=(7, -9))
    half = [(1 - round(side * scale) % 2) / 2 for side in np.rot90(disc, round(degrees / 90)).shape]
    origin = ((col + 9 + half[1]) - 1j * (row - 7 + half[0])) / scale / 1j ** (degrees / 90)
    origin = -origin.conj() if flip else origin
    distance = abs(origin - (25 + 15j))
    assert part.mask[distance < 19].all() and not part.mask[distance > 21].any()
    assert part.mask.sum() == pytest.approx(np.pi * (20 * scale) ** 2, rel=0.03)
    with_rim = distance < 21 + 1 / scale
    assert abs(part.source @ [1, 1j] - origin)[with_rim].max() < 0.05
    assert max(part.mask.shape) <= 41 * scale + 5
    assert not (part.mask[[0, -1]].any() or part.mask[:, [0, -1]].any())


@pytest.mark.parametrize("scale", [0.13, 0.5, 1.7])
def test_the_box_holds_what_resizing_the_whole_image_gives(scale):
    source, mask = picture((150, 201), "float32") / 2, np.zeros((150, 201), bool)
    source[[70, 80], 130] = -1, 2  # So that no overshoot is clipped.
    mask[60:90, 110:150] = True
    height, width = round(150 * scale), round(201 * scale)
    whole = np.asarray(Image.fromarray(source).resize((width, height), Image.Resampling.BICUBIC))
    part = transform_source(source, mask, scale=scale)
    expected = whole[tuple(landed(part, center=(height // 2, width // 2)))]
    np.testing.assert_allclose(part.source, expected.clip(-1, 2), atol=1e-4)


@pytest.mark.parametrize("degrees", [0, 20])
def test_shrinking_does_not_alias(degrees):
    stripes = np.tile(np.uint8([0, 255]), (200, 100))
    part = transform_source(
        stripes, np.pad(np.ones((120, 120), bool), 40), scale=0.27, rotate=degrees
    )
    assert abs(part.source[part.mask] - 127.5).max() < 3


@pytest.mark.parametrize(("scale", "degrees", "flip"), TURNS)
def test_neither_the_edge_nor_hidden_pixels_make_a_fringe(scale, degrees, flip):
    options = {"scale": scale, "rotate": degrees, "flip": flip}
    flat = np.full_like(SOURCE, (200, 120, 30))
    whole = transform_source(flat, **options)
    assert (whole.source == (200, 120, 30)).all()
    assert whole.mask.sum() == pytest.approx(round(41 * scale) * round(56 * scale), rel=0.01)

    cut = transform_source(np.dstack([flat, 255 * np.uint8(DISC)]) * DISC[..., None], **options)
    alpha = cut.source[..., 3]
    assert (cut.source[alpha > 0, :3] == (200, 120, 30)).all()
    assert alpha.sum() / 255 == pytest.approx(DISC.mean() * whole.mask.sum(), rel=0.02)
    same(cut.mask, alpha)


@pytest.mark.parametrize("nodata", [None, -9999])
def test_unknown_pixels_neither_spread_nor_vanish(nodata):
    unknown = np.nan if nodata is None else nodata
    source = np.where(np.hypot(ROWS - 15, COLS - 36) < 12.5, 0.5, unknown)
    part = transform_source(source, DISC, scale=0.4, rotate=10, nodata=nodata)
    result = seamless_clone(part.source, np.ones((20, 20)), part.mask, (3, 3))
    np.testing.assert_allclose(result, 1)
    source[13:17, 34:38] = unknown
    part = transform_source(source, DISC, scale=2, nodata=nodata)
    inside = part.source[part.mask]
    same(inside[inside != 0.5], [unknown] * (inside != 0.5).sum())
    assert 60 <= (inside != 0.5).sum() <= 64  # Its corners are rounded.


@pytest.mark.parametrize(
    "dtype", ["u1", "u2", ">u2", "i1", "i2", "i4", "u4", "f2", "f4", ">f4", "f8"]
)
def test_depth_is_kept_and_nothing_wraps_round(dtype):
    dtype = np.dtype(dtype)
    low, high = (-6e4, 6e4) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    step = np.where(COLS < 28, low, high).astype(dtype)
    step.setflags(write=False)
    part = transform_source(step, scale=2.5, rotate=1e-3)
    assert part.source.dtype == dtype and part.source.ndim == 2
    row = part.source[50].astype(float)
    assert (row[0], row[-1]) == (low, high) and (np.diff(row) >= -1e-6 * high).all()
    if dtype.char != "e":  # The lowest bits, beside a large constant.
        ramp = transform_source((high - 2 * COLS).astype(dtype), scale=0.5).source[5, 2:-2]
        np.testing.assert_allclose(ramp, high - (4 * np.arange(2, 26) + 1), rtol=0, atol=0.01)


@pytest.mark.parametrize(("dtype", "full"), [("uint8", 255), ("uint16", 65535), ("float64", 1)])
def test_weights_stay_soft(dtype, full):
    cone = (0.4 * full * (1 - np.hypot(ROWS - 15, COLS - 36) / 11).clip(0)).astype(dtype)
    mask = transform_source(SOURCE, cone, scale=2, rotate=33).mask
    assert mask.dtype == dtype and len(np.unique(mask)) > 50
    assert 0.9 * cone.max() < mask.max() <= cone.max() and mask[0].max() == 0
    assert mask.sum(dtype=float) == pytest.approx(4.0 * cone.sum(), rel=0.01)


def test_a_mask_on_the_target_is_cut_to_the_source():
    part, mask = transform_source(SOURCE, rotate=45), np.zeros((90, 100), np.uint8)
    mask[:30, 10:] = 200
    for center in [(10, 20), (-500, 20), (20, 500)]:
        row, col = landed(part, center=center)
        expected = part.mask & (row >= 0) & (row < 30) & (col >= 10) & (col < 100)
        same(part.mask_under(mask, part.offset_for(center=center)), 200 * expected)


def test_other_ways_to_say_the_same():
    first = transform_source(SOURCE, DISC, scale=0.8, rotate=-20, workers=1)
    options = {"scale": np.float64(0.8), "rotate": 700, "workers": 3}
    second = transform_source(Image.fromarray(SOURCE), fastpie.Region(DISC), **options)
    same(first.source, second.source)
    same(first.mask, second.mask)
    assert (transform_source(np.ones((4, 4), "f2"), scale=2, nodata=1e300).source == 1).all()
    bands = transform_source(np.dstack([SOURCE, 0 * SOURCE[..., 0]]), DISC, alpha=False, **options)
    same(bands.source[..., :3], first.source)


@pytest.mark.parametrize(("mask", "scale"), [(DISC & False, 2), (DISC, 1e-3)])
def test_an_empty_mask_stays_empty(mask, scale):
    part = transform_source(SOURCE, mask, scale=scale, rotate=10)
    with pytest.warns(fastpie.EmptySelectionWarning):
        same(seamless_clone(part.source, TARGET, part.mask, part.offset_for()), TARGET)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "scale"),
        ({"scale": "2"}, "scale"),
        ({"scale": 1e5}, "more than the limit"),
        ({"scale": 2, "max_pixels": 5000}, "82 x 112"),
        ({"rotate": np.nan}, "rotate"),
        ({"flip": "yes"}, "flip"),
        ({"channel_axis": 3}, "channel_axis"),
        ({"source": np.ones((9, 9, 5)), "alpha": True}, "two or four"),
        ({"nodata": "0"}, "nodata"),
        ({"mask": TARGET}, "mask_under"),
        ({"source": SOURCE.astype(np.int64)}, "int64"),
        ({"source": np.array([[-1e308, 1e308]]), "scale": 2}, "scale them down"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        transform_source(**{"source": SOURCE, **options})


def test_offset_and_center_exclude_each_other():
    with pytest.raises(fastpie.InputError, match="not both"):
        transform_source(SOURCE).offset_for((0, 0), center=(0, 0))


def test_a_region_gives_its_weights():
    cone = (200 - 15 * np.hypot(ROWS - 15, COLS - 36)).clip(0).astype(np.uint8)
    part = transform_source(SOURCE, fastpie.Region(cone), flip=True)
    same(part.mask[part.mask > 0], np.fliplr(cone)[np.fliplr(cone) > 0])
    whole = transform_source(SOURCE[:30], flip=True)
    same(whole.mask_under(fastpie.Region(cone), (0, 0)), cone[:30])


@pytest.mark.filterwarnings("error")
def test_one_label_does_not_turn_into_many():
    part = transform_source(SOURCE, np.uint8(7) * DISC, scale=1.5, rotate=20)
    same(part.mask, 7 * transform_source(SOURCE, DISC, scale=1.5, rotate=20).mask)
    seamless_clone(part.source, TARGET, part.mask, part.offset_for())


class Tensor:
    """It offers DLPack alone."""

    def __init__(self, array):
        self._array = array

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()


@pytest.mark.parametrize("axis", [0, 1, -3])
def test_tensors_with_their_channels_on_any_axis(axis):
    def moved(array):
        return Tensor(np.moveaxis(array, -1, axis).copy())

    source = np.dstack([SOURCE, 255 * np.uint8(ROWS > 9)])
    last = transform_source(source, DISC, scale=1.5, rotate=20)
    part = transform_source(
        moved(source), moved(DISC[..., None]), scale=1.5, rotate=20, channel_axis=axis
    )
    same(part.source, np.moveaxis(last.source, -1, axis))
    same(part.mask, last.mask)
    assert part.offset_for() == last.offset_for()
    same(part.mask_under(moved(TARGET), (3, 4)), last.mask_under(TARGET, (3, 4)))
