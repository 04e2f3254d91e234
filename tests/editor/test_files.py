"""Opening, saving, closing, and the copied command."""

import contextlib
import os
import shutil
import threading
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from fastpie import seamless_clone
from fastpie.io import read_image, write_image

from ..scenes import picture
from .images import BOX, SOURCE, TARGET
from .shell import run_in_a_shell

ADOBE = imagecodecs.cms_profile("adobergb")
same = np.testing.assert_array_equal


@pytest.mark.parametrize("together", [False, True])
def test_dropping(newcomer, together):
    user = newcomer
    if together:
        user.drop(user.target, "source.png", "target.png")
    else:
        user.drop(user.source, "source.png")
        user.select_box()
        user.drop(user.target, "target.png")
    if together:
        user.select_box()
    same(user.save(), seamless_clone(SOURCE, TARGET, BOX, (74 - 40, 99 - 55)))


def test_an_empty_window_takes_every_key_and_a_click_opens(newcomer):
    keys = ["Ctrl+S", "Ctrl+C", "Ctrl+A", "Ctrl+L", "Return", "Left", "C", "Ctrl+1", "Ctrl+-", "2"]
    newcomer.press(*keys)
    newcomer.press("F1", answers=["Ok"])
    newcomer.answers.append("source.png")
    newcomer.click(newcomer.source)
    newcomer.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Y", "Ctrl+Y")
    assert newcomer.session.document.source.file.path.name == "source.png"


@pytest.mark.parametrize(
    ("source", "target", "dtype", "suggested"),
    [
        ((3,), (3,), "uint16", "back-edited.png"),
        ((3,), (4,), "uint8", "back-edited.png"),
        ((4,), (), "uint8", "back-edited.png"),
        ((2,), (2,), "uint16", "back-edited.png"),
        ((), (3,), "float32", "back-edited.tif"),
        ((5,), (5,), "uint16", "back-edited.tif"),
    ],
)
def test_depth_and_channels_are_kept(newcomer, source, target, dtype, suggested):
    user, suffix = newcomer, Path(suggested).suffix
    front, back = picture((90, 110, *source), seed=1), picture((150, 200, *target), dtype, seed=2)
    write_image(f"front{suffix}", front)
    write_image(f"back{suffix}", back)
    user.open(f"front{suffix}", f"back{suffix}")
    user.select_box()
    saved = user.save(f"out{suffix}")
    assert saved.dtype == dtype and user.suggested[-1] == suggested
    same(saved, seamless_clone(front, back, BOX, user.offset, alpha=source != (5,)))


@pytest.mark.parametrize(
    "stored", [TARGET * np.uint16(257), TARGET / 255, TARGET[..., 0]], ids=["16", "float", "grey"]
)
def test_any_depth_is_shown_in_eight_bits(user, stored):
    write_image("deep.tif", stored)
    user.press("Ctrl+Shift+O", answers=["deep.tif"])
    user.zoom_to_actual_size()
    same(user.sees(), TARGET if stored.ndim == 3 else np.dstack([stored] * 3))


def test_profiles_are_shown_matched_and_saved_as_by_the_command(newcomer):
    user, exif = newcomer, Image.Exif()
    exif[315] = "A studio"
    Image.fromarray(TARGET).save("target.png", icc_profile=ADOBE, dpi=(300, 300), exif=exif)
    Path("adobe").write_bytes(ADOBE)
    user.open("source.png", "target.png")
    user.zoom_to_actual_size()
    in_srgb = ImageCms.profileToProfile(
        Image.fromarray(TARGET), "adobe", ImageCms.createProfile("sRGB")
    )
    assert abs(user.sees() - np.asarray(in_srgb, int)).mean() < 0.5
    user.select_box()
    user.save()
    with Image.open("out.png") as saved:
        assert saved.info["icc_profile"] == ADOBE and saved.getexif()[315] == "A studio"
    os.rename("out.png", "editor.png")
    run_in_a_shell(user.copy_command())
    assert Path("out.png").read_bytes() == Path("editor.png").read_bytes()


def test_the_command_repeats_every_clone_whatever_the_files_are_called(newcomer):
    user = newcomer
    names = ["-it's $(touch a) `touch b`.png", "<b>[*] é; touch c.png", "a mask & more.png"]
    write_image(names[0], np.dstack([SOURCE, np.uint8(255) * ~BOX]))
    shutil.copy("target.png", names[1])
    write_image(names[2], np.roll(BOX, 9, axis=1))
    user.open(*names[:2])
    assert user.window.windowHandle().title() == f"{names[1]} - fastpie"
    user.press("Ctrl+A")
    user.press("Return", "L")
    user.drag(user.source, (10, 20), (15, 90), (70, 100), (80, 10))
    user.place(-25, -30)
    user.press("2", "M", "F", "Return", "1", "F")
    user.press("Ctrl+L", answers=[names[2]])
    user.press("Ctrl+S", answers=["my picture.jpg", 60])
    saved = read_image("my picture.jpg")
    os.remove("my picture.jpg")
    run_in_a_shell(user.copy_command())
    same(read_image("my picture.jpg"), saved)


def test_the_command_overwrites_nothing_that_was_not_saved_here(user):
    Path("target-edited.png").write_text("earlier")
    user.select_box()
    assert user.copy_command().endswith(f"-o {Path('target-edited-2.png').absolute()}")


def test_no_command_is_given_once_an_input_has_changed(user):
    user.select_box()
    user.save("target.png")
    assert user.copy_command(answers=["Ok"]) == "" and "has changed" in user.messages[0]


def test_save_asks_for_a_name_once_and_spares_the_target(user):
    user.select_box()
    assert user.window.isWindowModified()
    user.press("Ctrl+S", answers=["out"])
    user.press("Left", "Ctrl+S")
    assert not user.window.isWindowModified()
    same(read_image("out.png"), seamless_clone(SOURCE, TARGET, BOX, user.offset))
    same(read_image("target.png"), TARGET)


def test_a_jpeg_has_the_quality_that_was_chosen(user):
    user.select_box()
    user.press("Ctrl+S", answers=["out.jpg", "Cancel"])
    assert not Path("out.jpg").exists() and user.window.isWindowModified()
    user.press("Ctrl+S", answers=["out.jpg", 40])
    user.press("Left", "Ctrl+S")  # It does not ask again.
    Image.fromarray(TARGET).save("forty.jpg", quality=40)
    with Image.open("out.jpg") as saved, Image.open("forty.jpg") as expected:
        assert saved.quantization == expected.quantization
    user.press("Ctrl+Shift+S", answers=["again.JPEG", 41])
    assert user.suggested[-1] == 40


@pytest.mark.parametrize(
    ("name", "pixels", "written_as", "proposed"),
    [
        ("a.JPG", TARGET, "a.JPG", "a-edited.JPG"),
        ("a.jfif", TARGET, "b.jpg", "a-edited.jpg"),
        ("a.webp", np.dstack([TARGET, TARGET[..., 0]]), "a.webp", "a-edited.webp"),
        ("a.jpg", np.dstack([TARGET, TARGET[..., 0]]), "b.png", "a-edited.png"),  # Misnamed.
        ("a.webp", TARGET * np.uint16(257), "b.png", "a-edited.png"),
    ],
)
def test_the_targets_format_is_proposed_if_it_holds_the_picture(
    newcomer, name, pixels, written_as, proposed
):
    write_image(written_as, pixels)
    os.rename(written_as, name)
    newcomer.drop(newcomer.target, name)
    newcomer.press("Ctrl+S", answers=[proposed, *[95] * proposed.lower().endswith("jpg")])
    assert newcomer.suggested[0] == proposed and newcomer.messages == []


def test_a_format_that_loses_depth_says_so(user):
    write_image("deep.png", TARGET * np.uint16(257))
    user.press("Ctrl+Shift+O", answers=["deep.png"])
    user.press("Ctrl+S", answers=["out.jpg", 95, "Ok"])
    assert "uint16 depth" in user.messages[0]


def test_bad_files_are_named_and_change_nothing(user):
    user.select_box()
    Path("<i>notes.png").write_text("no image")
    tifffile.imwrite("complex.tif", np.zeros((9, 9), np.complex64))
    for name in ("<i>notes.png", "complex.tif"):
        user.drop(user.source, name, answers=["Ok"])
        assert name in user.messages.pop()
    same(user.save(), seamless_clone(SOURCE, TARGET, BOX, user.offset))


def test_a_failed_blend_is_explained_and_recovers(user):
    holed = (TARGET / 255).astype(np.float32)
    holed[10:140, 20] = np.nan
    write_image("holed.tif", holed)
    user.press("Ctrl+Shift+O", answers=["holed.tif"])
    user.zoom_to_actual_size()
    plain = user.sees()
    user.select_box()
    user.place(30, -20)
    assert "NaN" in user.target.banner.text()
    same(user.sees(), plain)
    user.press("Ctrl+S", answers=["out.tif", "Ok"])
    assert not Path("out.tif").exists()
    user.place(30, 40)
    assert user.target.banner.isHidden()
    same(user.save("out.tif"), seamless_clone(SOURCE, holed, BOX, (30, 40)))


@pytest.mark.parametrize(
    ("answers", "closes"),
    [
        (["Cancel"], False),
        (["Discard"], True),
        (["Save", "out.png"], True),
        (["Save", "Cancel"], False),
        (["Save", "out.xyz", "Ok"], False),
    ],
)
def test_closing_with_unsaved_work_asks(user, answers, closes):
    user.select_box()
    user.press("Ctrl+Q", answers=answers)
    assert user.window.isHidden() == closes
    assert Path("out.png").exists() == ("out.png" in answers)


def test_closing_waits_for_a_save_and_then_asks_nothing(user):
    user.select_box()
    user.save()
    user.press("Left", "Ctrl+S", "Ctrl+Q")
    assert user.window.isHidden()
    same(read_image("out.png"), seamless_clone(SOURCE, TARGET, BOX, user.offset))


def test_another_target_asks_first(user):
    write_image("other.png", other := picture((120, 130, 3), seed=7))
    user.select_box()
    user.drop(user.target, "other.png", answers=["Cancel"])
    assert user.window.windowTitle().startswith("target.png")
    user.drop(user.target, "other.png", answers=["Save", "first.png"])
    user.press("Ctrl+S", answers=["second.png"])
    assert read_image("first.png").shape == TARGET.shape
    same(read_image("second.png"), seamless_clone(SOURCE, other, BOX, user.offset))


def test_dropping_two_files_saves_the_work_before_it_replaces_either(user):
    user.select_box()
    expected = seamless_clone(SOURCE, TARGET, BOX, user.offset)
    user.drop(user.source, "target.png", "source.png", answers=["Cancel"])
    user.drop(user.source, "target.png", "source.png", answers=["Save", "first.png"])
    same(read_image("first.png"), expected)
    same(user.save(), SOURCE)


@contextlib.contextmanager
def slow_files(user):
    go_on = threading.Event()
    user.session.files.run("Waiting", go_on.wait, bool)
    try:
        yield
    finally:
        go_on.set()
    user.wait()


def test_work_done_while_a_target_opens_is_asked_about(user):
    with slow_files(user):
        user.drop(user.target, "source.png", wait=False)
        user.mouse_down(user.source, (20, 30))
        user.mouse_move(user.source, (60, 30))
        user.mouse_up(user.source, (60, 80))
        user.answers.append("Cancel")
    assert user.session.unsaved and user.save().shape == TARGET.shape


def test_select_all_while_a_source_opens_selects_from_the_new_one(user):
    write_image("cut.png", cut := np.dstack([SOURCE, np.uint8(255) * BOX]))
    with slow_files(user):
        user.drop(user.source, "cut.png", wait=False)
        user.press("Ctrl+A", wait=False)
    same(user.save(), seamless_clone(cut, TARGET, None, user.offset))


def test_the_keys_after_select_all_act_on_the_new_selection(user):
    user.select_box()
    user.press("Ctrl+A", wait=False)
    assert user.session.document.selection.default and not user.session.files.jobs
    user.press("H")
    same(user.save(), seamless_clone(SOURCE[:, ::-1].copy(), TARGET, None, user.offset))


def test_another_source_keeps_the_floating_clone(user):
    user.select_box()
    expected = seamless_clone(SOURCE, TARGET, BOX, user.offset)
    user.drop(user.source, "target.png")
    same(user.save(), expected)


@pytest.mark.parametrize("hasty", [False, True])
def test_a_clone_that_cannot_be_blended_does_not_stay(user, hasty):
    write_image("bands.tif", picture((150, 200, 5)))
    user.drop(user.target, "bands.tif")
    if hasty:  # Applied before its failure is known.
        user.window.selector.select_polygon([(0, 0), (0, 9), (9, 0)])
        user.press("Return")
        assert "undo it" in user.target.banner.text()
        user.press("Ctrl+Z")
    else:
        user.select_box()
    user.press("Return")
    assert "3 colour channels" in user.target.banner.text() and user.copy_command() == ""
    user.drop(user.source, "bands.tif")
    assert user.target.banner.isHidden() and not user.session.unsaved
