import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from fastpie import EmptySelectionWarning, assemble, seamless_clone

from . import reference
from .scenes import DTYPES, MASKS, MODES, pair, picture, zoo


def check(source, target, mask, offset, **options):
    system = assemble(source, target, mask, offset, **options)
    A, b, selected, _ = reference.system(source, target, mask, offset, **options)
    assert abs(system.A - A).max() < 1e-14
    np.testing.assert_allclose(system.b, b, atol=1e-12 * reference.white(target.dtype))
    assert np.array_equal((system.rows, system.cols), selected.nonzero())


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", MASKS)
def test_every_mask(name, mode):
    check(*pair((31, 40, 3)), zoo((31, 40))[name], (0, 0), mode=mode)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("options", [{"falloff": 3}, {"monochrome": True, "mode": "mixed"}])
def test_options_and_overhang(options, dtype):
    source, target = picture((31, 40, 3), dtype, 1), picture((35, 30, 3), dtype, 2)
    check(source, target, zoo((31, 40))["four edges"], (9, -6), **options)


def test_many_channels_on_several_threads():
    check(*pair((400, 400, 5)), zoo((400, 400))["pinholes"], (0, 0), mode="mixed")


def test_its_solution_is_the_clone():
    arguments = (*pair((31, 40, 3), "float64"), zoo((31, 40))["ring"], (2, 3))
    system, result = assemble(*arguments), seamless_clone(*arguments)
    solution = spsolve(system.A, system.b)
    np.testing.assert_allclose(solution, result[system.rows, system.cols], atol=1e-8)


def test_nothing_selected():
    with pytest.warns(EmptySelectionWarning):
        system = assemble(*pair((4, 4, 3)), np.zeros((4, 4)))
    assert (system.A.shape, system.b.shape, system.rows.shape) == ((0, 0), (0, 3), (0,))
