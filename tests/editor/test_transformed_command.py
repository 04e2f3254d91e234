"""The copied command gives the editor's picture also when the clone is transformed or robust."""

import os

import numpy as np
import pytest

from fastpie.io import read_image, write_image

from .. import reference
from .images import BOX, SOURCE, TARGET, box_mask
from .shell import run_in_a_shell


@pytest.mark.parametrize("selection", ["outline", "soft alpha", "grey mask", "mask on the target"])
def test_the_command_repeats_a_transformed_clone(user, selection):
    cone = (255 - 6 * np.hypot(*np.ogrid[-40:50, -45:65])).clip(0).astype(np.uint8)
    if selection == "outline":
        user.select_box()
    elif selection == "soft alpha":
        write_image("cut.png", np.dstack([SOURCE, cone]))
        user.drop(user.source, "cut.png")
        user.press("Ctrl+A")
    else:
        mask = cone if selection == "grey mask" else box_mask(20, 140, 30, 80, TARGET.shape)
        write_image("mask.png", mask)
        user.press("Ctrl+L", answers=["mask.png"])
    user.press("Ctrl+T", *"83.5", "Tab", *"-27.3", "Return", "V")
    user.drag(user.target, (5, 195), (-35, 180))  # Over the edge.
    saved, command = user.save(), user.copy_command()
    assert "--scale 0.835 --rotate -152.7 --flip" in command and (saved != TARGET).sum() > 1000
    os.remove("out.png")
    run_in_a_shell(command)
    np.testing.assert_array_equal(read_image("out.png"), saved)


def test_robust_keeps_a_streak_out_of_the_clone_as_the_command_does(user):
    target = np.full_like(TARGET, 100)
    target[73:76] = 250
    write_image("flat.png", np.full_like(SOURCE, 30))
    write_image("streak.png", target)
    user.drop(user.target, "flat.png", "streak.png")
    user.select_box()
    inside = reference.onto(target.shape, BOX, user.offset)
    user.click(user.window.look_bar.switches["robust"])
    saved, command = user.save(), user.copy_command()
    assert abs(saved[inside] - 100.0).max() <= 1 and " --robust " in command
    os.remove("out.png")
    run_in_a_shell(command)
    np.testing.assert_array_equal(read_image("out.png"), saved)
    user.press("B")
    assert user.save()[inside].max() > 150 and "--robust" not in user.copy_command()
