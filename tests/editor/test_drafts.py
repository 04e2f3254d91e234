"""The coarse frames of a heavy gesture, and the exact one that follows."""

import numpy as np
import pytest

from fastpie import seamless_clone, transform_source
from fastpie.io import write_image

from .images import box_mask

KNOB = 4
same = np.testing.assert_array_equal
ROWS, COLS = np.indices((420, 440))
# Smooth, so that only a draft that is out of place differs much from the exact clone.
SPOT = 200 * np.exp(-((ROWS - 150) ** 2 + (COLS - 170) ** 2) / 1500)
FRONT = np.uint8(np.dstack([40 + SPOT, 240 - SPOT, 20 + 0 * SPOT]))
BACK = np.full((500, 560, 3), (30, 220, 90), np.uint8)
MASK = box_mask(20, 400, 20, 420, FRONT.shape)


@pytest.fixture
def user(newcomer):
    write_image("front.png", FRONT)
    write_image("back.png", BACK)
    newcomer.drop(newcomer.target, "front.png", "back.png")
    newcomer.window.selector.select_polygon([(20, 20), (20, 420), (400, 420), (400, 20)])
    newcomer.zoom_to_actual_size()
    return newcomer


def exact(user, mask=MASK, **options):
    part = transform_source(FRONT, mask, **user.session.document.transform._asdict())
    return seamless_clone(part.source, BACK, part.mask, part.offset_for(user.offset), **options)


def draft_after_moving_to(user, pixel):
    """As it is handed to the view. The exact frame may follow at any moment."""
    preview, frames = user.session.preview, []

    def note():
        frames.append((preview.frame.draft, user.sees_unmarked()))

    preview.arrived.connect(note)
    user.mouse_move(user.target, pixel)
    user.wait()
    preview.arrived.disconnect(note)
    assert [draft for draft, _ in frames] == [True, False]
    return frames[0][1]


@pytest.mark.parametrize(
    ("keys", "handle", "end"),
    [("", KNOB, (100, 450)), ("H", 0, (0, 545)), ("K", KNOB, (100, 450)), ("K", None, (330, 330))],
)
def test_a_draft_is_like_the_exact_frame_which_follows_a_pause(user, keys, handle, end):
    user.press(*keys)
    options = {"keep_color": "K" in keys}
    user.button_down(user.point(user.target, (250, 250)) if handle is None else user.handle(handle))
    draft = draft_after_moving_to(user, end)
    expected = exact(user, **options)
    same(user.sees_unmarked(), expected)
    assert abs(expected - BACK.astype(int)).max() > 150
    error = abs(draft - expected.astype(int))
    assert error.mean() < 1 and (error > 25).mean() < 0.004
    user.mouse_up(user.target, end)


def test_a_draft_is_never_saved_or_applied(user):
    preview = user.session.preview
    user.button_down(user.handle(KNOB))
    user.mouse_move(user.target, (100, 450))
    expected = exact(user)
    user.until(lambda: not preview.behind)
    user.press("Return")
    user.mouse_up(user.target, (100, 450))
    same(user.sees(), expected)
    same(user.save(), expected)


def test_a_draft_keeps_to_a_mask_on_the_target(user):
    write_image("mask.png", mask := box_mask(100, 300, 100, 300, BACK.shape))
    user.press("Ctrl+L", answers=["mask.png"])
    user.button_down(user.handle(KNOB))
    draft = draft_after_moving_to(user, (20, 330))
    assert abs(draft - user.sees_unmarked().astype(int)).mean() < 1
    near = box_mask(97, 303, 97, 303, BACK.shape)
    assert (draft != BACK)[mask].any() and not (draft != BACK)[~near].any()
    user.mouse_up(user.target, (20, 330))
