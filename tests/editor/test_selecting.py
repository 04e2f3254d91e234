"""Changing a selection, and what becomes of its clone."""

import numpy as np
import pytest
from scipy import ndimage

from fastpie import seamless_clone
from fastpie.io import read_image, write_image

from .images import BOX, SOURCE, TARGET, box_mask

OTHER = box_mask(50, 80, 70, 100)
same = np.testing.assert_array_equal


def blend(offset, mask=BOX, target=TARGET):
    return seamless_clone(SOURCE, target, mask, offset)


def selected(user):
    return user.session.document.selection.to_mask()


def test_keys_add_take_away_and_intersect_where_the_clone_lies(user):
    user.select_box()
    user.place(30, 40)
    user.zoom_to_actual_size()
    ways = {
        "Shift": BOX | OTHER,
        "Alt": BOX & ~OTHER,
        "Ctrl": BOX & ~OTHER,
        "Shift+Alt": BOX & OTHER,
    }
    for keys, mask in ways.items():
        user.drag(user.source, (50, 70), (80, 100), keys=keys)  # From inside the selection.
        same(user.sees(), blend((30, 40), mask))
        user.press("Ctrl+Z")
    user.drag(user.source, (0, 0), (85, 105), keys="Alt")
    same(user.sees(), TARGET)


def test_a_mask_on_the_target_is_changed_through_the_source(user):
    write_image("mask.png", mask := box_mask(20, 60, 30, 80, TARGET.shape))
    user.press("Ctrl+L", answers=["mask.png"])
    user.drag(
        user.source, (40, 50), (35, 43)
    )  # The outline moves, so the source goes the other way.
    assert user.offset == (5, 7)
    user.press("R")
    user.drag(user.source, (50, 70), (80, 100), keys="Shift")
    same(user.save(), blend((5, 7), mask | box_mask(55, 85, 77, 107, TARGET.shape)))


def test_ellipses_circles_and_squares(user):
    rows, cols = np.indices(BOX.shape)
    user.press("E")
    for keys, (row, col), radii in [
        ("", (40, 55), (20.5, 25.5)),
        ("Shift", (40, 60), (20.5, 20.5)),
    ]:
        user.drag(user.source, (60, 80), (20, 30), later_keys=keys)
        distance = np.hypot((rows - row) / radii[0], (cols - col) / radii[1])
        assert selected(user)[distance < 0.985].all() and not selected(user)[distance > 1.005].any()
        user.press("Del")
    user.press("R")
    user.drag(user.source, (20, 30), (60, 80), keys="Shift")  # There is nothing to add to.
    same(selected(user), box_mask(20, 60, 30, 70))


def test_invert_grow_and_shrink(user):
    user.press("R")
    user.drag(user.source, (2, 30), (60, 80))
    user.press("G", answers=[4])
    disc = np.hypot(*np.mgrid[-4:5, -4:5]) <= 4
    same(selected(user), grown := ndimage.binary_dilation(box_mask(2, 60, 30, 80), disc))
    user.press("Shift+G", answers=[4])
    same(selected(user), shrunk := ndimage.binary_erosion(grown, disc, border_value=1))
    user.press("G", answers=["Cancel"])
    user.press("Ctrl+I")
    same(user.save(), blend(user.offset, ~shrunk))
    user.press("Ctrl+A")
    user.press("Ctrl+I")
    same(user.save(), TARGET)


def test_dragging_inside_moves_the_outline_and_leaves_the_clone_in_place(user):
    user.select_box()
    user.place(30, 40)
    user.drag(user.source, (40, 50), (42, 53), (45, 43))
    same(user.save(), blend((25, 47), box_mask(25, 65, 23, 73)))
    user.drag(user.source, (40, 50), (0, 50))
    same(selected(user), box_mask(0, 40, 23, 73))  # It stops at the edge.
    user.drag(user.source, (20, 50))
    user.press("Ctrl+Z", "Ctrl+Z")
    same(user.save(), blend((30, 40)))


def test_images_of_one_size_stay_aligned_while_the_outline_moves(user):
    user.drop(user.target, "source.png")
    user.select_box()
    user.drag(user.source, (40, 50), (45, 43))
    assert user.offset == (0, 0)


def test_a_selection_is_carried_over_to_the_target(user):
    user.select_box()
    before = user.offset
    across = [user.point(user.source, pixel) for pixel in [(25, 35), (30, 70), (30, 109)]]
    user.drag_through([*across, user.point(user.target, (9, 9)), user.point(user.target, (70, 90))])
    same(user.save(), blend((45, 55)))
    user.press("Ctrl+Z")
    same(user.save(), blend(before))


def test_escape_takes_back_a_drag(user):
    user.select_box()
    before = user.session.document
    for view in (user.source, user.target):
        user.mouse_down(view, (40, 50))
        user.mouse_move(view, (50, 60))
        user.press("Esc")
        user.mouse_up(view, (55, 65))
        assert user.session.document == before


def test_a_new_selection_keeps_a_clone_that_was_placed_and_no_other(user):
    user.press("R")
    user.drag(user.source, (0, 0), (10, 10))
    user.select_box()
    user.place(30, 40)
    user.drag(user.source, (80, 100), (50, 70))
    same(user.save(), blend((30, 40), OTHER, blend((30, 40))))


@pytest.mark.parametrize(
    ("key", "placed", "kept"),
    [("Ctrl+D", False, True), ("Esc", True, True), ("Esc", False, False), ("Del", True, False)],
)
def test_deselecting_keeps_the_clone_and_quitting_then_asks(user, key, placed, kept):
    user.select_box()
    user.press(*["Left"] * placed)
    expected = blend(user.offset) if kept else TARGET
    user.press(key)
    assert user.session.document.selection is None
    user.press("Ctrl+Q", answers=["Save", "out.png"] * kept)
    assert user.window.isHidden() and len(user.messages) == kept
    if kept:
        same(read_image("out.png"), expected)
