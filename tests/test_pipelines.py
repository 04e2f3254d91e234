"""Arrays as pipelines bring them: channels first, other integers, soft masks, likely mistakes."""

import pickle
import warnings

import numpy as np
import pytest
import zarr
from PIL import Image
from scipy import ndimage

import fastpie
from fastpie import InputWarning, Region, seamless_clone

from . import reference
from .scenes import MODES, SOLVERS, pair, picture, zoo

SIZE = (40, 50)
BLOB = zoo(SIZE)["blob"]
FEATHER = ndimage.uniform_filter(BLOB * 1.0, 5).round(3).clip(0, 1)
EDITS = {
    "solve_poisson": (BLOB,),
    "color_change": (BLOB, (1.5, 1, 0.5)),
    "decolorize": (BLOB,),
    "flatten_texture": (BLOB,),
    "illumination_change": (BLOB,),
    "seamless_tile": (),
}

pytestmark = pytest.mark.filterwarnings("error::fastpie.InputWarning")


def first(image, axis=0):
    return np.moveaxis(image, -1, axis).copy()


@pytest.mark.parametrize(("axis", "dtype"), [(0, "uint8"), (-3, "float64"), (1, "float32")])
def test_channel_axis(axis, dtype):
    source, target = pair((*SIZE, 3), dtype)
    expected = reference.clone(source, target, BLOB)
    front, back, mask = first(source, axis), first(target, axis), first(BLOB[..., None], axis)
    region = Region(mask, channel_axis=axis)
    view = np.moveaxis(target, -1, axis)  # Channels first in shape, but last in memory.
    for behind, given, out in (view, BLOB, None), (back, region, None), (back, mask, back):
        result = seamless_clone(front, behind, given, channel_axis=axis, out=out)
        reference.assert_meets(np.moveaxis(result, axis, -1), expected)
    b = fastpie.assemble(front, first(target, axis), mask, channel_axis=axis).b
    np.testing.assert_allclose(b, reference.system(source, target, BLOB)[1], atol=1e-12)


def test_a_pillow_image_is_not_read_channels_first():
    with pytest.raises(ValueError, match="source is a Pillow image"):
        seamless_clone(Image.new("RGB", (9, 3)), np.zeros((3, 9, 9), np.uint8), channel_axis=0)


def test_channel_axis_in_a_stored_array():
    source, target = pair((*SIZE, 3))
    stored = zarr.create_array({}, data=first(target), chunks=(1, 16, 16))
    seamless_clone(first(source), stored, BLOB, channel_axis=0, out=stored)
    reference.assert_meets(np.moveaxis(stored[...], 0, -1), reference.clone(source, target, BLOB))


@pytest.mark.parametrize("name", EDITS)
def test_edits_take_channels_first_and_signed_integers(name):
    edit, image = getattr(fastpie, name), (picture((*SIZE, 3), "float64") * 4000 - 1024).round()
    result = edit(first(image).astype(np.int16), *EDITS[name], channel_axis=0)
    assert result.dtype == np.int16
    # Two of them round the target before they solve.
    assert abs(result - first(edit(image, *EDITS[name]))).max() <= 1.5


def test_guidance_follows_the_layout():
    source, target = (first(each) for each in pair((*SIZE, 3), "float64"))
    field = np.diff(source, axis=1), np.diff(source, axis=2)
    result = fastpie.solve_poisson(target, BLOB, field, channel_axis=0)
    last = [np.moveaxis(each, 0, -1) for each in (target, *field)]
    np.testing.assert_allclose(result, first(reference.guided(last[0], BLOB, *last[1:])), atol=1e-7)
    with pytest.raises(fastpie.InputError, match=r"\(3, 39, 50\), like np.diff\(target, axis=1\)"):
        fastpie.solve_poisson(target, BLOB, field[::-1], channel_axis=0)


@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [
        ("int16", -1024, 3000),
        (">i2", -32768, 32767),
        ("int8", -128, 127),
        ("int32", -(2**31), 2**31 - 1),
        ("int32", 10**9, 10**9 + 3),
        ("uint32", 0, 2**32 - 1),
    ],
)
def test_other_integers_come_within_one(dtype, low, high):
    source, target = ((low + (high - low) * x).astype(dtype) for x in pair(SIZE, "float64"))
    for mode, name, solver in ("normal", "blob", "auto"), ("mixed", "four edges", "multigrid"):
        mask, limits = zoo(SIZE)[name], np.iinfo(dtype)
        exact = reference.clone(source * 1.0, target * 1.0, mask, mode=mode)[0]
        result = seamless_clone(source, target, mask, mode=mode, solver=solver)
        assert result.dtype == dtype
        assert abs(result - exact.clip(limits.min, limits.max)).max() < 1


def test_other_integers_need_one_dtype():
    with pytest.raises(TypeError, match=r"source.astype\(np.int16\)"):
        seamless_clone(picture(SIZE), np.zeros(SIZE, np.int16), BLOB)


@pytest.mark.parametrize(
    ("dtype", "mode", "options"),
    [
        *((dtype, mode, {}) for dtype in ("uint8", "float32") for mode in MODES),
        ("uint8", "mixed", {"falloff": 3}),
        ("float64", "normal", {"falloff": 0.5, "monochrome": True}),
        *(("float64", "average", {"solver": solver}) for solver in SOLVERS),
    ],
)
def test_soft_masks(dtype, mode, options):
    source, target = pair((*SIZE, 3), dtype)
    for weights, offset in (FEATHER, (0, 0)), (FEATHER, (-9, 14)), (0.2 + 0.8 * FEATHER, (0, 0)):
        expected = reference.clone(
            source, target, weights > 0, offset, mode, weights=weights, **options
        )
        result = seamless_clone(source, target, weights, offset, mode=mode, soft=True, **options)
        reference.assert_meets(result, expected)


def test_soft_weights_by_dtype_and_by_alpha():
    source, target = pair((*SIZE, 3))
    levels = np.uint8(255 * FEATHER)
    region = pickle.loads(pickle.dumps(Region(levels)))
    expected = reference.clone(source, target, levels > 0, weights=levels / 255)
    for mask in (levels, levels * np.uint16(257), region, region):
        reference.assert_meets(seamless_clone(source, target, mask, soft=True), expected)
        hard = seamless_clone(source, target, mask)
        reference.assert_meets(hard, reference.clone(source, target, levels > 127))
    shown = {"weights": levels / 255, "opaque": levels > 0}
    result = seamless_clone(np.dstack([source, levels]), target, soft=True)
    reference.assert_meets(result, reference.clone(source, target, levels > 0, **shown))
    b = fastpie.assemble(source, target, levels, soft=True).b
    np.testing.assert_allclose(
        b, reference.system(source, target, levels > 0, weights=levels / 255)[1]
    )


def test_a_share_of_the_mask_gives_that_share_of_the_change():
    source, target = pair((*SIZE, 3), "float64")
    exact, spread = reference.clone(source, target, BLOB)
    result = seamless_clone(source, target, 0.3 * BLOB, soft=True)
    reference.assert_meets(result, (target + 0.3 * (exact - target), spread))
    reference.assert_meets(seamless_clone(source, target, BLOB, soft=True), (exact, spread))


@pytest.mark.parametrize("mask", [BLOB * 255.0, BLOB - 0.1, BLOB * 2])
def test_weights_beyond_0_to_1_are_refused(mask):
    with pytest.raises(ValueError, match="weights from 0 to 1"):
        seamless_clone(*pair(SIZE), mask, soft=True)


def test_a_region_pickled_without_weights_still_loads():
    region = Region.__new__(Region)
    region.__setstate__({"shape": (2, 3), "selected": ((0, 1, 1, 3), np.ones((1, 2), bool))})
    assert region.to_array().tolist() == [[False, True, True], [False] * 3]


RANDOM = np.random.default_rng(0)
RGB, LATENTS = pair((*SIZE, 3)), RANDOM.normal(size=(2, *SIZE, 4))
MISTAKES = {
    "channel_axis=0": (*RANDOM.random((2, 3, *SIZE)), None, {"channel_axis": 0}),
    "clone_volume": (*pair((*SIZE, 6)), RANDOM.random((*SIZE, 6)) > 0.9, None),
    "alpha=False": (*LATENTS, BLOB, {"alpha": False}),
    "soft=True": (*RGB, RANDOM.random(SIZE) / 4, {"soft": True}),
    "mask > 0": (*RGB, np.uint8(BLOB + 2 * zoo(SIZE)["ring"] * BLOB), None),
    "nodata=0": (np.uint8(150 * BLOB), np.full(SIZE, 120, np.uint8), BLOB, None),
}


@pytest.mark.parametrize("advice", MISTAKES)
def test_likely_mistakes_give_one_warning(advice):
    source, target, mask, mended = MISTAKES[advice]
    for given in (mask, mask if mask is None else Region(mask)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            seamless_clone(source, target, given)
        assert [(each.category, each.filename) for each in caught] == [(InputWarning, __file__)]
        assert advice in str(caught[0].message)
    if mended:
        seamless_clone(source, target, mask, **mended)


def test_ordinary_calls_give_no_warning():
    source, target = RGB
    for mask in (BLOB, np.uint8(BLOB), BLOB * 7, FEATHER, np.uint8(255 * FEATHER)):
        seamless_clone(source, target, mask)
    seamless_clone(np.dstack([source, BLOB * np.uint8(255)]) * BLOB[..., None], target)
    seamless_clone(np.uint8(200 * ndimage.binary_erosion(BLOB, iterations=3)), target, BLOB)
    seamless_clone(*pair((*SIZE, 6)), np.dstack([BLOB] * 6))
    result = seamless_clone(*pair((3, 9, 6)), channel_axis=2)
    assert result.shape == (3, 9, 6)


def test_a_stack_is_refused_by_name():
    frames = np.zeros((8, 64, 64, 3))
    with pytest.raises(ValueError, match="clone_many"):
        seamless_clone(frames, frames, frames[..., 0])


def test_a_soft_region_still_warns_of_a_volume():
    volume = np.random.default_rng(0).random((9, 9, 9), np.float32)
    with pytest.warns(InputWarning, match="clone_volume"):
        seamless_clone(volume, volume, Region(volume), soft=True)
