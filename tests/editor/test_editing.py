"""Selecting, dragging and looking."""

import threading

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie import polygon_mask, seamless_clone
from fastpie.io import read_image, write_image

from .. import reference
from ..scenes import picture, zoo
from .images import BOX, SOURCE, TARGET, box_mask

CORNERS = [(10, 20), (15, 90), (70, 100), (50, 50), (80, 10)]
same = np.testing.assert_array_equal


def blend(offset, mask=BOX, target=TARGET, **options):
    return seamless_clone(SOURCE, target, mask, offset, **options)


@pytest.mark.parametrize("offset", [(30, 40), (-35, -50), (110, 140), (-20, 119)])
def test_screen_and_file_are_the_exact_blend(user, offset):
    user.select_box()
    user.place(*offset)
    user.zoom_to_actual_size()
    saved = user.save()
    same(saved, blend(offset))
    same(user.sees(), saved)
    reference.assert_meets(saved, reference.clone(SOURCE, TARGET, BOX, offset))


def test_the_blend_follows_while_the_button_is_down(user):
    user.select_box()
    user.zoom_to_actual_size()
    top, left = user.offset
    user.mouse_down(user.target, (70, 100))
    for row, col in [(75, 90), (5, 3), (-10, 210), (140, 20)]:
        user.mouse_move(user.target, (row, col))
        user.wait()
        same(user.sees(), blend((top + row - 70, left + col - 100)))
    user.mouse_up(user.target, (140, 20))


def test_only_the_newest_position_is_solved_and_off_the_interfaces_thread(user, monkeypatch):
    user.select_box()
    top, left = user.offset
    calls, go_on = [], threading.Event()

    def held_up(source, target, mask, offset, **options):
        calls.append((offset, mask, threading.current_thread()))
        go_on.wait()
        return seamless_clone(source, target, mask, offset, **options)

    monkeypatch.setattr(fastpie, "seamless_clone", held_up)
    try:
        user.mouse_down(user.target, (70, 100))
        for step in range(1, 21):
            user.mouse_move(user.target, (70, 100 + step))
        user.mouse_up(user.target, (70, 120))
        user.until(lambda: user.window.status.line.text() == "Blending…")
    finally:
        go_on.set()
    user.wait()
    offsets, masks, threads = zip(*calls, strict=True)
    assert offsets == ((top, left + 1), (top, left + 20))
    assert isinstance(masks[0], fastpie.Region) and masks[0] is masks[1]
    assert threading.main_thread() not in threads


@pytest.mark.parametrize("way", ["lasso", "enter", "first corner", "double click"])
def test_outlines(user, way):
    if way == "lasso":
        user.press("L")
        user.drag(user.source, *CORNERS)
    else:
        user.press("P")
        for corner in [*CORNERS[:3], (5, 5)]:
            user.drag(user.source, corner)
        user.press("Backspace")
        user.drag(user.source, CORNERS[3])
        (user.double_click if way == "double click" else user.drag)(user.source, CORNERS[4])
        if way == "enter":
            user.press("Return")
        elif way == "first corner":
            user.drag(user.source, (10, 21))
    user.place(12, 34)
    same(user.save(), blend((12, 34), polygon_mask(SOURCE.shape, CORNERS)))


def test_escape_drops_first_the_unfinished_outline_then_the_selection(user):
    user.select_box()
    user.press("P")
    user.drag(user.source, (5, 5))
    user.press("Esc")
    same(user.save(), blend(user.offset))
    user.press("Esc")
    same(user.save(), TARGET)


def test_a_rectangle_stops_at_the_sources_edge_and_a_stray_click_does_nothing(user):
    user.press("R")
    user.drag(user.source, (60, 80), (-20, -3))
    user.drag(user.source, (70, 90))
    same(user.save(), blend(user.offset, box_mask(0, 60, 0, 80)))


def test_an_unfinished_polygon_keeps_its_keys(user):
    user.select_box()
    user.press("P")
    for corner in [*CORNERS, (5, 5)]:
        user.drag(user.source, corner)
    user.place(12, 34)
    user.press("P", "Ctrl+Z", "Return")
    same(user.save(), blend((12, 34), polygon_mask(SOURCE.shape, CORNERS), blend((12, 34))))


def test_undo_ends_a_drag_and_keeps_what_can_be_redone(user):
    user.select_box()
    user.place(30, 40)
    user.mouse_down(user.target, (70, 100))
    user.mouse_move(user.target, (75, 105))
    user.press("Ctrl+Z")
    user.mouse_up(user.target, (90, 90))
    assert user.offset == (30, 40)
    user.press("Ctrl+Y")
    assert user.offset == (35, 45)


def test_a_drag_whose_release_went_to_a_dialog_does_not_stick(user):
    user.select_box()
    offset = user.offset
    user.mouse_down(user.target, (70, 100))
    user.answers.append("Cancel")
    user.while_asked = lambda: user.mouse_up(user.target, (70, 100))
    user.press("Ctrl+S")
    user.mouse_move(user.target, (20, 20))
    assert user.offset == offset


def test_the_source_is_shaded_around_the_selection(user):
    before = user.screen(user.source)
    user.select_box()
    after = user.screen(user.source)
    kept = [
        np.array_equal(before[y, x], after[y, x])
        for pixel in [(21, 31), (59, 79), (19, 50), (40, 81)]
        for x, y in [user.source.mapFrom(user.window, user.point(user.source, pixel)).toTuple()]
    ]
    assert kept == [True, True, False, False]


def test_a_loaded_mask_and_a_saved_one(user):
    ring = zoo(SOURCE.shape[:2])["ring"]
    Image.fromarray(np.uint8(255) * ring).save("ring.jpg", quality=95)
    user.press("Ctrl+L", answers=["ring.jpg"])
    same(user.save(), blend(user.offset, ring))
    user.press("Ctrl+Shift+L", answers=["mask"])
    same(np.asarray(Image.open("mask.png")), 255 * ring)


def test_a_mask_of_the_targets_size_stays_while_the_source_slides(user):
    mask = box_mask(20, 60, 30, 80, TARGET.shape)
    write_image("mask.png", mask)
    user.press("Ctrl+L", answers=["mask.png"])
    same(user.save(), blend((0, 0), mask))
    user.place(35, -10)
    same(user.save(), blend((35, -10), mask))


@pytest.mark.parametrize(
    ("mask", "message"), [(np.ones((7, 9), bool), "9 x 7"), (BOX & False, "no pixel")]
)
def test_a_useless_mask_leaves_the_selection(user, mask, message):
    user.select_box()
    write_image("mask.png", mask)
    user.press("Ctrl+L", answers=["mask.png", "Ok"])
    assert message in user.messages[0]
    same(user.save(), blend(user.offset))


def test_arrow_keys_nudge_even_after_a_click_on_an_option(user):
    user.select_box()
    user.place(30, 40)
    user.click(user.window.look_bar.switches["monochrome"])
    user.press("Left", "Left", "Right", "Up", "Shift+Down", "Shift+Left")
    same(user.save(), blend((39, 29), monochrome=True))


def test_options_by_key_and_by_mouse(user):
    user.select_box()
    user.zoom_to_actual_size()
    user.press("2")
    same(user.sees(), blend(user.offset, mode="mixed"))
    user.press("3", "M", "F")
    same(user.sees(), blend(user.offset, mode="average", monochrome=True, falloff=24))
    bar = user.window.look_bar
    user.click(bar.switches["monochrome"])
    user.click(bar.falloff, x=2)  # A page down: two stops.
    assert bar.mode.currentText() == "Average"
    same(user.save(), blend(user.offset, mode="average", falloff=12))


def test_a_plain_paste_is_shown_but_never_saved(user):
    user.select_box()
    user.place(30, 40)
    user.zoom_to_actual_size()
    user.press("2", "M", "C")
    pasted = TARGET.copy()
    pasted[50:91, 70:121] = SOURCE[20:61, 30:81]
    same(user.sees(), pasted)
    same(user.save(), blend((30, 40), mode="mixed", monochrome=True))
    for keys in ("C", "C2"):  # Choosing a mode, even the same one, also ends the comparison.
        user.press(*keys)
        same(user.sees(), read_image("out.png"))


def test_apply_go_on_undo_and_redo(user):
    write_image("other.png", other := picture((40, 50, 3), seed=5))
    user.select_box()
    centred = blend(user.offset)
    user.place(30, 40)
    user.zoom_to_actual_size()
    user.press("Left", "Left", "Return")
    first = blend((30, 38))
    user.press("Ctrl+O", answers=["other.png"])
    user.press("Ctrl+A")
    second = seamless_clone(other, first, None, user.offset)
    same(user.save(), second)
    steps = [TARGET, centred, blend((30, 40)), first, first, first, second]
    for key, pictures in (("Ctrl+Z", steps[-2::-1]), ("Ctrl+Shift+Z", steps[1:])):
        for expected in pictures:
            user.press(key)
            same(user.sees(), expected)
    assert not user.window.menu.redo.isEnabled() and not user.window.isWindowModified()


def test_a_selection_dragged_off_the_target_can_be_fetched(user):
    user.select_box()
    user.zoom_to_actual_size()
    user.place(0, 250)
    assert "misses" in user.target.banner.text()
    same(user.save(), TARGET)
    user.double_click(user.target, (100, 60))
    assert user.target.banner.isHidden()
    same(user.save(), blend((100 - 40, 60 - 55)))


def test_zoom_keeps_the_pixel_under_the_pointer_and_pan_moves_only_the_view(user):
    user.select_box()
    view, offset = user.target, user.offset
    scale, point = view.scale, user.point(view, (40, 50))
    user.turn_wheel(view, (40, 50), 3)
    assert view.scale == pytest.approx(2 * scale)
    assert (user.point(view, (40, 50)) - point).manhattanLength() <= 3
    for button in ("middle", "left"):
        user.hold_space(button == "left")
        goal = user.point(view, (45, 60))
        user.drag(view, (40, 50), (45, 60), button=button)
        assert user.point(view, (40, 50)) == goal and user.offset == offset
    user.hold_space(False)
    user.drag(view, (40, 50), (43, 46))
    assert user.offset == (offset[0] + 3, offset[1] - 4)
    user.press("Ctrl+0")
    assert view.scale == scale


@pytest.mark.parametrize("shape", [(1501, 2603, 3), (300, 40_000, 3)])
def test_a_reduced_view_shows_no_trace_of_a_drag(newcomer, shape):
    """Against the saved file, opened anew."""
    user = newcomer
    np.save("large.npy", np.random.default_rng(0).integers(0, 256, shape, np.uint8))
    user.open("source.png", "large.npy")
    plain = user.screen(user.target)
    user.select_box()
    for row, col in [(13, 777), (shape[0] - 5, shape[1] - 7), (101, 1203)]:
        user.double_click(user.target, (row, col))
    dragged = user.screen(user.target)
    user.save("out.npy")
    user.press("Return")
    user.save("out.npy")
    user.press("Ctrl+Shift+O", answers=["out.npy"])
    assert not np.array_equal(dragged, plain)
    assert abs(dragged.astype(int) - user.screen(user.target)).max() <= 2  # Qt's own rounding.
