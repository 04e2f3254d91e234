"""Feeds jobs to a pool, and winds down in good order after Ctrl-C."""

import contextlib
import itertools
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from types import FrameType

from ._jobs import Job
from ._pools import Pool, masks_of
from ._progress import Progress
from ._result import Outcome

_SECONDS_BETWEEN_LOOKS = 0.2


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, and is raised at the end. A second is raised at once.

    An exception at any moment could come between a job's end and its line in the report.
    """
    interrupted, usual = threading.Event(), signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield interrupted
    else:

        def handle(number: int, frame: FrameType | None) -> None:
            try:
                usual(number, frame)
            except KeyboardInterrupt:
                if interrupted.is_set():
                    raise
                interrupted.set()

        signal.signal(signal.SIGINT, handle)
        try:
            yield interrupted
        finally:
            signal.signal(signal.SIGINT, usual)
    if interrupted.is_set():
        raise KeyboardInterrupt


def run_all(
    jobs: list[Job],
    pool: Pool,
    interrupted: threading.Event,
    deliver: Callable[[Job, Outcome], None],
    progress: Progress,
) -> None:
    waiting, stopped = iter(sorted(jobs, key=masks_of)), False
    running: dict[Future[Outcome | None], Job] = {}
    left = len(jobs)
    while left:
        if interrupted.is_set() and not stopped:
            pool.stop()
            progress.say("finishing the jobs that have begun; Ctrl-C again to abandon them")
            waiting, stopped = iter(()), True
        room = max(pool.window() - len(running), 0)
        running |= {pool.submit(job): job for job in itertools.islice(waiting, room)}
        if not running:
            return
        for future in wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
            job = running.pop(future)
            if not future.cancelled() and (outcome := future.result()) is not None:
                deliver(job, outcome)
                left -= 1
        progress.tick()
