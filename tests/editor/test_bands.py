"""Signed integers, and alpha among a TIFF's bands."""

import numpy as np
import pytest
import tifffile

from .. import reference
from ..scenes import picture
from .images import BOX, SOURCE, TARGET, box_mask
from .shell import repeated_by_the_command

same = np.testing.assert_array_equal
SHOWS = box_mask(10, 70, 45, 100)  # The rim of BOX leaves it.


def write_bands(name, rgb, alpha, place):
    """RGB, with infrared and alpha in either order. Gives the four colours."""
    colours = np.dstack([rgb, picture(alpha.shape, seed=len(rgb))])
    extra = [2, 0] if place == 3 else [0, 2]
    pixels = np.insert(colours, place, alpha, axis=2)
    tifffile.imwrite(name, pixels, photometric="rgb", extrasamples=extra, planarconfig="contig")
    return colours


@pytest.mark.parametrize(("place", "shows"), [(3, SHOWS), (4, SHOWS), (4, SHOWS | True)])
def test_alpha_among_bands_is_not_blended(newcomer, place, shows):
    user, alpha = newcomer, picture(TARGET.shape[:2], seed=9)
    front = write_bands("front.tif", SOURCE, np.uint8(255) * shows, place)
    back = write_bands("back.tif", TARGET, alpha, place)
    user.drop(user.target, "front.tif", "back.tif")
    user.select_box()
    saved = user.save("out.tif")
    same(saved[..., place], alpha)
    expected = reference.clone(front, back, BOX, user.offset, opaque=shows)
    reference.assert_meets(np.delete(saved, place, axis=2), expected)
    same(repeated_by_the_command(user, "out.tif"), saved)

    user.press("Ctrl+A", "Ctrl+T", *"83.5", "Tab", *"-27.3", "Return")
    saved = user.save("out.tif")
    same(saved[..., place], alpha)
    same(repeated_by_the_command(user, "out.tif"), saved)
    user.press("B")
    assert "transparent pixels" in user.target.banner.text()


def test_signed_heights_are_shown_over_their_known_range_and_blended(newcomer):
    user = newcomer
    front, back = SOURCE[..., 0] * np.int16(3), TARGET[..., 0] * np.int16(4) - 1200
    back[0, :3] = -32768, -1200, 255 * 4 - 1200
    tifffile.imwrite("front.tif", front)
    tifffile.imwrite("back.tif", back, extratags=[(42113, "s", 0, "-32768", True)])
    user.drop(user.target, "front.tif", "back.tif")
    user.zoom_to_actual_size()
    same(user.sees()[1:, :, 0], TARGET[1:, :, 0])
    user.select_box()
    saved = user.save("out.tif")
    assert saved.dtype == np.int16 and user.suggested[-1] == "back-edited.tif"
    assert abs(saved - reference.clone(front, back, BOX, user.offset)[0]).max() <= 1
    same(repeated_by_the_command(user, "out.tif"), saved)
