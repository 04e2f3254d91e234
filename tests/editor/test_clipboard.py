"""Pasting images, and commands for what is in no file."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from fastpie import seamless_clone
from fastpie.io import read_image, write_image

from .images import BOX, SOURCE, TARGET
from .shell import run_in_a_shell

same = np.testing.assert_array_equal


@pytest.mark.parametrize(
    "pixels",
    [SOURCE, SOURCE[:, :-1, 0], SOURCE * np.uint16(251), np.dstack([SOURCE, SOURCE[..., 0]])],
    ids=["colour", "grey with padded rows", "16-bit", "alpha"],
)
def test_a_pasted_image_keeps_its_pixels(user, pixels):
    write_image("copied.png", pixels)
    user.copy_image("copied.png")
    user.press("Ctrl+V")
    same(user.session.document.source.picture.pixels, pixels, strict=True)


def test_pasting_a_file_or_text(user):
    user.copy_command()
    user.press("Ctrl+V")
    assert "no image" in user.window.status.line.text()
    user.copy_file("target.png")
    user.press("Ctrl+V")
    assert user.session.document.source.file.path.name == "target.png"


def test_the_command_gets_files_for_pasted_images_and_reworked_selections(user):
    adobe = imagecodecs.cms_profile("adobergb")
    Image.fromarray(SOURCE).save("wide.png", icc_profile=adobe)
    Path("out-mask.png").write_text("earlier")
    user.select_box()
    user.copy_image("target.png")
    user.press("Ctrl+Shift+V", answers=["Discard"])
    first = seamless_clone(SOURCE, TARGET, BOX, user.offset)
    same(user.save(), first)
    user.copy_image("wide.png")
    user.press("Ctrl+V")
    assert user.session.document.source.picture.profile
    user.press("E")
    user.drag(user.source, (0, 0), (40, 51))
    user.drag(user.source, (20, 20), (33, 41))
    user.press("Return")
    user.select_box()
    user.press("Ctrl+I")
    saved, before = user.save(), set(os.listdir())
    assert user.copy_command() == user.copy_command()
    assert set(os.listdir()) - before == {"out-target.png", "out-source.png", "out-mask-2.png"}
    for name in ("out.png", "out-source.png"):
        os.remove(name)
    run_in_a_shell(user.copy_command())
    same(read_image("out.png"), saved)
    assert Path("out-mask.png").read_text() == "earlier"
