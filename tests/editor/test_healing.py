"""Retouching one picture: the healing brush, and cloning from the picture itself."""

import numpy as np
import pytest
import tifffile

from fastpie import heal, seamless_clone
from fastpie.io import Picture, read_picture, write_image

from ..scenes import picture
from .images import BOX, SOURCE, TARGET, box_mask, brushed
from .shell import repeated_by_the_command

same = np.testing.assert_array_equal
DAB = brushed(TARGET.shape, 13, (70, 100))


def open_alone(user, name):
    user.drop(user.target, name)
    user.type_into(user.window.healing_size, 13)
    user.zoom_to_actual_size()
    return user


@pytest.fixture
def retoucher(newcomer):
    return open_alone(newcomer, "target.png")


def seen(user):
    """With the brush's outline out of the way."""
    user.mouse_move(user.source, (0, 0))
    return user.sees()


def test_a_stroke_heals_on_release_and_is_one_step(retoucher):
    user, source = retoucher, retoucher.screen(retoucher.source)
    user.mouse_down(user.target, (30, 40))
    for pixel in (30, 60), (30, 90), (60, 90):
        user.mouse_move(user.target, pixel)
    user.wait()
    stroke = brushed(TARGET.shape, 13, (30, 40), (30, 90))
    stroke |= brushed(TARGET.shape, 13, (30, 90), (60, 90))
    assert (user.sees() != TARGET).any(axis=2)[stroke].mean() > 0.99 and not user.session.unsaved
    user.mouse_up(user.target, (60, 90))
    user.wait()
    same(seen(user), first := heal(TARGET, stroke))
    user.drag(user.target, (70, 100))
    same(user.save(), second := heal(first, DAB))
    same(repeated_by_the_command(user), second)
    same(user.screen(user.source), source)
    for key, expected in ("Ctrl+Z", first), ("Ctrl+Z", TARGET), ("Ctrl+Y", first):
        user.press(key)
        same(seen(user), expected)


def test_strokes_that_are_taken_back_or_miss_leave_nothing(retoucher):
    user = retoucher
    user.mouse_down(user.target, (30, 40))
    user.mouse_move(user.target, (30, 90))
    user.press("Esc")
    user.mouse_up(user.target, (30, 90))
    before = user.screen(user.target)
    user.drag(user.target, (-30, -30), (-30, 90))
    user.mouse_move(user.target, (30, 90))
    same(user.screen(user.target), before)
    user.press("J")  # The left button now pans.
    user.drag(user.target, (70, 100), (72, 100))
    assert not user.window.menu.undo.isEnabled()
    same(seen(user), TARGET)


def test_brackets_size_the_brush_and_a_stroke_may_overhang(retoucher):
    user = retoucher
    user.press("]", "]", "[")
    assert user.window.healing_size.value() == 17
    user.drag(user.target, (-20, 199), (10, 199))
    same(user.save(), heal(TARGET, brushed(TARGET.shape, 17, (0, 199), (10, 199))))


def test_a_stroke_over_everything_is_explained(retoucher):
    user = retoucher
    user.type_into(user.window.healing_size, 900)
    user.drag(user.target, (70, 100))
    assert "Cannot heal a stroke, so undo it" in user.target.banner.text()
    user.press("Ctrl+Z")
    assert user.target.banner.isHidden()


def test_cloning_from_the_picture_itself_between_strokes(retoucher):
    user, box = retoucher, box_mask(20, 60, 30, 80, TARGET.shape)
    user.drag(user.target, (40, 50))
    healed = heal(TARGET, brushed(TARGET.shape, 13, (40, 50)))
    user.press("Ctrl+U")
    user.select_box()
    assert not user.window.heal_button.isChecked()
    user.place(35, 40)
    user.click(user.window.heal_button)  # That applies the clone.
    user.drag(user.target, (70, 100))
    same(user.save(), expected := heal(seamless_clone(healed, healed, box, (35, 40)), DAB))
    same(repeated_by_the_command(user), expected)


def test_healing_beside_a_source_drops_a_clone_that_was_never_placed(user):
    user.select_box()
    user.press("J")
    user.type_into(user.window.healing_size, 13)
    user.drag(user.target, (70, 100))
    user.select_box()
    same(user.save(), seamless_clone(SOURCE, heal(TARGET, DAB), BOX, user.offset))


@pytest.mark.parametrize(
    ("channels", "dtype"), [((), "float32"), ((4,), "uint16"), ((5,), "uint8")]
)
def test_any_kind_of_picture_heals(newcomer, channels, dtype):
    write_image("deep.tif", image := picture((150, 200, *channels), dtype, seed=4))
    user = open_alone(newcomer, "deep.tif")
    user.drag(user.target, (70, 100))
    same(user.save("out.tif"), expected := heal(image, DAB))
    same(repeated_by_the_command(user, "out.tif"), expected)


@pytest.mark.parametrize("marked_by", ["value", "mask"])
def test_healing_fills_no_data_and_undo_brings_it_back(newcomer, marked_by):
    heights, holes = TARGET[..., 0] + np.int16(5), box_mask(68, 72, 97, 130, TARGET.shape)
    heights[holes] = -9999
    if marked_by == "value":
        tifffile.imwrite("dem.tif", heights, extratags=[(42113, "s", 0, "-9999", True)])
    else:
        write_image("dem.tif", Picture(heights, valid=~holes))
    user = open_alone(newcomer, "dem.tif")
    user.drag(user.target, (70, 112))
    user.press("Ctrl+Z")
    user.drag(user.target, (70, 100))
    user.drag(user.target, (80, 104))
    shown, saved = seen(user), user.save("out.tif")
    same(read_picture("out.tif").unknown(), holes & ~DAB)
    assert saved[DAB].min() > -300
    same(repeated_by_the_command(user, "out.tif"), saved)
    same(read_picture("out.tif").unknown(), holes & ~DAB)
    known = heights[~holes]
    levels = (saved - known.min()) * (255 / np.ptp(known))
    assert abs(shown[..., 0] - levels.clip(0, 255)).max() <= 0.51
