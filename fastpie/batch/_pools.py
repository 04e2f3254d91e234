"""Where jobs run: what the run asks of such a place, and this machine's threads."""

import queue
import threading
from concurrent.futures import Future
from typing import Protocol

from .._on_files import Masks
from ._jobs import Job
from ._memory import MASKS_KEPT, Budget, free_memory, memory_needed
from ._result import Outcome
from ._work import Chores, run_job

_Task = tuple[Future[Outcome | None], Job, Masks]


class Pool(Protocol):
    def window(self) -> int:
        """How many jobs to keep submitted. It raises if the pool is lost."""

    def submit(self, job: Job) -> Future[Outcome | None]:
        """None stands for a job that was stopped before it began."""

    def stop(self) -> None:
        """Let the jobs that have begun finish, and no other begin."""


def masks_of(job: Job) -> str:
    """Jobs for which this is equal run together, so that their masks are prepared once."""
    return str([step.options.get("mask") or step.options.get("polygon") for step in job.steps])


class Threads:
    """Threads are enough: the codecs and the kernels all release the GIL."""

    def __init__(self, workers: int, jobs: int, chores: Chores) -> None:
        self._workers, self._chores = workers, chores
        self._threads = max(workers // max(jobs, 1), 1)
        self._budget, self._stopped = Budget(free_memory()), threading.Event()
        self._masks = "", Masks(1)
        self._queue: queue.SimpleQueue[_Task | None] = queue.SimpleQueue()
        # Daemons, unlike an executor's threads, so that a second Ctrl-C can end the process.
        self._servers = [
            threading.Thread(target=self._serve, name="fastpie-batch", daemon=True)
            for _ in range(min(workers, jobs))
        ]
        for server in self._servers:
            server.start()

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.stop()
        for _server in self._servers:
            self._queue.put(None)
        if kind is not KeyboardInterrupt:
            for server in self._servers:
                server.join()

    def window(self) -> int:
        return 2 * self._workers

    def submit(self, job: Job) -> Future[Outcome | None]:
        # Prepared masks are large, so they live only as long as the jobs that use them.
        if (key := masks_of(job)) != self._masks[0]:
            self._masks = key, Masks(min(len(job.steps), MASKS_KEPT))
        future: Future[Outcome | None] = Future()
        self._queue.put((future, job, self._masks[1]))
        return future

    def _serve(self) -> None:
        while task := self._queue.get():
            try:
                task[0].set_result(self._run(*task[1:]))
            except BaseException as error:
                task[0].set_exception(error)
            del task

    def _run(self, job: Job, masks: Masks) -> Outcome | None:
        need = memory_needed(job) if self._workers > 1 else 0
        with self._budget.reserve(need):
            if self._stopped.is_set():
                return None
            # The cores that memory leaves idle help the jobs that do run.
            share = int(self._workers * min(need / self._budget.total, 1))
            return run_job(job, self._chores, max(self._threads, share), masks)

    def stop(self) -> None:
        self._stopped.set()
