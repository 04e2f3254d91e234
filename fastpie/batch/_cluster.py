"""Jobs on a Dask cluster.

A call to a dead scheduler can block for ever. So every call runs on the client's own event loop,
and the run's thread only looks at what came back.
"""

import asyncio
import contextlib
import functools
import math
import time
import uuid
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from typing import Any

from .._errors import FastpieError, InputError, InputTypeError, missing_extra
from .._on_files import Masks
from ._jobs import Job
from ._memory import MASKS_KEPT, Budget, free_memory, memory_needed
from ._result import Outcome
from ._work import Chores, Notes, run_job

_SECONDS_BETWEEN_PINGS, _SECONDS_OF_SILENCE, _SECONDS_TO_CLOSE = 1.0, 30.0, 2.0
_LEAST_WINDOW = 64  # An adaptive cluster grows by the work that is waiting.

# These live on each worker.
_masks = Masks(MASKS_KEPT)
_stopped_runs: set[str] = set()


@functools.cache
def _budget(limit: float) -> Budget:
    # Dask pauses a worker at 80% of its limit, of which the process itself takes some.
    return Budget(min(free_memory(), 0.8 * limit))


def _stop(run: str) -> None:
    _stopped_runs.add(run)


def _run_on_worker(run: str, job: Job, chores: Chores) -> Outcome | None:
    from distributed import get_worker

    budget = _budget(get_worker().memory_manager.memory_limit or math.inf)
    with budget.reserve(need := memory_needed(job)):
        if run in _stopped_runs:
            return None
        # The masks that are kept lie outside the budget, so large ones are not kept.
        small = need * MASKS_KEPT < 0.2 * budget.total
        return run_job(job, chores, 1, _masks if small else Masks(1))


class Cluster:
    def __init__(self, client: Any, chores: Chores) -> None:
        self._client, self._chores, self._run = client, chores, uuid.uuid4().hex
        self._address = getattr(client.scheduler, "address", None)
        self._threads, self._lost, self._stopping = 0, False, False
        self._ping: Future[None] | None = None
        self._pinged = -math.inf
        self._running: set[Future[Outcome | None]] = set()

    def _start(self, call: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(call, self._client.loop.asyncio_loop)

    def window(self) -> int:
        waited = time.monotonic() - self._pinged
        if self._ping is not None and self._ping.done():
            self._lost |= self._ping.cancelled() or self._ping.exception() is not None
            self._ping = None
        elif self._ping is not None:
            self._lost |= waited > _SECONDS_OF_SILENCE
        if self._lost or self._client.status != "running":
            self._lost = True
            raise FastpieError(
                f"lost the scheduler at {self._address}; once it is back, resume the batch"
            )
        if self._ping is None and waited > _SECONDS_BETWEEN_PINGS:
            self._ping, self._pinged = self._start(self._ping_workers()), time.monotonic()
        return max(4 * self._threads, _LEAST_WINDOW)

    async def _ping_workers(self) -> None:
        self._threads = sum((await self._client.nthreads()).values())
        if self._stopping:  # Again at each ping, for the workers that have joined since.
            await self._client.run(_stop, self._run, on_error="ignore")
            if not self._threads:
                self._cancel()

    def submit(self, job: Job) -> Future[Outcome | None]:
        self._running.add(future := self._start(self._outcome(job)))
        future.add_done_callback(self._running.discard)
        return future

    async def _outcome(self, job: Job) -> Outcome | None:
        task = None
        try:
            # Not pure: Dask must not answer from an earlier run, whose output may be gone.
            task = self._client.submit(_run_on_worker, self._run, job, self._chores, pure=False)
            return await task
        except asyncio.CancelledError:
            self._lost |= not self._stopping
            raise
        except Exception as error:
            if task is None or task.status != "error":
                # The job is not to blame, so it gets no line. The next look ends the run.
                self._lost = True
                return None
            notes = Notes(job)
            notes.fail(error)
            return Outcome(notes.results("failed"))
        finally:
            if task is not None:
                task.release()

    def stop(self) -> None:
        self._stopping = True
        self._start(self._ping_workers())

    def _cancel(self) -> None:
        for future in self._running.copy():
            future.cancel()

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # The client's loop has closed.
            self._cancel()
            if self._ping is not None:
                self._ping.cancel()


def check_client(client: Any) -> None:
    if not hasattr(client, "get_executor"):
        raise InputTypeError(f"client must be a distributed.Client; got {type(client).__name__}")
    if client.status != "running":
        raise InputError(f"client must be running; it is {client.status}")


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("a scheduler", "cluster", "distributed") from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address!r}: {error}") from error
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):  # With the scheduler gone, it fails in many ways.
            client.close(timeout=_SECONDS_TO_CLOSE)
