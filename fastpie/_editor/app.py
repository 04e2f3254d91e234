"""Starts Qt, and runs the window until it closes."""

import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from PySide6.QtCore import QMessageLogContext, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from .files import open_image
from .window import EditorWindow

_SIGNAL_POLL_MS = 200


def _why_no_window(complaints: list[str]) -> str:
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if not named or any("could not connect to display" in each for each in complaints):
        return "there is no display to open the editor on; 'fastpie clone' needs none"
    return (
        "Qt cannot open a window; docs/editor.md lists the system libraries that it needs "
        f"({complaints[0]})"
    )


def start_qt(give_up: Callable[[str], NoReturn]) -> QApplication:
    """Qt raises nothing where it has no display: it aborts, unless `give_up` exits first."""
    complaints: list[str] = []

    def listen(kind: QtMsgType, _: QMessageLogContext, message: str) -> None:
        complaints.extend(message.splitlines())
        if kind == QtMsgType.QtFatalMsg:
            give_up(_why_no_window(complaints))

    qInstallMessageHandler(listen)
    app = QApplication(["fastpie"])
    qInstallMessageHandler(None)
    return app


def run(app: QApplication, source: Path | None, target: Path | None) -> None:
    """A file that cannot be opened raises an error before any window shows."""
    if target is None:  # One file is the picture to retouch.
        source, target = None, source
    front, back = (open_image(path) if path else None for path in (source, target))
    window = EditorWindow()
    if back:
        window.session.set_target(back, front)
    window.show()
    window.warmup.start()
    # Python handles a signal only while it runs, so a timer makes it run.
    signal.signal(signal.SIGINT, lambda *_: app.exit(1))
    timer = QTimer(window, interval=_SIGNAL_POLL_MS)
    timer.timeout.connect(lambda: None)
    timer.start()
    if app.exec():
        raise KeyboardInterrupt
