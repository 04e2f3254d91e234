"""`seamless_tile` along one axis, against SciPy's direct solution."""

import numpy as np
import pytest

import fastpie

from . import weighted_reference as reference


@pytest.mark.parametrize("axis", [0, 1])
def test_only_the_named_axis_repeats(axis):
    image = np.random.default_rng(0).random((12, 15, 3))
    borders = np.full(image.shape, np.nan)
    np.moveaxis(borders, axis, 0)[[0, -1]] = image.take([0, -1], axis).mean(axis)
    exact = reference.integrate(reference.differences_of(image, 2), None, borders, np.inf)
    np.testing.assert_allclose(fastpie.seamless_tile(image, axes=(axis,)), exact, atol=2e-8)


def test_bad_axes():
    with pytest.raises(fastpie.InputError, match="axes must be a tuple of axes from 0 to 1"):
        fastpie.seamless_tile(np.zeros((4, 4, 3)), axes=(2,))
