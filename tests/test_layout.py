"""The span tables, against sets of cells found with SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from fastpie._inputs.placement import FreeEdges
from fastpie._spans.domain import make_domain
from fastpie._spans.grid import SPAN_SIZE, Span
from fastpie._spans.layout import make_grid

from .scenes import zoo

FIXED = FreeEdges(False, False, False, False)
SQUARE = np.ones((3, 3), bool)


def spans(grid, level, table):
    for i in range(level.height):
        for number in range(*grid.rows[2 * (table + i) : 2 * (table + i + 2) : 2]):
            yield i, Span(*grid.spans[number * SPAN_SIZE : (number + 1) * SPAN_SIZE].tolist())


def covered(grid, table, shape):
    level, count = grid.level(0), np.zeros(shape, int)
    for i, span in spans(grid, level, table):
        count[i, span.start : span.stop] += 1
    assert count.max() <= 1 and count.sum() == grid.cells(level, table)
    return count > 0


def test_a_row_and_its_halo():
    grid = make_grid(make_domain(np.ones((1, 3), bool), FIXED, 0.0))
    level = grid.level(0)
    ((_, span),) = spans(grid, level, level.solved)
    assert (span.start, span.stop, span.above, span.here, span.below) == (0, 3, 1, 6, 11)
    assert level.cell_stop == 15


@pytest.mark.parametrize("name", ["blob", "ring", "speckle", "everything"])
def test_each_cell_has_one_place_that_its_neighbours_agree_on(name):
    mask = zoo((45, 58))[name]
    grid = make_grid(make_domain(mask, FIXED, 0.0))
    level, places = grid.level(0), {}
    assert covered(grid, level.solved, mask.shape)[mask].all()
    for i, span in spans(grid, level, level.solved):
        for row, offset in ((i - 1, span.above), (i, span.here), (i + 1, span.below)):
            for j in range(span.start - 1, span.stop + 1):
                assert places.setdefault((row, j), offset + j) == offset + j
        codes = grid.codes[span.kind + span.start : span.kind + span.stop]
        assert np.array_equal(codes != 0, mask[i, span.start : span.stop])
    assert sorted(places.values()) == list(range(level.cell_stop))


def test_a_band_and_what_lies_beyond_it_make_up_the_mask():
    mask, band = zoo((150, 170))["blob"], 6
    grid = make_grid(make_domain(mask, FIXED, 0.0), depth=3, band=band)
    level = grid.level(0)
    solved, irregular, interpolated, border = (
        covered(grid, table, mask.shape)
        for table in (level.solved, level.irregular, level.interpolated, level.border)
    )
    rim = mask & ~ndimage.binary_erosion(mask)
    assert irregular[rim].all() and solved[ndimage.binary_dilation(rim, SQUARE, band) & mask].all()
    assert interpolated.sum() > mask.sum() / 3 and not (interpolated & solved).any()
    assert mask[interpolated].all() and (solved | interpolated)[mask].all()
    assert (
        border[interpolated & ndimage.binary_dilation(solved, SQUARE)].all()
        and interpolated[border].all()
    )
