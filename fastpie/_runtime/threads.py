"""A small thread pool for kernels that release the GIL. It survives a fork."""

import os
import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Task(Generic[Result]):
    """One call, made by whichever thread claims it first.

    Bare locks, because a hand-off through `concurrent.futures` takes twice as long.
    """

    result: Result

    def __init__(self, function: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        self._unclaimed = [(function, arguments)]
        self.error: BaseException | None = None
        self.finished = threading.Lock()
        self.finished.acquire()

    def run_unless_claimed(self) -> None:
        try:
            function, arguments = self._unclaimed.pop()
        except IndexError:
            return
        try:
            self.result = function(*arguments)
        except BaseException as error:
            self.error = error
        finally:
            self.finished.release()


def _run_unclaimed(tasks: list[_Task[Any]]) -> None:
    for task in tasks:
        task.run_unless_claimed()


class _Pool:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.tasks: queue.SimpleQueue[list[_Task[Any]]] = queue.SimpleQueue()
        self._size = 0
        self._growing = threading.Lock()

    def grow(self, size: int) -> None:
        with self._growing:
            while self._size < size:
                try:
                    threading.Thread(target=self._serve, name="fastpie", daemon=True).start()
                except RuntimeError:  # No more threads to be had: callers do the work.
                    return
                self._size += 1

    def _serve(self) -> None:
        while True:
            _run_unclaimed(self.tasks.get())


_pool = _Pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.reset)


def run_together(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], threads: int | None = None
) -> list[Result]:
    """Call `function` with each tuple of arguments, side by side, and return the results.

    With fewer `threads` than calls, each takes the next call when it is free. The caller takes on
    what no helper has begun, so it never waits for a busy pool.
    """
    if len(calls) == 1:
        return [function(*calls[0])]
    helpers = min(threads or len(calls), len(calls)) - 1
    _pool.grow(helpers)
    tasks = [_Task(function, arguments) for arguments in calls]
    for first in range(1, helpers + 1):
        _pool.tasks.put([tasks[first], *tasks[helpers + 1 :]])
    _run_unclaimed(tasks)
    for task in tasks:
        task.finished.acquire()
    for task in tasks:
        if task.error is not None:
            raise task.error
    return [task.result for task in tasks]
