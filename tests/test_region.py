import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fastpie import EmptySelectionWarning, Region, assemble, seamless_clone

from . import reference
from .scenes import MODES, SOLVERS, count_set_ups, picture, zoo

MASK = zoo((30, 37))["pinholes"]
SOURCE, TARGET = picture((30, 37, 3), seed=1), picture((60, 70, 3), seed=2)
# Inside, touching, overhanging each side, and inside again.
DRAG = [(9, 9), (10, 12), (-3, 9), (-12, -15), (9, 45), (44, 20), (45, 20), (9, -8), (9, 9)]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("mode", MODES)
def test_dragging_over_changing_frames(mode, solver):
    region = Region(MASK)
    for frame, offset in enumerate(DRAG):
        dtype, options = ("uint8", "float64")[frame % 2], {"falloff": [None, 4][frame % 3 == 2]}
        images = picture(SOURCE.shape, dtype, frame), picture(TARGET.shape, dtype, frame + 50)
        result = seamless_clone(*images, region, offset, mode=mode, solver=solver, **options)
        reference.assert_meets(result, reference.clone(*images, MASK, offset, mode, **options))


def test_region_on_the_target():
    mask = zoo((60, 70))["ring"]
    region = Region(mask)
    for offset in DRAG[:5]:
        expected = seamless_clone(SOURCE, TARGET, mask, offset)
        assert np.array_equal(seamless_clone(SOURCE, TARGET, region, offset), expected)


@pytest.mark.parametrize("solver", SOLVERS)
def test_sets_up_once(solver, monkeypatch):
    calls = count_set_ups(monkeypatch)
    region = Region(MASK)
    for col in range(5, 15):
        # A plain patch has no set-up apart from its solve.
        seamless_clone(SOURCE, TARGET, region, (9, col), solver=solver, robust=True)
    assert len(calls) == 1


@pytest.mark.parametrize("solver", SOLVERS)
def test_shared_between_threads(solver):
    region = Region(MASK)

    def clone(offset):
        return seamless_clone(SOURCE, TARGET, region, offset, solver=solver)

    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(clone, DRAG * 5))
    for offset, result in zip(DRAG * 5, results, strict=True):
        assert np.array_equal(result, seamless_clone(SOURCE, TARGET, MASK, offset, solver=solver))


def test_pickles_after_use_and_ignores_later_changes_to_the_mask():
    mask = MASK.copy()
    region = Region(mask)
    mask[:] = False
    seamless_clone(SOURCE, TARGET, region, (9, 9), solver="direct")
    copy = pickle.loads(pickle.dumps(region))
    expected = reference.clone(SOURCE, TARGET, MASK, (9, 9))
    reference.assert_meets(seamless_clone(SOURCE, TARGET, copy, (9, 9), solver="direct"), expected)
    assert assemble(SOURCE, TARGET, Region(copy)).b.shape == (MASK.sum(), 3)


def test_empty_region():
    region = pickle.loads(pickle.dumps(Region(MASK & False)))
    with pytest.warns(EmptySelectionWarning):
        assert np.array_equal(seamless_clone(SOURCE, TARGET, region), TARGET)


@pytest.mark.parametrize("selected", [np.eye(5, 7, 3, bool), np.zeros((5, 7), bool)])
def test_to_array_is_the_selection_and_a_copy(selected):
    region = Region(np.dstack([selected * np.uint8(200), selected * np.uint8(9)] * 3))
    region.to_array()[:] = True
    assert region.to_array().dtype == bool and np.array_equal(region.to_array(), selected)
