"""The command, mostly in processes of its own, and the warm-up."""

import os
import subprocess
import sys

import numpy as np
import pytest

from fastpie._cli import main

from ..scenes import picture

# Runs the real command, and does something to its window once `when` holds.
WATCHED = """
import os, signal, sys
from pathlib import Path
from PySide6.QtCore import QTimer
from fastpie._cli import main
from fastpie._editor.window import EditorWindow

def show(window):
    def look():
        banner = window.target_view.banner
        if {when}:
            timer.stop()
            print(window.windowHandle().title(), banner.text(), flush=True)
            {do}
    timer = QTimer(window, interval=20)
    timer.timeout.connect(look)
    timer.start()
    window.setVisible(True)

EditorWindow.show = show
sys.exit(main(["edit", "source.png", "target.png"]))
"""
WORK = """
def work(window):
    from dataclasses import replace
    import numpy as np
    from fastpie._editor.composite import flatten
    from fastpie._editor.files import open_image
    from fastpie._editor.layer import PLAIN_PASTE, BlendOptions, Healing
    from fastpie._editor.selection import from_polygon
    from fastpie._runtime.cache import KernelCache

    wanted, load, small, count = [], KernelCache.load_overload, window.session.document, 0
    KernelCache.load_overload = lambda *given: wanted.append(given[0]._function) or load(*given)
    large = replace(small, source=open_image(Path("a.npy")), target=open_image(Path("b.npy")))
    plain = BlendOptions()
    looks = [plain, BlendOptions("mixed"), BlendOptions("average", True), PLAIN_PASTE]
    options = {"falloff": 1024, "robust": True, "correction": "gain", "feather": 8}
    looks += [plain._replace(**{name: value}) for name, value in options.items()]
    box = np.array([(5, 5), (5, 80), (70, 80), (70, 5)])
    for document, corners in (small, box), (large, 3 * box), (large, 5 * box):
        for look in looks + [plain._replace(keep_color=True)] * (document is small):
            for outline in corners.tolist(), corners[:3].tolist():
                for offset in (9, 9), (-29, -29):
                    selection = from_polygon(document.source.shape, outline)
                    now = replace(document, selection=selection, look=look, offset=offset)
                    count += bool(flatten(document.target.picture, now.layers))
    for corners in box // 8, box:
        area = from_polygon(large.target.shape, (corners + 50).tolist())
        count += bool(flatten(large.target.picture, [Healing(area)]))
    print(count, "blends, new kernels:", wanted)
    sys.stdout.flush()
    window.close()

"""


def python(*arguments, **variables):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE", "XDG_RUNTIME_DIR", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    environment |= variables
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)


def assert_one_line(process, text):
    assert process.returncode == 1 and process.stdout == ""
    assert process.stderr.count("\n") == 1 and text in process.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display(qt):
    assert_one_line(python("-m", "fastpie", "edit"), "no display")


def test_with_a_platform_that_does_not_load(qt):
    assert_one_line(python("-m", "fastpie", "edit", QT_QPA_PLATFORM="absent"), '"absent"')


@pytest.mark.parametrize(
    ("missing", "message"), [("PySide6", '".[gui]"'), ("fastpie._editor.app", "libraries")]
)
def test_without_qt(missing, message, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, missing, None)
    assert main(["edit"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_missing_file(files):
    process = python("-m", "fastpie", "edit", "source.png", "no.png", QT_QPA_PLATFORM="offscreen")
    assert_one_line(process, "no.png")


def test_the_first_compilation_is_a_message_and_does_not_hold_up_closing(files, tmp_path):
    program = WATCHED.format(when="banner.isVisible()", do="window.close()")
    process = python("-c", program, QT_QPA_PLATFORM="offscreen", NUMBA_CACHE_DIR=str(tmp_path))
    assert process.returncode == 0 and "target.png - fastpie Compiling" in process.stdout
    assert len(list(tmp_path.glob("fastpie/*.kernel"))) < 5  # A clone needs eight.


def test_no_blend_is_left_to_compile_after_the_start(files):
    """A kernel is looked up in the cache once, whether or not it is there."""
    np.save("a.npy", picture((380, 430, 3), seed=1))
    target = picture((380, 430, 3), seed=2)
    target[100] = 255  # Across the rim.
    np.save("b.npy", target)
    program = WATCHED.format(when="not window.warmup.worker.jobs", do="work(window)").replace(
        "def show", WORK + "def show"
    )
    process = python("-c", program, QT_QPA_PLATFORM="offscreen")
    assert process.returncode == 0 and process.stdout.endswith("\n102 blends, new kernels: []\n")


def test_one_file_is_the_target_and_its_own_source(files):
    do = "print(window.session.healing, window.session.document.source.path.name, flush=True)"
    program = WATCHED.format(when="True", do=f"{do}; window.close()").replace('"source.png", ', "")
    process = python("-c", program, QT_QPA_PLATFORM="offscreen")
    assert process.returncode == 0 and process.stdout.startswith("target.png - fastpie")
    assert process.stdout.endswith("\nTrue target.png\n")


def test_ctrl_c(files):
    program = WATCHED.format(when="True", do="os.kill(os.getpid(), signal.SIGINT)")
    process = python("-c", program, QT_QPA_PLATFORM="offscreen")
    assert process.returncode == 130 and "Traceback" not in process.stderr


def test_a_failed_warm_up_is_told(user, monkeypatch):
    def failing(*_, robust=False, **__):
        if robust:
            raise RuntimeError("no such kernel")

    monkeypatch.setattr("fastpie.seamless_clone", failing)
    user.answers.append("Ok")
    user.window.warmup.start()
    user.until(lambda: not user.window.warmup.worker.jobs)
    user.until(lambda: user.messages)
    assert "no such kernel" in user.messages[0]


def test_images_that_do_not_go_together_are_left_to_the_real_blend(user):
    np.save("signed.npy", np.zeros((150, 200), np.int16))
    user.drop(user.target, "signed.npy")
    user.window.warmup.start()
    user.until(lambda: not user.window.warmup.worker.jobs)
    user.select_box()
    assert user.messages == [] and "int16" in user.target.banner.text()
