"""A batch from start to end."""

import itertools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError, InputTypeError
from .._inputs.options import check_between, check_flag, check_workers
from .._names import DEFAULT_MAX_PIXELS
from ..io._paths import check_path, file_error
from ._cluster import Cluster, check_client, connect
from ._dry_run import check_job, check_report
from ._jobs import Job, check_jobs
from ._locks import remove_dead_drafts
from ._manifest import Row, read_rows
from ._mistakes import Mistakes
from ._paths import Paths
from ._pools import Pool, Threads
from ._progress import Progress
from ._record import Stamp, is_retouched, keep_copy, kept, written
from ._report import Report, open_report
from ._result import Outcome, Result
from ._schedule import deferred_interrupt, run_all
from ._work import Chores, Notes, make_folder_of


def run(
    jobs: str | os.PathLike[str] | Iterable[Mapping[str, Any]],
    *,
    resume: bool = False,
    report: str | os.PathLike[str] | None = None,
    dry_run: bool = False,
    make_folders: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool = False,
    on_result: Callable[[Result], object] | None = None,
    quality: int | None = None,
    max_pixels: float = DEFAULT_MAX_PIXELS,
    encoding: str | None = None,
) -> list[Result]:
    """Check a batch of edits whole, then run it. A job that fails does not stop the others.

    Parameters
    ----------
    jobs : path, or list of dicts
        A manifest in CSV or JSON Lines, or its rows. Each has ``target`` and ``output``, perhaps
        an ``edit`` other than "clone", and that command's options, such as ``source`` and ``mask``.
        Rows with the same target and output are applied in order, as one job.
        Paths are relative to the manifest, or for a list to the current folder.
    resume : bool
        Skip the jobs whose output exists, unless `report` shows that the job failed or changed.
    report : path, optional
        Receives a line of JSON for each row as it ends, with what its output was made from.
    dry_run : bool
        Only check files, folders and sizes, from the headers. Nothing is written.
    make_folders : bool
        Make the missing folders of the outputs and the report.
    workers : int, optional
        The most jobs at a time on this machine; by default the cores that this process may use.
        Fewer run if their images would not fit in memory.
    scheduler : str, optional
        The address of a Dask scheduler. Its workers must see the files under the same paths.
    client : distributed.Client, optional
        Instead of `scheduler`. It is left open.
    progress : bool
        Show a bar on standard error, or a line every half minute if that is no terminal.
    on_result : callable, optional
        Is given each `Result` as soon as it is known, on the calling thread.
    quality, max_pixels : int, optional
        For the jobs that give none: see `fastpie.io.write_image` and `fastpie.io.read_image`.
    encoding : str, optional
        The manifest's, if it cannot be detected.

    Returns
    -------
    list of Result
        One for each row, in their order.

    Raises
    ------
    ManifestError
        With the row and column of every mistake. No job has then been run.
    FastpieError
        If the report cannot be written or another batch has it, or the scheduler is lost.

    See Also
    --------
    fastpie.clone_many : Many clones of arrays in memory.

    Examples
    --------
    >>> import fastpie
    >>> job = {"edit": "tile", "target": "missing.png", "output": "tile.png"}
    >>> [(each.row, each.status) for each in fastpie.batch.run([job], dry_run=True)]
    [(1, 'failed')]
    """
    workers, resume = check_workers(workers), check_flag("resume", resume)
    dry_run, make_folders = check_flag("dry_run", dry_run), check_flag("make_folders", make_folders)
    if scheduler is not None and client is not None:
        raise InputError("give scheduler or client, not both")
    if on_result is not None and not callable(on_result):
        raise InputTypeError(f"on_result must be a function or None; got {on_result!r}")
    max_pixels = check_between("max_pixels", max_pixels, 1, float("inf"))
    quality = None if quality is None else round(check_between("quality", quality, 1, 100))
    report = None if report is None else check_path(report)
    checked, paths = _read(jobs, encoding, report=report, quality=quality, max_pixels=max_pixels)

    with ExitStack() as stack:
        if dry_run:
            check_report(report, make_folders)
        else:
            client = _reach(stack, scheduler, client)
            if report is not None and make_folders:
                make_folder_of(report)
        interrupted = stack.enter_context(deferred_interrupt())
        log = stack.enter_context(
            open_report(report, checked, paths, _warn, resume=resume, read_only=dry_run)
        )
        bar = stack.enter_context(closing(Progress(sum(len(j.steps) for j in checked), progress)))
        tally, pending = _Tally(None if dry_run else log, bar, on_result), []
        outputs = {job.identity for job in checked}

        def is_taken(path: Path) -> bool:
            return paths.identity(path) in outputs

        for job in itertools.takewhile(lambda _: not interrupted.is_set(), checked):
            if resume and tally.settle(job, log.lines_of(job) if log else [], is_taken, dry_run):
                continue
            if dry_run:
                tally.add(job, check_job(job, make_folders))
            else:
                pending.append(job)
        if pending:
            chores = Chores(make_folders, record=log is not None)
            pool = _open_pool(stack, client, workers, len(pending), chores)
            run_all(pending, pool, interrupted, tally.add, bar)
    if not dry_run:
        remove_dead_drafts(job.output for job in checked)
    return sorted(tally.results, key=lambda result: result.row)


def _warn(message: str) -> None:
    """In the name of `run`'s caller, however deep this is called."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back is not None and frame.f_code is not run.__code__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level + 1)


def _read(jobs: Any, encoding: str | None, **settings: Any) -> tuple[list[Job], Paths]:
    mistakes = Mistakes()
    if isinstance(jobs, str | os.PathLike):
        manifest = check_path(jobs)
        paths = Paths(manifest.absolute().parent, from_file=True)
        rows = read_rows(manifest, encoding, paths, mistakes, _warn)
    elif isinstance(jobs, Iterable) and not isinstance(jobs, Mapping):
        manifest, paths = None, Paths(Path.cwd(), from_file=False)
        rows = list(itertools.starmap(Row, enumerate(jobs, 1)))
    else:
        raise InputTypeError(f"jobs must be a path or a list of dicts; got {type(jobs).__name__}")
    return check_jobs(rows, paths, mistakes, _warn, manifest=manifest, **settings), paths


def _reach(stack: ExitStack, scheduler: str | None, client: Any) -> Any:
    """The client, if any, before the report is touched."""
    if scheduler is not None:
        return stack.enter_context(connect(scheduler))
    if client is not None:
        check_client(client)
    return client


def _open_pool(stack: ExitStack, client: Any, workers: int, jobs: int, chores: Chores) -> Pool:
    if client is not None:
        return stack.enter_context(closing(Cluster(client, chores)))
    return stack.enter_context(Threads(workers, jobs, chores))


class _Tally:
    """Passes each outcome to all who wait for it."""

    def __init__(
        self, report: Report | None, progress: Progress, tell: Callable[[Result], object] | None
    ) -> None:
        self._report, self._progress, self._tell = report, progress, tell
        self._notes: dict[str, str] = {}
        self._written: dict[str, Stamp] = {}
        self.results: list[Result] = []

    def settle(
        self, job: Job, lines: list[dict[str, Any]], is_taken: Callable[[Path], bool], dry_run: bool
    ) -> bool:
        """Skip the job if its output can stay, or fail it if a retouched one cannot be saved."""
        outcome = kept(job, lines, recording=self._report is not None)
        if outcome is None and (known := written(lines)):
            self._written[job.identity] = known
            try:
                if is_retouched(job.output, known):
                    copy = keep_copy(job.output, is_taken, dry_run)
                    self._notes[job.identity] = (
                        f"'{job.output}' was changed after the batch wrote it; that version "
                        f"{'would be' if dry_run else 'is'} kept as '{copy}'"
                    )
            except OSError as error:
                notes = Notes(job)
                notes.fail(file_error("keep a copy of the retouched", job.output, error))
                outcome = Outcome(notes.results("done"))
        if outcome is not None:
            self.add(job, outcome)
        return outcome is not None

    def add(self, job: Job, outcome: Outcome) -> None:
        first, known = outcome.results[0], self._written.pop(job.identity, None)
        if known and first.status == "failed":  # The old output is still there to be retouched.
            records = outcome.records or [{}] * len(outcome.results)
            outcome = outcome._replace(records=[each | {"output": known} for each in records])
        if note := self._notes.pop(job.identity, None):
            outcome.results[0] = replace(first, warnings=(note, *first.warnings))
        if self._report is not None:
            self._report.add(job, outcome)
        for result in outcome.results:
            self.results.append(result)
            self._progress.add(result)
            if self._tell is not None:
                self._tell(result)
        self._progress.tick()
