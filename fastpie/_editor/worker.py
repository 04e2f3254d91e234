"""Slow work, off the interface's thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

import fastpie

Result = TypeVar("Result")


def describe(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    known = isinstance(error, fastpie.FastpieError)
    return str(error) if known else f"{type(error).__name__}: {error}"


class Worker(QObject):
    """Runs jobs in turn on a thread of its own, and hands back the results on the interface's."""

    failed = Signal(str)
    changed = Signal()  # A job has been added, or has ended.
    _ended = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs: list[str] = []  # What each unfinished job does.
        self._thread = ThreadPoolExecutor(1, "fastpie-editor")
        self._ended.connect(self._hand_back, Qt.ConnectionType.QueuedConnection)

    def run(self, doing: str, job: Callable[[], Result], then: Callable[[Result], object]) -> None:
        self.jobs.append(doing)
        self._thread.submit(job).add_done_callback(lambda ended: self._ended.emit((ended, then)))
        self.changed.emit()

    def _hand_back(self, ended: tuple[Future[Any], Callable[[Any], object]]) -> None:
        future, then = ended
        self.jobs.pop(0)
        if error := future.exception():
            self.failed.emit(describe(error))
        else:
            then(future.result())
        self.changed.emit()
