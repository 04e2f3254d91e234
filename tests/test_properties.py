"""Seeded random calls: shapes, masks, offsets, strides and options at once."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import ndimage

from fastpie import EmptySelectionWarning, Region, seamless_clone

from . import reference
from .scenes import BOUNDS_CHECKED, DTYPES, MODES, SOLVERS, picture

INTERPRETED = bool(os.environ.get("NUMBA_DISABLE_JIT"))


def restrided(array, rng):
    """The same values in another memory layout."""
    match rng.integers(7):
        case 0:
            array = np.asfortranarray(array)
        case 1:
            array = np.flip(np.flip(array).copy())
        case 2:
            array = array.repeat(2, axis=1)[:, ::2]
        case 3:
            array = array.astype(array.dtype.newbyteorder())
        case 4:
            unaligned = np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1)
            array = unaligned.reshape(array.shape)
    array = array.view()
    array.flags.writeable = False
    return array


def random_mask(size, rng):
    field = ndimage.gaussian_filter(rng.random(size), rng.choice([0, 1, 4, 30]))
    return field >= np.quantile(field, rng.choice([0, 0.002, 0.1, 0.5, 0.9]))


@pytest.mark.parametrize("seed", range(25 if INTERPRETED else 80 if BOUNDS_CHECKED else 200))
def test_random_call(seed):
    rng = np.random.default_rng(seed)
    longest = 14 if INTERPRETED else rng.choice([5, 40, 40, 220])
    source_size, target_size = rng.integers(1, longest, (2, 2))
    channels = [(), (1,), (2,), (3,), (3,), (4,), (6,)][rng.integers(7)]
    dtype = rng.choice(DTYPES[:1] if BOUNDS_CHECKED else DTYPES)
    source = picture((*source_size, *channels), dtype, seed)
    target = picture((*target_size, *channels), dtype, seed + 1000)
    mask = random_mask(source_size, rng)
    offset = rng.integers(-source_size // 2, target_size // 2 + 1)
    options = {
        "mode": rng.choice(MODES),
        "falloff": rng.choice([None, None, 2.5, 40]),
        "monochrome": channels == (3,) and rng.random() < 0.3,
    }
    given = [restrided(array, rng) for array in (source, target, mask)]
    if rng.random() < 0.2:
        given[2] = Region(given[2])
    solver = rng.choice(SOLVERS) if longest < 100 else "auto"
    out = given[1].copy(order="K") if rng.random() < 0.3 else None
    with warnings.catch_warnings(action="ignore", category=EmptySelectionWarning):
        result = seamless_clone(*given, offset, solver=solver, alpha=False, out=out, **options)

    assert result.dtype == given[1].dtype
    reference.assert_meets(result, reference.clone(source, target, mask, offset, **options))
    outside = ~reference.onto(target.shape, mask, offset)
    assert np.array_equal(result[outside], target[outside])


@pytest.mark.parametrize("seed", range(8 if INTERPRETED else 150))
def test_random_patch(seed):
    """Plain arrays with no option but the mode, mostly well on the target: the short paths."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 12 if INTERPRETED else rng.choice([8, 40, 210]), 2)
    channels, dtype = [(), (2,), (3,), (4,)][rng.integers(4)], rng.choice(DTYPES[:3])
    dtype = "uint8" if BOUNDS_CHECKED else dtype
    source = picture((*size, *channels), dtype, seed)
    target = picture((*(size + 6), *channels), dtype, seed + 1000)
    mask, offset, mode = random_mask(size, rng), rng.integers(-1, 8, 2), rng.choice(MODES)
    weights = mask * rng.random(size) if rng.random() < 0.15 else mask
    expected = reference.clone(source, target, mask, offset, mode, weights=weights * 1.0)
    before, out = target.copy(), [None, target, np.empty_like(target)][rng.integers(3)]
    given = weights if weights is not mask or rng.random() < 0.5 else np.uint8(200) * mask
    options = {"mode": mode, "soft": weights is not mask, "alpha": False, "out": out}
    with warnings.catch_warnings(action="ignore", category=EmptySelectionWarning):
        result = seamless_clone(source, target, given, offset, **options)
    assert out is None or result is out
    reference.assert_meets(result, expected)
    outside = ~reference.onto(target.shape, mask, offset)
    assert np.array_equal(result[outside], before[outside])


# By name, so that pytest fails if one is renamed, and imports no other file.
RUN_AGAIN = {
    "NUMBA_BOUNDSCHECK": [
        "test_planes.py::test_rectangles",
        "test_planes.py::test_a_patch_is_placed_as_any_mask_is",
        "test_robust.py",
        "test_nodata.py",
        "test_mosaic.py",
        "test_retouch.py::test_gain_is_the_clone_of_the_logarithms",
        "test_planes.py::test_long_rows_and_threads[blob-uint8-mixed-3]",
        "test_planes.py::test_long_rows_and_threads[two edges-uint8-normal-4]",
        "test_properties.py::test_random_call",
        "test_properties.py::test_random_patch",
        "test_bands.py::test_random_masks_and_layouts",
        "test_arguments.py::test_result_does_not_depend_on_workers",
        "test_arguments.py::test_other_solvers_do_not_depend_on_workers",
        "test_integrate.py::test_hard_weights",
        "test_volume.py",
        "test_opencv.py::test_clone",
        "test_opencv.py::test_random_boxes",
        "test_opencv.py::test_overhang_is_clipped",
        "test_opencv.py::test_source_covers_the_whole_target",
        "test_opencv.py::test_thin_masks_erode_to_nothing",
    ],
    "NUMBA_DISABLE_JIT": [
        "test_properties.py::test_random_call",
        "test_properties.py::test_random_patch",
    ],
}


@pytest.mark.parametrize("switch", RUN_AGAIN)
def test_random_calls_under(switch):
    chosen = [os.path.join(os.path.dirname(__file__), name) for name in RUN_AGAIN[switch]]
    command = [sys.executable, "-m", "pytest", "-qx", *chosen]
    environment = os.environ | {switch: "1", "NUMBA_OPT": "1"}  # It compiles sooner.
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:]


def test_bounds_check_reaches_the_kernels(tmp_path):
    program = """
import numba, numpy
from fastpie._runtime.lanes import lane, load
numba.njit(lambda cells: lane(load(cells, 1), 0))(numpy.zeros(7))
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
    assert b"IndexError" in run.stderr
