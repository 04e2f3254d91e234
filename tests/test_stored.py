"""Edits in place of arrays that stay on disk."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr

import fastpie

from . import reference
from .scenes import picture, zoo

MASK = zoo((21, 26))["blob"]


@pytest.mark.parametrize("mode", ["normal", "mixed"])
@pytest.mark.parametrize(
    ("channels", "dtype"), [((), "float32"), ((3,), "uint8"), ((4,), "uint16")]
)
def test_zarr_is_read_and_written_only_in_the_box(channels, dtype, mode, tmp_path):
    shape, window = (10**6, 10**6, *channels), np.s_[640_000:640_040, 64_000:64_050]
    target = zarr.create_array(tmp_path, shape=shape, chunks=(64, 64, *channels), dtype=dtype)
    target[window] = before = picture((40, 50, *channels), dtype, 2)
    source = picture((21, 26), dtype, 1)
    assert (
        fastpie.seamless_clone(source, target, MASK, (640_007, 64_012), mode=mode, out=target)
        is target
    )
    colours = np.s_[..., :3] if channels else ...
    expected = reference.clone(source, before[colours], MASK, (7, 12), mode)
    reference.assert_meets(target[window][colours], expected)
    assert sum(path.is_file() for path in (tmp_path / "c").rglob("*")) == 1
    assert channels != (4,) or np.array_equal(target[window][..., 3], before[..., 3])


@pytest.mark.parametrize(
    "edit",
    [
        fastpie.solve_poisson,
        fastpie.decolorize,
        fastpie.flatten_texture,
        fastpie.illumination_change,
        lambda image, mask, out: fastpie.color_change(image, mask, 2, out=out),
        lambda image, mask, out: fastpie.seamless_tile(image, out=out),
        lambda image, mask, out: fastpie.seamless_clone(image, image, mask, (2, 1), out=out),
    ],
)
def test_edits_give_what_they_give_in_memory(edit):
    image = picture((21, 26, 3), "float32")
    stored = zarr.array(image, chunks=(8, 8, 3))
    assert edit(stored, MASK, out=stored) is stored
    assert np.array_equal(stored[...], edit(image, MASK, out=None))


def test_read_only_zarr(tmp_path):
    zarr.save_array(tmp_path, image := picture((21, 26)))
    target = zarr.open_array(tmp_path, mode="r")
    with pytest.raises(fastpie.InputError, match="read-only"):
        fastpie.seamless_clone(image, target, MASK, out=target)
    assert np.array_equal(fastpie.seamless_clone(image, target, MASK), image)


@pytest.mark.parametrize("layout", [{"chunks": (64, 128)}, {"chunks": (8, 8), "shards": (64, 128)}])
@pytest.mark.parametrize("mask", [MASK, None], ids=["blob", "rectangle"])
def test_threads_that_share_a_chunk_keep_each_others_edits(mask, layout, tmp_path):
    before, source = picture((64, 128), seed=2), picture((21, 26), seed=1)
    zarr.create_array(tmp_path, shape=before.shape, dtype=before.dtype, **layout)[...] = before
    offsets = [(row, col) for row in (4, 36) for col in (3, 35, 67, 99)]
    expected = before.copy()
    for offset in offsets:
        fastpie.seamless_clone(source, expected, mask, offset, out=expected)
    start = threading.Barrier(len(offsets))

    def clone(offset):
        target = zarr.open_array(tmp_path, mode="r+")
        start.wait()
        fastpie.seamless_clone(source, target, mask, offset, out=target)

    with ThreadPoolExecutor(len(offsets)) as pool:
        list(pool.map(clone, offsets))
    assert np.array_equal(zarr.open_array(tmp_path)[...], expected)
