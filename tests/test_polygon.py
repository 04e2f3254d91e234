import tracemalloc

import numpy as np
import pytest
from skimage.measure import points_in_poly

from fastpie import FastpieError, polygon_mask


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_scikit_image(seed, whole):
    rng = np.random.default_rng(seed)
    vertices = rng.uniform(-10, 40, (rng.integers(3, 12), 2))
    vertices = (vertices / 3).round() * 3 if whole else vertices
    centres = np.indices((27, 33)).reshape(2, -1).T
    expected = points_in_poly(centres, vertices)
    for start, end in zip(vertices, np.roll(vertices, 1, axis=0), strict=True):
        a, b = (centres - start).T, (centres - end).T
        expected |= (a[0] * b[1] == a[1] * b[0]) & ((a * b).sum(axis=0) <= 0)
    assert np.array_equal(polygon_mask((27, 33), vertices), expected.reshape(27, 33))


def test_a_star_has_a_hole():
    angles = np.arange(5) * 4 * np.pi / 5
    mask = polygon_mask((41, 41, 3), 20 + 20 * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert mask[33, 20] and not mask[20, 20]


def test_far_outside():
    assert polygon_mask((3, 3), [(-1e9, -1e9), (1e9, -1e9), (0, 1e9)]).all()
    assert not polygon_mask((3, 3), [(5, 5), (5, 9), (9, 5)]).any()


@pytest.mark.parametrize(
    ("shape", "vertices", "message"),
    [
        ((5, 5), [(0, 0), (1, 1)], r"three or more.*\(2, 2\)"),
        ((5, 5), [0, 1, 2], "three or more"),
        ((5, 5), "0,0 1,1 2,0", "three or more"),
        ((5, 5), [(0, 0), (1, np.nan), (2, 0)], "finite.*nan"),
        ((0, 5), np.eye(3, 2), "shape"),
        (5, np.eye(3, 2), "shape"),
    ],
)
def test_bad_input(shape, vertices, message):
    with pytest.raises(FastpieError, match=message):
        polygon_mask(shape, vertices)


def test_memory_does_not_grow_with_the_crossings():
    # A comb with a tooth on every other column: 2,000 edges, each across all 1,000 rows.
    cols = np.repeat(np.arange(2000) - 0.5, 2)
    rows = np.tile([-1, 1000, 1000, -1], 1000)
    tracemalloc.start()
    try:
        mask = polygon_mask((1000, 200), np.column_stack([rows, cols]))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert mask[:, ::2].all() and not mask[:, 1::2].any()
    assert peak < 8e6  # One float for each crossing would be twice that.
