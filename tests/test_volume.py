"""`clone_volume` against SciPy's direct solution."""

import numpy as np
import pytest
import zarr

import fastpie

from . import weighted_reference as reference
from .reference import clone

TOL = {"float32": 1e-4, "float64": 1e-8}


def volumes(dtype, seed=0, source=(7, 9, 8), target=(9, 10, 11)):
    random = np.random.default_rng(seed)
    low, high = (0, 1) if dtype in TOL else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    g, t = (random.uniform(low, high, shape).astype(dtype) for shape in (source, target))
    return g, t, random.random(source) < 0.8


def assert_meets(result, exact):
    if result.dtype.name in TOL:
        assert abs(result - exact).max() <= TOL[result.dtype.name]
    else:
        limits = np.iinfo(result.dtype)
        assert abs(result - exact.clip(limits.min, limits.max)).max() <= 1.2


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "uint32", "int16", *TOL])
def test_random_clones(dtype):
    random = np.random.default_rng(list(dtype.encode()))
    for seed, mode in enumerate(["normal", "mixed", "average"] * 2):
        shape = (9, 10, 11) if seed < 4 else tuple(random.permutation([1, 2, 9]))
        g, t, mask = volumes(dtype, seed, target=shape)
        offset = random.integers(-3, 4 if seed < 4 else 1, 3)
        options = {
            "mode": mode,
            "falloff": random.choice([None, 3.0]),
            "spacing": [(1, 1, 1), (2, 2, 2), (5, 0.7, 0.7)][random.integers(3)],
        }
        result = fastpie.clone_volume(g, t, mask, offset, **options)
        assert result.dtype == dtype
        assert_meets(result, reference.clone_volume(g, t, mask, offset, **options))
        outside = reference.placed(mask, offset, t.shape) != 1
        assert np.array_equal(result[outside], t[outside])


@pytest.mark.parametrize("dtype", ["uint8", "int32", *TOL])
def test_boxes_need_no_iteration_whichever_faces_they_touch(dtype, monkeypatch):
    monkeypatch.setattr("fastpie._volume.WeightedSolver", None)
    for seed, offset in enumerate([(1, 1, 1), (-2, 0, 5), (4, -1, 0), (1, 2, -1)]):
        g, t, _ = volumes(dtype, seed, source=(7, 6, 8 + 5 * (seed == 3)))
        options = [{}, {"spacing": (3, 1, 0.5)}, {"mode": "mixed"}, {"falloff": 2}][seed]
        exact = reference.clone_volume(g, t, np.ones(g.shape), offset, **options)
        assert_meets(fastpie.clone_volume(g, t, None, offset, **options), exact)


@pytest.mark.parametrize("options", [{}, {"mode": "mixed", "falloff": 3}])
def test_soft_masks(options):
    g, t, mask = volumes("float64")
    levels = np.random.default_rng(1).integers(1, 256, g.shape, np.uint8)
    for weights, target, at in (levels * mask, t, (1, -1, 2)), (levels, t[:7, :9, :8], (0, 0, 0)):
        exact = reference.clone_volume(g, target, weights / 255, at, **options)
        assert_meets(fastpie.clone_volume(g, target, weights, at, soft=True, **options), exact)


@pytest.mark.parametrize("falloff", [None, 5, 1e12])
def test_all_selected_keeps_the_targets_mean_or_with_falloff_the_sources(falloff):
    g, t, _ = volumes("float64", target=(7, 9, 8))
    result = fastpie.clone_volume(g, t, mode="mixed", falloff=falloff)
    assert result.mean() == pytest.approx(g.mean() if falloff else t.mean(), abs=1e-8)
    exact = reference.clone_volume(g, t, g < 2, (0, 0, 0), "mixed", 5 if falloff == 5 else None)
    assert_meets(result - result.mean(), exact - exact.mean())


def test_one_slice_is_seamless_clone_by_the_2d_reference():
    g, t, mask = volumes("float64", source=(1, 20, 20), target=(1, 30, 17))
    result = fastpie.clone_volume(g, t, mask, (0, 4, -2), mode="mixed", falloff=9)
    assert_meets(result[0], clone(g[0], t[0], mask[0], (4, -2), "mixed", falloff=9)[0])


def test_placement_and_masks():
    g, t, mask = volumes("float64")
    expected = reference.clone_volume(g, t, mask, (1, -1, 2))
    on_target = np.nan_to_num(reference.placed(mask, (1, -1, 2), t.shape), nan=1)
    assert_meets(fastpie.clone_volume(g, t, 200 * mask + 9, center=(4, 3, 6)), expected)
    assert_meets(fastpie.clone_volume(g, t, on_target, (1, -1, 2)), expected)
    for empty in {"mask": mask & False}, {"offset": (9, 0, 0)}, {"offset": (0, -(10**30), 0)}:
        with pytest.warns(fastpie.EmptySelectionWarning):
            assert np.array_equal(fastpie.clone_volume(g, t, **empty), t)


@pytest.mark.parametrize("axis", [0, 2, -1])
def test_channels(axis):
    g, t, mask = volumes("float64")
    gs, ts = [g, g**2, 1 - g, g / 2], [t, 1 - t, t**2, t / 3]

    def check(source, target, pairs):
        result = fastpie.clone_volume(source, target, mask, (1, 0, 1), channel_axis=axis)
        exact = [reference.clone_volume(*pair, mask, (1, 0, 1)) for pair in pairs]
        assert_meets(result, np.stack(exact, axis) if len(exact) > 1 else exact[0])

    check(np.stack(gs, axis), np.stack(ts, axis), zip(gs, ts, strict=True))
    check(g, np.stack(ts, axis), [(g, each) for each in ts])
    check(np.stack(gs[:3], axis), t, [(0.299 * gs[0] + 0.587 * gs[1] + 0.114 * gs[2], t)])


def test_a_source_of_another_dtype_is_rescaled():
    (g, _, mask), t = volumes("uint8"), volumes("float32")[1]
    exact = reference.clone_volume(g / 255, t, mask, (0, 0, 0))
    assert_meets(fastpie.clone_volume(g, t, mask), exact)


def test_out():
    g, t, mask = volumes("int16")
    expected, own = fastpie.clone_volume(g, t, mask), t.copy()
    stored = zarr.create_array({}, data=t, chunks=(4, 4, 4))
    for target, out in (t, np.empty_like(t)), (own, own), (stored, stored):
        assert fastpie.clone_volume(g, target, mask, out=out) is out
        assert np.array_equal(out[...], expected)
    own[...] = t
    expected = fastpie.clone_volume(t[2:, 1:, 3:], t, mode="mixed")
    assert np.array_equal(
        fastpie.clone_volume(own[2:, 1:, 3:], own, mode="mixed", out=own), expected
    )


def test_only_the_values_that_are_used_must_be_known():
    g, t, _ = volumes("float64", target=(7, 9, 8))
    mask = np.zeros(g.shape, bool)
    mask[2:5, 2:5, 2:5] = True
    expected = fastpie.clone_volume(g, t, mask, mode="mixed")
    g[1, 1, 1], t[5, 5, 5] = np.nan, np.inf
    result = fastpie.clone_volume(g, t, mask, mode="mixed")
    assert np.array_equal(result[mask], expected[mask])
    hole = fastpie.clone_volume(g, np.ma.masked_array(t, mask), mask)
    assert not hole.mask.any() and np.array_equal(hole, fastpie.clone_volume(g, t, mask))
    with pytest.raises(fastpie.InputError, match=r"target is NaN, masked.*\(1, 2, 2\)"):
        fastpie.clone_volume(g, np.ma.masked_array(t, np.roll(mask, -1, 0)), mask)


CUBE = np.ones((4, 4, 4), np.float32)
HUGE = np.broadcast_to(np.float32(0), (3000,) * 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": CUBE[0]}, r"source must have shape \(D, H, W\)"),
        ({"target": CUBE[None]}, "channel_axis"),
        ({"target": CUBE[:0]}, "not be empty"),
        ({"source": "scan.nii"}, "not a path"),
        ({"source": CUBE.astype(np.int64)}, "dtype int64"),
        ({"source": CUBE.astype(np.int16)}, "no common scale"),
        ({"source": CUBE * 255, "target": CUBE.astype(np.uint8)}, "values up to 255"),
        ({"source": CUBE * np.nan}, r"source is NaN.*\(0, 0, 0\)"),
        ({"source": [CUBE] * 2, "channel_axis": 0}, "2 channels"),
        ({"source": HUGE, "target": HUGE}, "too large for memory"),
        ({"channel_axis": 4}, "channel_axis"),
        ({"mask": CUBE[1:]}, r"mask has shape \(3, 4, 4\)"),
        ({"mask": CUBE * np.nan}, "mask has NaN"),
        ({"mask": CUBE * 2, "soft": True}, "weights from 0 to 1"),
        ({"offset": (1, 2)}, "three whole numbers"),
        ({"offset": (1, 2, np.nan)}, "three whole numbers"),
        ({"offset": (0, 0, 0), "center": (0, 0, 0)}, "not both"),
        ({"spacing": (1, 0, 1)}, "spacing"),
        ({"spacing": (1, 1e9, 1)}, "within a factor"),
        ({"mode": "max"}, "mode"),
        ({"falloff": -1}, "falloff"),
        ({"out": CUBE[1:]}, "target's shape"),
        ({"out": CUBE.astype(float)}, "target's dtype"),
        ({"out": np.broadcast_to(CUBE, CUBE.shape)}, "read-only"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        fastpie.clone_volume(**{"source": CUBE, "target": CUBE} | arguments)
