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
from fastpie._editor.handles import KNOB
from fastpie._editor.layer import BlendOptions, Transform
from fastpie._editor.window import EditorWindow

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
# The handle, and the scale and the angle half way through its drag.
PULLS = {"scaling": (0, 0.94, 0), "rotating": (KNOB, 1, -12)}
_LEFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class _Watcher(QObject):
    """Waits for the target's view to be painted with a blend that is up to date."""

    def __init__(self, window: EditorWindow) -> None:
        super().__init__()
        self._preview, self._loop = window.session.preview, QEventLoop()
        self._session, self._painted = window.session, self._preview.frame
        self._last = self._painted.layers
        window.target_view.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and not self._preview.behind:
            self._painted = self._preview.frame
            self._loop.quit()  # It returns once the painting is done and sent to the screen.
        return False

    def wait(self, exact: bool = False) -> None:
        layers = self._session.document.layers
        assert exact or layers != self._last  # The move has changed something.
        while self._painted.layers != layers or (exact and self._painted.draft):
            self._loop.exec()
        self._last = layers
        assert self._painted.tiles and self._painted.error is None


def _drag(
    window: EditorWindow, mode: Any, actual_size: bool, row: int, pull: int | None = None
) -> tuple[float, float]:
    """The median seconds of a frame, and those from the release to the exact one."""
    session, view, handle = window.session, window.target_view, window.windowHandle()
    view.fit()
    if actual_size:
        view.zoom_to(1)
    centre = QPoint(LARGE[1] // 2, row)
    session.set_look(BlendOptions(mode))
    session.set_transform(Transform())
    session.centre_on(centre)
    while session.preview.worker.jobs:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    point = view.mapTo(window, view.to_view.map(QPointF(centre)).toPoint())
    step = QPoint(STEP, -1)  # Upwards too, so that each overhang is a new one.
    if pull is not None:
        point = view.mapTo(window, view.handles(session.document.floating).points[pull].toPoint())
        step = QPoint(STEP, 0)
    QTest.mousePress(handle, *_LEFT, point)
    watcher, times, drafts = _Watcher(window), [], 0
    for _ in range(MOVES):
        point += step
        start = time.perf_counter()
        QTest.mouseMove(handle, point)
        watcher.wait()
        times.append(time.perf_counter() - start)
        drafts += session.preview.frame.draft
    assert drafts == MOVES * (pull is not None)  # As the rows' names say.
    start = time.perf_counter()
    QTest.mouseRelease(handle, *_LEFT, point)
    watcher.wait(exact=True)
    return statistics.median(times), time.perf_counter() - start


def _opencv(source: np.ndarray, target: np.ndarray, mode: str, *pull: float) -> float:
    mask = np.pad(np.full((SIDE, SIDE), 255, np.uint8), MARGIN)
    flag = cv2.NORMAL_CLONE if mode == "normal" else cv2.MIXED_CLONE
    start = time.perf_counter()
    if pull:  # Onto a canvas that just holds the result.
        (scale, degrees), middle = pull, (len(source) - 1) / 2
        matrix = cv2.getRotationMatrix2D((middle, middle), degrees, scale)
        side = round(len(source) * abs(matrix[0, :2]).sum())
        matrix[:, 2] += (side - len(source)) / 2
        source = cv2.warpAffine(source, matrix, (side, side), flags=cv2.INTER_CUBIC)
        mask = cv2.warpAffine(mask, matrix, (side, side), flags=cv2.INTER_NEAREST)
    cv2.seamlessClone(source, target, mask, (LARGE[1] // 2, LARGE[0] // 2), flag)
    return time.perf_counter() - start


def measure() -> dict[str, list[float]]:
    """For each drag, the median seconds of a frame and of an OpenCV call."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app, window = QApplication([]), EditorWindow()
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
        frames = {name: _drag(window, *drag)[0] for name, drag in DRAGS.items()}
        peers = {mode: _opencv(source, target, mode) for mode in MODES}
        turn = {name: [frames[name], peers[mode]] for name, (mode, _, _) in DRAGS.items()}
        for name, (handle, *pull) in PULLS.items():
            draft, exact = _drag(window, "normal", True, LARGE[0] // 2, handle)
            peer = _opencv(source, target, "normal", *pull)
            turn[f"{name}, the coarse frames"] = [draft, peer]
            turn[f"{name}, the exact frame on release"] = [exact, peer]
        turns.append(turn)
    window.hide()
    app.shutdown()
    # The first turn only warms both sides.
    return {name: np.median([turn[name] for turn in turns[1:]], 0).tolist() for name in turns[0]}
