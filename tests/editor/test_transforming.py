"""Scaling, rotating and flipping the clone."""

import numpy as np
import pytest
from scipy import ndimage

from fastpie import seamless_clone, transform_source
from fastpie.io import write_image

from .. import reference
from ..scenes import picture
from .images import BOX, SOURCE, TARGET

KNOB = 4
same = np.testing.assert_array_equal


def blend(user, **transform):
    part = transform_source(SOURCE, BOX, **transform)
    return seamless_clone(part.source, TARGET, part.mask, part.offset_for(user.offset))


def extent(changed):
    """Top, bottom, left and right of the pixels that differ from the target."""
    rows, cols = (changed != TARGET).any(axis=2).nonzero()
    return np.array([rows.min(), rows.max() + 1, cols.min(), cols.max() + 1])


@pytest.fixture
def user(user):
    """The clone covers rows 50 to 90 and columns 70 to 120."""
    user.select_box()
    user.place(30, 40)
    user.zoom_to_actual_size()
    return user


def test_a_corner_scales_live_and_the_opposite_one_stays(user):
    user.mouse_down(user.target, (91, 121))
    user.mouse_move(user.target, (70, 95))
    user.mouse_move(user.target, (132, 172))
    user.wait()
    scale = user.session.document.transform.scale
    assert scale == pytest.approx(2, abs=0.02)
    same(user.sees()[60:120, 80:160], blend(user, scale=scale)[60:120, 80:160])  # Within the frame.
    user.mouse_up(user.target, (132, 172))
    same(user.sees(), saved := user.save())
    assert abs(extent(saved) - [50, 132, 70, 172]).max() <= 1
    user.press("Ctrl+Z")
    same(user.sees(), seamless_clone(SOURCE, TARGET, BOX, (30, 40)))
    user.drag(user.target, (50, 70), (60, 83), keys="Alt")
    assert abs(extent(user.sees()) - [60, 81, 83, 108]).max() <= 1
    user.drag_through([user.handle(0), user.point(user.target, (140, 190))])  # Past the other one.
    assert 0 < np.ptp(extent(user.sees())[2:]) <= 5


def test_the_knob_rotates_about_the_middle(user):
    user.drag_through([user.handle(KNOB), user.point(user.target, (30, 55))])
    degrees = user.window.transform_bar.angle.value()
    assert degrees == pytest.approx(45, abs=2)
    same(user.sees(), blend(user, rotate=degrees))
    user.drag_through([user.handle(KNOB), user.point(user.target, (74, 30))], later_keys="Shift")
    assert user.window.transform_bar.angle.value() == 90
    top, _, left, _ = extent(saved := user.save())
    assert abs(top - 45) <= 1 and abs(left - 75) <= 1
    offset = top - (110 - 81), left - 20
    reference.assert_meets(saved, reference.clone(np.rot90(SOURCE), TARGET, np.rot90(BOX), offset))


def test_flips_and_turns_act_on_what_is_seen(user):
    user.press("C")
    seen = SOURCE[20:61, 30:81]
    for key, change in [
        ("[", np.rot90),
        ("H", np.fliplr),
        ("V", np.flipud),
        ("]", lambda a: np.rot90(a, -1)),
    ]:
        user.press(key)
        top, bottom, left, right = extent(user.sees())
        same(user.sees()[top:bottom, left:right], seen := change(seen))
        assert abs(top + bottom - 141) <= 2 and abs(left + right - 191) <= 2
    user.press("0", "C")
    same(user.sees(), seamless_clone(SOURCE, TARGET, BOX, user.offset))


def test_typed_numbers_are_one_step_and_enter_does_not_apply(user):
    user.press("Ctrl+T", *"150", "Tab", *"-32", "Return")
    same(user.sees(), blend(user, scale=1.5, rotate=-32))
    user.press("Ctrl+Z")
    assert abs(extent(user.sees()) - [40, 101, 57, 134]).max() <= 1
    user.press("Ctrl+T", "5", "Ctrl+Z", "Esc", "Left")
    assert user.window.transform_bar.scale.value() == 150 and user.session.document.floating


def test_the_outline_lies_on_the_transformed_clone_and_leaves_no_trace(user):
    user.press("Ctrl+T", *"130", "Tab", *"25", "Return", "H")
    plain = user.sees()
    user.mouse_move(user.target, (70, 95))
    marked = user.sees()
    dashes = (marked != plain).any(axis=2) & (marked.max(axis=2) == 0)
    changed = ndimage.binary_fill_holes((plain != TARGET).any(axis=2))
    near_rim = ndimage.binary_dilation(changed ^ ndimage.binary_erosion(changed), iterations=2)
    assert (marked != plain).any(axis=2)[near_rim].sum() > 200 and near_rim[dashes].all()
    user.mouse_move(user.target, (149, 0))
    same(user.sees(), plain)


def test_a_selection_larger_than_the_target_is_fitted(user):
    write_image("large.png", picture((400, 500, 3), seed=3))
    user.press("Del", "Ctrl+O", answers=["large.png"])
    user.press("Ctrl+A")
    assert "larger than the target" in user.window.status.line.text()
    assert abs(extent(user.sees()) - [30, 120, 44, 156]).max() <= 1
    user.press("Esc")
    user.drag(user.source, (100, 100), (160, 200))
    assert user.window.transform_bar.scale.value() == 100


def test_the_users_scale_serves_the_next_selection_of_that_source(user):
    user.press("Ctrl+T", *"50", "Return", "H", "Return")
    user.select_box()
    assert user.session.document.transform == (0.5, 0, False)
    user.drop(user.source, "target.png")
    assert user.session.document.transform == (1, 0, False)


def test_the_scale_stops_where_the_memory_would(user):
    user.press("Ctrl+T", *"1", "Return", "Return")
    assert np.ptp(extent(user.sees())[2:]) in (4, 5)
    layer = user.session.document.applied[0]
    largest = layer.tidied(layer.transform._replace(scale=1e9), user.session.document.target)
    assert ((41 + 51) * np.sqrt(0.5) * largest.scale) ** 2 == pytest.approx(
        32e6, rel=1e-3
    )  # At 45°.
