"""Lets Ctrl-C through while a call that ignores it runs."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")

_thread_state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))


def _run(function: Callable[[], Result], future: Future[Result]) -> None:
    # SuperLU keeps its allocations in the thread's state. If Python exits or forks in mid-call
    # and frees that, SciPy leaves a stray TypeError behind. This reference prevents it.
    _held = ctypes.cast(_thread_state(), ctypes.py_object).value
    try:
        future.set_result(function())
    except BaseException as error:
        future.set_exception(error)


def run_interruptibly(function: Callable[[], Result]) -> Result:
    """Call `function` on a thread of its own, which an interrupted program need not wait for."""
    future: Future[Result] = Future()
    threading.Thread(target=_run, args=(function, future), daemon=True).start()
    while not future.done():
        wait([future], timeout=0.2)  # On Windows, an endless wait ignores Ctrl-C.
    return future.result()
