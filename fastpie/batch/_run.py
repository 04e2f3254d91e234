"""Runs checked jobs, a few at a time."""

import itertools
import os
import time
import warnings
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from .._errors import FastpieError, InputError, InputTypeError, missing_extra
from .._inputs.options import check_between, check_flag, check_workers
from .._names import DEFAULT_MAX_PIXELS
from .._on_files import Clone, Masks, clone_files
from .._runtime.files import remove_drafts
from ..io._paths import check_path
from ._jobs import check_jobs
from ._manifest import Row, read_rows
from ._report import Result, reporting

_MASKS_ON_A_WORKER = Masks(4)


def run(
    jobs: str | os.PathLike[str] | Iterable[Mapping[str, Any]],
    *,
    resume: bool = False,
    report: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool = False,
    quality: int | None = None,
    max_pixels: float = DEFAULT_MAX_PIXELS,
    encoding: str | None = None,
) -> list[Result]:
    """Check a batch of clones whole, then run it. A job that fails does not stop the others.

    Parameters
    ----------
    jobs : path, or list of dicts
        A manifest in CSV or JSON Lines, or its rows. Each has ``source``, ``target`` and
        ``output``, and perhaps ``mask``, ``row``, ``col`` and other options of ``fastpie clone``.
        Paths are relative to the manifest, or for a list to the current folder.
    resume : bool
        Skip the jobs whose output exists.
    report : path, optional
        Receives a line of JSON for each job as it ends.
    workers : int, optional
        Jobs at a time on this machine; by default the cores that this process may use.
    scheduler : str, optional
        The address of a Dask scheduler. Its workers must see the files under the same paths.
    client : distributed.Client, optional
        Instead of `scheduler`. It is left open.
    progress : bool
        Show a bar on standard error, if that is a terminal.
    quality, max_pixels : int, optional
        For the jobs that give none: see `fastpie.io.write_image` and `fastpie.io.read_image`.
    encoding : str, optional
        The manifest's, if it cannot be detected.

    Returns
    -------
    list of Result
        In the order of the jobs.

    Raises
    ------
    ManifestError
        With the row and column of every mistake. No job has then been run.
    """
    from tqdm import tqdm

    workers, resume = check_workers(workers), check_flag("resume", resume)
    if scheduler is not None and client is not None:
        raise InputError("give scheduler or client, not both")
    defaults = {"max_pixels": check_between("max_pixels", max_pixels, 1, float("inf"))}
    if quality is not None:
        defaults["quality"] = check_between("quality", quality, 1, 100)
    report = None if report is None else check_path(report)
    problems: list[str] = []
    if isinstance(jobs, str | os.PathLike):
        manifest = check_path(jobs)
        rows = read_rows(manifest, encoding, problems, partial(warnings.warn, stacklevel=4))
    elif isinstance(jobs, Iterable) and not isinstance(jobs, Mapping):
        manifest, rows = None, list(itertools.starmap(Row, enumerate(jobs, 1)))
    else:
        raise InputTypeError(f"jobs must be a path or a list of dicts; got {type(jobs).__name__}")
    checked = check_jobs(rows, manifest, report, defaults, problems)

    done = {number for number, job in checked if resume and os.path.isfile(job.output)}
    skipped = (
        Result(row=n, output=str(job.output), status="skipped") for n, job in checked if n in done
    )
    # Jobs that share a mask run together, so that it is prepared once and then let go.
    pending = sorted(
        (each for each in checked if each[0] not in done),
        key=lambda each: str(each[1].mask or each[1].polygon),
    )
    results = []
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
        write = stack.enter_context(reporting(report))
        outcomes = _run_here(pending, workers) if client is None else _run_there(pending, client)
        stack.callback(outcomes.close)
        bar = stack.enter_context(
            tqdm(total=len(checked), unit="job", disable=None if progress else True)
        )
        for result in itertools.chain(skipped, outcomes):
            write(result)
            results.append(result)
            bar.update()
    remove_drafts(job.output for _, job in checked)
    return sorted(results, key=lambda result: result.row)


def _run_job(number: int, job: Clone, masks: Masks = _MASKS_ON_A_WORKER) -> Result:
    start, error = time.perf_counter(), None
    notes: list[str] = []
    try:
        clone_files(job, notes.append, masks)
    except Exception as cause:
        error = _describe(cause)
    return Result(
        row=number,
        output=str(job.output),
        status="failed" if error else "done",
        error=error,
        warnings=tuple(notes),
        seconds=round(time.perf_counter() - start, 4),
    )


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, FastpieError) else f"{type(error).__name__}: {error}"


def _as_they_end(
    pending: list[tuple[int, Clone]], executor: Executor, window: int, threads: int, *extra: Any
) -> Generator[Result, None, None]:
    """Keep at most `window` jobs submitted, each with `threads` unless it says otherwise."""
    waiting = iter(pending)
    running: dict[Future[Result], tuple[int, str]] = {}
    try:
        while True:
            for number, job in itertools.islice(waiting, window - len(running)):
                job = replace(job, workers=job.workers or threads)
                running[executor.submit(_run_job, number, job, *extra)] = number, str(job.output)
            if not running:
                return
            # On Windows, an endless wait ignores Ctrl-C.
            for future in wait(running, 0.5, FIRST_COMPLETED).done:
                number, output = running.pop(future)
                try:
                    result = future.result()
                except Exception as error:  # The cluster lost it, for good.
                    result = Result(
                        row=number, output=output, status="failed", error=_describe(error)
                    )
                yield result
    finally:
        for future in running:
            future.cancel()


def _run_here(pending: list[tuple[int, Clone]], workers: int) -> Generator[Result, None, None]:
    """Threads are enough: the codecs and the kernels all release the GIL."""
    threads = max(workers // max(len(pending), 1), 1)
    with ThreadPoolExecutor(workers, "fastpie-batch") as executor:
        yield from _as_they_end(pending, executor, 2 * workers, threads, Masks(workers))


def _run_there(pending: list[tuple[int, Clone]], client: Any) -> Generator[Result, None, None]:
    if not hasattr(client, "get_executor"):
        raise InputTypeError(f"client must be a distributed.Client; got {type(client).__name__}")
    window = max(4 * sum(client.nthreads().values()), 64)
    # Not pure: Dask must not answer from an earlier run, whose output may be gone.
    yield from _as_they_end(pending, client.get_executor(pure=False), window, 1)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("a scheduler", "cluster", "distributed") from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the scheduler at {address!r}: {error}") from error
