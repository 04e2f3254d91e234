"""clone_many, against the reference for each item."""

import tracemalloc

import numpy as np
import PIL.Image
import pytest
import zarr

import fastpie
from fastpie import Region, clone_many

from . import reference
from .scenes import count_set_ups, picture, zoo

SIZE, COUNT = (24, 30), 5
MASKS = np.stack([zoo(SIZE)[name] for name in ("blob", "ring", "text", "everything", "one edge")])
OFFSETS = np.array([(0, 0), (3, 9), (-4, 2), (5, 5), (0, 12)])


def stacks(dtype="uint8"):
    sizes = SIZE, (36, 40)
    return [
        np.stack([picture((*size, 3), dtype, k + size[0]) for k in range(COUNT)]) for size in sizes
    ]


def check(results, sources, targets, masks, offsets, **options):
    assert len(results) == COUNT
    for k, result in enumerate(results):
        item = (each[k % len(each)] for each in (sources, targets, masks, offsets))
        reference.assert_meets(np.asarray(result), reference.clone(*item, **options))


def test_stacks():
    sources, targets = stacks()
    results = clone_many(sources, targets, MASKS, OFFSETS, mode="mixed", workers=3)
    assert isinstance(results, np.ndarray)
    check(results, sources, targets, MASKS, OFFSETS, mode="mixed")
    first = (np.moveaxis(each, -1, 1) for each in (sources, targets))
    centers = OFFSETS + np.array(SIZE) // 2
    again = clone_many(*first, MASKS[:, None], centers=centers, mode="mixed", channel_axis=0)
    check(np.moveaxis(again, 1, -1), sources, targets, MASKS, OFFSETS, mode="mixed")


def test_lists_of_any_sizes_and_scales():
    sources = [picture((9 + k, 12), "float32") * 100.0**k for k in range(COUNT)]
    targets = [picture((20, 20 + k), "float32", 1) * 100.0**k for k in range(COUNT)]
    results = clone_many(sources, targets, None, (2, 3))
    assert isinstance(results, list)
    check(results, sources, targets, [np.ones(each.shape, bool) for each in sources], [(2, 3)])


@pytest.mark.parametrize("mask", [MASKS[:1], MASKS[0], [MASKS[0]], Region(MASKS[0])])
def test_one_serves_all_and_is_prepared_once(mask, monkeypatch):
    (sources, targets), calls = stacks(), count_set_ups(monkeypatch)
    for options in ({}, {"falloff": 3}):  # A plain patch has no set-up apart from its solve.
        results = clone_many(sources, targets[:1], mask, [(4, 4)], workers=2, **options)
        check(results, sources, targets[:1], MASKS[:1], [(4, 4)], **options)
    assert 1 <= len(calls) <= 2  # The two threads may both begin with it.


def test_out():
    sources, targets = stacks()
    stack, items = targets.copy(), list(targets.copy())
    for backs, out in (targets, np.zeros_like(targets)), (stack, stack), (items, items):
        assert clone_many(sources, backs, MASKS, OFFSETS, out=out) is out
        check(out, sources, targets, MASKS, OFFSETS)


@pytest.mark.parametrize("kind", [np.asarray, list])
def test_out_may_hold_the_sources_of_other_items(kind):
    frames = stacks()[0]
    before = frames.copy()
    clone_many(kind(frames[::-1]), kind(frames), MASKS[:1], mode="mixed", out=kind(frames))
    check(frames, before[::-1], before, MASKS[:1], [(0, 0)], mode="mixed")


def test_an_error_names_its_item_and_leaves_out_unchanged():
    sources, targets = stacks("float32")
    before = targets.copy()
    with pytest.raises(ValueError, match=r"^item 4: mask has shape"):
        clone_many(sources, targets, [*MASKS[:4], MASKS[0, 1:]], out=targets)
    sources[0] = targets[0, :24, :30]  # Any tol can be met there.
    with pytest.raises(fastpie.ConvergenceError, match=r"^item [1-4]: "):
        clone_many(sources, targets, MASKS, tol=1e-30, out=targets)
    sources[3:, 12, 15] = np.nan
    with pytest.raises(ValueError, match=r"^item 3: source has NaN"):
        clone_many(sources, targets, MASKS[:1], out=targets)
    assert np.array_equal(targets, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"masks": MASKS[:2]}, "5 sources, 5 targets, 2 masks"),
        ({"sources": MASKS[0]}, "sources must be a list, or an array with a leading axis"),
        ({"offsets": 3}, "offsets must be one"),
        ({"offsets": (1, 2), "centers": (1, 2)}, "not both"),
        ({"out": [None] * COUNT}, "out must be an array"),
        ({"out": np.zeros((4, 36, 40, 3), np.uint8)}, "each of the 5 items"),
        ({"out": np.zeros((5, 36, 40, 3))}, "item 0: out must have the target's dtype"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        clone_many(**dict(zip(["sources", "targets"], stacks(), strict=True)) | change)


def test_no_items():
    sources, targets = stacks()
    assert clone_many(sources[:0], targets[:0], MASKS[0]).shape == (0, 36, 40, 3)
    assert clone_many([], []) == []


def test_one_warning_for_all_items_with_one_cause():
    with pytest.warns(fastpie.EmptySelectionWarning, match=r"item 2 \(and 2 more\)") as caught:
        clone_many(*stacks(), MASKS & (np.arange(COUNT) < 2)[:, None, None])
    assert [each.filename for each in caught] == [__file__]


def test_memory_does_not_grow_with_the_items():
    def peak(count):
        frames, patch = np.zeros((count, 64, 64, 3), np.uint8), picture((*SIZE, 3))
        tracemalloc.start()
        try:
            clone_many([patch], frames, [MASKS[0]] * count, (9, 9), workers=1, out=frames)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(200) < 1.5 * peak(4)


def test_items_of_out_must_not_share_memory():
    sources, targets = stacks()
    wide = np.hstack(targets)
    before = wide.copy()
    windows = np.lib.stride_tricks.sliding_window_view(wide, targets.shape[1:], writeable=True)
    overlapping, tiles = windows[0, :150:30, 0], windows[0, ::40, 0]
    for out in (overlapping, list(overlapping), [*tiles[:4], tiles[1]], [zarr.array(wide)] * COUNT):
        with pytest.raises(fastpie.InputError, match=r"items \d and \d of out share memory"):
            clone_many(sources, out, MASKS, OFFSETS, out=out)
    assert np.array_equal(wide, before)
    for out in (tiles, list(tiles)):  # Their rows interleave, but they share nothing.
        wide[...] = before
        check(clone_many(sources, out, MASKS, OFFSETS, out=out), sources, targets, MASKS, OFFSETS)


def test_out_that_cannot_take_the_results():
    sources, targets = stacks()
    with pytest.raises(fastpie.InputTypeError, match="got None among them"):
        clone_many(sources, list(targets), out=(*targets[:4], None))
    with pytest.raises(fastpie.InputTypeError, match="in place only as a list"):
        clone_many(sources, stored := zarr.array(targets), out=stored)


def test_a_bare_image_that_passes_for_a_stack_gives_a_warning():
    patch, targets = picture((COUNT, 9, 3)), stacks()[1]
    with pytest.warns(fastpie.InputWarning, match="sources has shape .* pass a list of it"):
        results = clone_many(patch, targets, None, (2, 2))
    check(results, patch, targets, [np.ones((9, 3), bool)], [(2, 2)])


def test_a_pillow_mask_serves_all_whatever_the_layout_of_the_images():
    sources, targets = stacks()
    mask = PIL.Image.fromarray(MASKS[0]).convert("RGB")
    first = (np.moveaxis(each, -1, 1) for each in (sources, targets))
    results = clone_many(*first, mask, OFFSETS, channel_axis=0)
    check(np.moveaxis(results, 1, -1), sources, targets, MASKS[:1], OFFSETS)


def test_small_clones_in_place_take_one_compiled_call(routes):
    sources, targets = stacks()
    before, masks = targets.copy(), [MASKS[0]] * COUNT
    clone_many(sources, targets, masks, (4, 4), out=targets)
    check(targets, sources, before, masks, [(4, 4)])
    assert routes() == ["patch"] * COUNT
