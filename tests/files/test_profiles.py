"""Colour profiles that do not fit their pixels, and pixels brighter than a profile's white."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from fastpie.io import Picture, read_picture

from .samples import SMOOTH, close, read_image

# From linear sRGB to linear Display P3, as their primaries give it.
TO_P3 = np.array([[0.82246, 0.17754, 0], [0.03319, 0.96681, 0], [0.01708, 0.07240, 0.91052]])
BRIGHT = np.float32([[[0.2, 0.5, 0.7], [4, 4, 4], [3, 0.5, 0.2], [0.9, 1.2, 5]]])


def p3(curve):
    table = np.rint(65535 * curve(np.linspace(0, 1, 1024))).astype(np.uint16)
    primaries = [0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1]
    return imagecodecs.cms_profile(
        "rgb", whitepoint=(0.3127, 0.329, 1), primaries=primaries, transferfunction=table
    )


def light(values):
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


@pytest.mark.parametrize(("curve", "error"), [(light, 0.005), (lambda values: values**2.2, 0.2)])
def test_floats_above_white_survive_a_conversion(curve, error):
    converted = Picture(BRIGHT).in_profile(p3(curve)).pixels
    assert converted.dtype == np.float32
    expected = light(BRIGHT) @ TO_P3.T
    # Where a table ends, its curve can only be estimated.
    assert (abs(curve(converted) - expected) < error * expected.max(axis=2, keepdims=True)).all()
    back = Picture(converted, profile=p3(curve)).in_profile(None).pixels
    assert np.allclose(back.max(axis=2), BRIGHT.max(axis=2), rtol=0.02)


def test_an_rgb_jpeg_with_a_leftover_grey_profile(run):
    grey = imagecodecs.cms_profile("gray", gamma=2.2)
    Image.fromarray(SMOOTH).save("odd.jpg", icc_profile=grey, quality=98, subsampling=0)
    Image.fromarray(SMOOTH).save("plain.png")
    assert run("clone odd.jpg plain.png -o out.png") == ""
    close(read_image("out.png"), SMOOTH)
    assert "leftover grey colour profile" in run("clone plain.png odd.jpg -o out.png")
    close(read_image("out.png"), SMOOTH)
    assert read_picture(Path("out.png")).profile is None
