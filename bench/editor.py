"""The editor's window: from a move of the pointer to the painted frame that shows its blend."""

import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from fastpie._editor.files import open_image
from fastpie._editor.layer import Look
from fastpie._editor.window import Window

from .workload import LARGE, MODES, photographs

SIDE, MARGIN = 512, 8  # The selection is a full square: the most pixels for OpenCV's box.
TURNS, MOVES, STEP = 5, 30, 4
# The mode, whether the view is at 100%, and the row on which the selection is centred.
DRAGS = {
    "normal, whole target in view": ("normal", False, LARGE[0] // 2),
    "normal, at 100%": ("normal", True, LARGE[0] // 2),
    "normal, over the target's edge": ("normal", False, SIDE // 2 - 8),
    "mixed, whole target in view": ("mixed", False, LARGE[0] // 2),
    "mixed, at 100%": ("mixed", True, LARGE[0] // 2),
}
_LEFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class _Watcher(QObject):
    """Waits for the target's view to be painted with a blend that is up to date."""

    def __init__(self, window: Window) -> None:
        super().__init__()
        self._preview, self._loop = window.session.preview, QEventLoop()
        window.target_view.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and not self._preview.behind:
            self._loop.quit()  # It returns once the painting is done and sent to the screen.
        return False

    def wait(self) -> None:
        assert self._preview.behind
        self._loop.exec()
        assert self._preview.frame.tiles and self._preview.frame.error is None


def _drag(window: Window, mode: Any, actual_size: bool, row: int) -> float:
    session, view, handle = window.session, window.target_view, window.windowHandle()
    view.fit()
    if actual_size:
        view.zoom_to(1)
    centre = QPoint(LARGE[1] // 2, row)
    session.set_look(Look(mode))
    session.centre_on(centre)
    while session.preview.worker.jobs:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    point = view.mapTo(window, view.to_view.map(QPointF(centre)).toPoint())
    QTest.mousePress(handle, *_LEFT, point)
    watcher, times = _Watcher(window), []
    for _ in range(MOVES):
        point += QPoint(STEP, -1)  # Upwards too, so that each overhang is a new one.
        start = time.perf_counter()
        QTest.mouseMove(handle, point)
        watcher.wait()
        times.append(time.perf_counter() - start)
    QTest.mouseRelease(handle, *_LEFT, point)
    return statistics.median(times)


def _opencv(source: np.ndarray, target: np.ndarray, mode: str) -> float:
    mask = np.pad(np.full((SIDE, SIDE), 255, np.uint8), MARGIN)
    flag = cv2.NORMAL_CLONE if mode == "normal" else cv2.MIXED_CLONE
    start = time.perf_counter()
    cv2.seamlessClone(source, target, mask, (LARGE[1] // 2, LARGE[0] // 2), flag)
    return time.perf_counter() - start


def measure() -> dict[str, list[float]]:
    """For each drag, the median seconds of a frame and of an OpenCV call."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app, window = QApplication([]), Window()
    source, target = photographs((SIDE + 2 * MARGIN,) * 2)[0], photographs(LARGE)[1]
    with tempfile.TemporaryDirectory() as folder:
        for image, use in (
            (source, window.session.set_source),
            (target, window.session.set_target),
        ):
            np.save(path := Path(folder, "image.npy"), image)
            use(open_image(path))
    window.resize(1240, 720)
    window.show()
    assert QTest.qWaitForWindowExposed(window)
    low, high = MARGIN, MARGIN + SIDE - 1
    window.selector.select_polygon([(low, low), (low, high), (high, high), (high, low)])
    turns = []
    for _ in range(1 + TURNS):
        frames = {name: _drag(window, *drag) for name, drag in DRAGS.items()}
        turns.append(frames | {mode: _opencv(source, target, mode) for mode in MODES})
    window.hide()
    app.shutdown()
    # The first turn only warms both sides.
    seconds = {name: statistics.median(turn[name] for turn in turns[1:]) for name in turns[0]}
    return {name: [seconds[name], seconds[mode]] for name, (mode, _, _) in DRAGS.items()}
