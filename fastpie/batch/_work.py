"""Runs one job: one decode of the target, every step in order, and one encode."""

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import FastpieError
from .._on_files import Masks, Say, apply_clone, apply_edit, open_target, tagged
from ..io._paths import file_error
from ..io._picture import Picture
from ..io._write import write_picture
from ._columns import CLONES, function_of
from ._jobs import Job, Step
from ._locks import drafting
from ._record import record_inputs, with_output
from ._result import Outcome, Result, Status


@dataclass(frozen=True, slots=True)
class Chores:
    """What a run wants of every job besides its picture."""

    make_folders: bool
    record: bool


class Notes:
    """Gathers a job's warnings and errors, each under the row that it belongs to."""

    def __init__(self, job: Job) -> None:
        self._job, self._start = job, time.perf_counter()
        self._warnings: dict[int, list[str]] = {step.row: [] for step in job.steps}
        self._errors: dict[int, str] = {}

    def say(self, step: Step | None = None) -> Say:
        """What concerns the whole job is said of its first row."""
        return self._warnings[(step or self._job.steps[0]).row].append

    def fail(self, error: BaseException, step: Step | None = None) -> None:
        if isinstance(error, MemoryError):
            text = "out of memory"
        else:
            text = (
                str(error)
                if isinstance(error, FastpieError)
                else f"{type(error).__name__}: {error}"
            )
        self._errors |= {each.row: text for each in ([step] if step else self._job.steps)}

    def results(self, success: Status) -> list[Result]:
        seconds, shared = round(time.perf_counter() - self._start, 4), None
        if self._errors:
            shared = f"row {min(self._errors)} has the same output, and failed"
        return [
            Result(
                row=row,
                output=str(self._job.output),
                status="failed" if self._errors else success,
                error=self._errors.get(row, shared),
                warnings=tuple(warnings),
                seconds=seconds,
            )
            for row, warnings in self._warnings.items()
        ]


def make_folder_of(path: Path) -> None:
    try:
        os.makedirs(path.parent, exist_ok=True)
    except OSError as error:
        raise file_error("make the folder", path.parent, error) from error


def _apply(job: Job, step: Step, target: Picture, say: Say, threads: int, masks: Masks) -> Picture:
    limits: dict[str, Any] = {"workers": step.workers or threads, "max_pixels": step.max_pixels}
    options = step.options | limits
    if kind := CLONES.get(step.edit):
        apply_clone(kind(target=job.target, output=job.output, **options), target, say, masks)
    else:
        target = apply_edit(function_of(step.edit), target, say, **options)
    return tagged(target, options.get("nodata"), job.output)


def run_job(job: Job, chores: Chores, threads: int, masks: Masks) -> Outcome:
    """If a step fails, nothing is written."""
    notes, step = Notes(job), None
    records = record_inputs(job) if chores.record else None
    try:
        if chores.make_folders:
            make_folder_of(job.output)
        target = open_target(job.target, job.output, job.max_pixels, notes.say())
        for step in job.steps:
            target = _apply(job, step, target, notes.say(step), threads, masks)
        step = None
        with drafting(job.output):
            write_picture(job.output, target, job.quality, notes.say())
        records = records and with_output(job, records)
    except Exception as error:
        notes.fail(error, step)
    return Outcome(notes.results("done"), records)
