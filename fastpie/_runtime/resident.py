"""An object that is made, used and freed on a thread of its own.

SuperLU needs this twice over. Its calls take minutes and ignore Ctrl-C, which a caller that only
waits does not; and factors leak when any thread but their maker frees them (scipy#15921).
"""

import os
import queue
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")


def _serve(make: Callable[[], Any], requests: queue.SimpleQueue[Any]) -> None:
    value = None
    for function, future in iter(requests.get, None):
        try:
            value = make() if value is None else value
            future.set_result(function(value))
        except BaseException as error:
            future.set_exception(error)


class Resident:
    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._start()

    def _start(self) -> None:
        requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A daemon, so that an interrupted program can exit without waiting for it.
        threading.Thread(target=_serve, args=(self._make, requests), daemon=True).start()
        weakref.finalize(self, requests.put, None).atexit = False
        self._requests, self._process = requests, os.getpid()

    def use(self, function: Callable[[Any], Result]) -> Result:
        """Call `function` on the object, which is made at its first use in each process."""
        if self._process != os.getpid():
            self._start()
        future: Future[Result] = Future()
        self._requests.put((function, future))
        while True:
            try:
                return future.result(timeout=0.2)  # On Windows, an endless wait ignores Ctrl-C.
            except TimeoutError:
                continue
