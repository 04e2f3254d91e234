"""The selection brush, tightening, soft masks, gain and kept colour."""

import numpy as np
import pytest
import tifffile
from scipy.ndimage import distance_transform_edt

from fastpie import seamless_clone, transform_source
from fastpie.io import read_image, write_image

from .images import BOX, SOURCE, TARGET, box_mask, brushed
from .shell import repeated_by_the_command

same = np.testing.assert_array_equal
BALL = brushed(SOURCE.shape, 20, (42, 50))
ON_GREY = np.where(BALL[..., None], np.uint8([200, 30, 30]), 120 + SOURCE // 64)


def selected(user):
    user.press("Ctrl+Shift+L", answers=["selected.png"])
    return read_image("selected.png") > 0


def feathered(mask, pixels, opacity=1.0):
    """As docs/editor.md defines the weights."""
    share = np.minimum(distance_transform_edt(mask) / (pixels + 1), 1)
    return np.uint8(np.rint(255 * opacity * (3 * share**2 - 2 * share**3)).clip(1) * mask)


def test_the_brush_adds_and_takes_away_a_stroke_at_a_time(user):
    user.press("S")
    user.type_into(user.window.selecting_size, 21)
    user.drag(user.source, (40, 50), keys="Alt")  # There is nothing to take from.
    user.drag(user.source, (30, 30), (30, 50), (30, 80))
    user.place(30, 40)
    user.drag(user.source, (30, 50), (60, 50))  # From inside, it paints and does not move it.
    added = brushed(BOX.shape, 21, (30, 30), (30, 80)) | brushed(BOX.shape, 21, (30, 50), (60, 50))
    user.press("[")
    user.drag(user.source, (25, 70), keys="Ctrl")
    mask = added & ~brushed(BOX.shape, 16, (25, 70))
    same(user.save(), expected := seamless_clone(SOURCE, TARGET, mask, (30, 40)))
    same(repeated_by_the_command(user), expected)
    user.press("Ctrl+Z")
    same(selected(user), added)


def test_the_brush_reaches_a_mask_that_stays_on_the_target(user):
    write_image("mask.png", mask := box_mask(40, 80, 50, 90, TARGET.shape))
    user.press("Ctrl+L", answers=["mask.png"])
    user.place(20, 30)
    user.press("S")
    user.type_into(user.window.selecting_size, 11)
    user.drag(user.source, (60, 60))
    same(selected(user), mask | brushed(mask.shape, 11, (80, 90)))


def test_tightening_leaves_the_object_and_a_margin(user):
    write_image("ball.png", ON_GREY)
    user.drop(user.source, "ball.png")
    user.select_box()
    user.place(30, 40)
    user.press("T")
    same(selected(user), mask := distance_transform_edt(~BALL) <= 3)
    same(user.save(), expected := seamless_clone(ON_GREY, TARGET, mask, (30, 40)))
    same(repeated_by_the_command(user), expected)
    user.press("Ctrl+Z")
    same(selected(user), BOX)
    user.drag(user.source, (65, 5), (85, 40))
    user.press("T")
    assert "No clear object" in user.window.status.line.text()
    same(selected(user), box_mask(65, 85, 5, 40))


def test_tightening_a_mask_that_stays_on_the_target(user):
    write_image("ball.png", ON_GREY)
    write_image("mask.png", box_mask(40, 80, 50, 90, TARGET.shape))
    user.drop(user.source, "ball.png")
    user.press("Ctrl+L", answers=["mask.png"])
    user.place(20, 22)
    user.press("T")
    same(selected(user), distance_transform_edt(~brushed(TARGET.shape, 20, (62, 72))) <= 3)


def test_feather_and_opacity_are_a_soft_mask(user):
    user.select_box()
    user.place(30, 40)
    user.zoom_to_actual_size()
    bar, hard = user.window.look_bar, seamless_clone(SOURCE, TARGET, BOX, (30, 40))
    user.slide(bar.opacity, 40)
    unclipped = (hard > 0) & (hard < 255)
    assert abs(user.sees() - (0.4 * hard + 0.6 * TARGET))[unclipped].max() <= 1.5
    same(user.save(), repeated_by_the_command(user))
    user.slide(bar.feather, 8)
    weights = feathered(BOX, 8, 0.4)
    same(user.save(), expected := seamless_clone(SOURCE, TARGET, weights, (30, 40), soft=True))
    same(repeated_by_the_command(user), expected)
    user.press("Ctrl+T", *"83.5", "Tab", *"-27.3", "Return")
    part = transform_source(SOURCE, weights, scale=0.835, rotate=-27.3)
    offset = part.offset_for(user.offset)
    same(user.save(), expected := seamless_clone(part.source, TARGET, part.mask, offset, soft=True))
    same(repeated_by_the_command(user), expected)
    user.press(*["Ctrl+Z"] * 4)  # The angle, the scale, and each slider.
    same(user.sees(), hard)
    assert (bar.feather.stop, bar.opacity.stop) == (0, 100)


@pytest.mark.parametrize("selection", ["alpha", "mask on the target"])
def test_the_command_repeats_a_feather_on_any_selection(user, selection):
    if selection == "alpha":
        write_image("cut.png", np.dstack([SOURCE, np.uint8(255) * BOX]))
        user.drop(user.source, "cut.png")
        user.press("Ctrl+A")
    else:
        write_image("mask.png", box_mask(20, 140, 30, 80, TARGET.shape))
        user.press("Ctrl+L", answers=["mask.png"])
    hard = user.save()
    user.slide(user.window.look_bar.feather, 6)
    assert (user.save() != hard).sum() > 1000
    same(user.save(), repeated_by_the_command(user))
    user.press("Ctrl+T", "Tab", *"20", "Return", "X", "K")
    same(user.save(), repeated_by_the_command(user))


def test_gain_and_kept_colour(user):
    write_image("ball.png", ON_GREY)
    user.drop(user.source, "ball.png")
    user.select_box()
    user.place(30, 40)
    user.zoom_to_actual_size()
    bar = user.window.look_bar
    user.click(bar.switches["correction"])
    same(user.sees(), seamless_clone(ON_GREY, TARGET, BOX, (30, 40), correction="gain"))
    same(user.save(), repeated_by_the_command(user))
    user.slide(bar.opacity, 50)
    user.press("K")
    assert not bar.opacity.isEnabled() and bar.opacity.stop == 100
    expected = seamless_clone(ON_GREY, TARGET, BOX, (30, 40), correction="gain", keep_color=True)
    same(user.save(), expected)
    assert tuple(expected[72, 90]) == (200, 30, 30)
    same(repeated_by_the_command(user), expected)
    user.press("K")
    assert bar.opacity.stop == 50


def test_no_data_on_the_target_does_not_change_which_object_keeps_its_colour(user):
    write_image("ball.png", ON_GREY)
    holed = np.maximum(TARGET, 1) * ~box_mask(0, 149, 92, 96, TARGET.shape)[..., None]
    tifffile.imwrite("holed.tif", holed, extratags=[(42113, "s", 0, "0", True)])
    user.drop(user.target, "ball.png", "holed.tif")
    user.select_box()
    user.place(30, 40)
    user.press("K")
    saved = user.save("out.tif")
    assert tuple(saved[72, 91]) == (200, 30, 30) and not saved[:, 92:97].any()
    same(repeated_by_the_command(user, "out.tif"), saved)
