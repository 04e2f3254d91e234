"""What an output was made from, and whether it would still come out the same."""

import contextlib
import functools
import hashlib
import itertools
import json
import math
import os
import shutil
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._jobs import Job, Step
from ._result import Outcome, Record, Result

Stamp = dict[str, Any] | None  # None for a file that cannot be read.

_COARSEST_CLOCK = 2 * 10**9  # FAT's, in nanoseconds.


def _digest(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.lru_cache(64)
def _shared_digest(path: str, *version: int) -> str:
    """Thousands of jobs may have one source or mask."""
    return _digest(path)


def _stamp(path: Path, known: Stamp = None, *, read: bool = True, ours: bool = False) -> Stamp:
    """The file's size, times and digest. As in Git, it is read only if the others are new.

    The time of the last change of status is among them, because no copy can set that one.
    """
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return None
        version = status.st_size, status.st_mtime_ns, status.st_ctime_ns
        stamp: dict[str, Any] = {"path": str(path), "stat": list(version)}
        if known is not None and stamp.items() <= known.items():
            return known
        if not read:
            return stamp | {"sha256": None}
        if ours:
            return stamp | {"sha256": _digest(str(path))}
        if time.time_ns() - status.st_mtime_ns > _COARSEST_CLOCK:
            return stamp | {"sha256": _shared_digest(str(path), *version)}
        # It may yet change within the same tick of the clock, so its times prove nothing.
        return stamp | {"stat": None, "sha256": _digest(str(path))}
    except OSError:
        return None


def _same(now: Stamp, then: Stamp) -> bool:
    if now is None or then is None:
        return now is then
    return now is then or now["sha256"] == then["sha256"]


def _options(job: Job, step: Step) -> dict[str, Any]:
    """Defaults are left out, so that an option added later does not outdate older records."""
    options = {name: value for name, value in step.options.items() if not isinstance(value, Path)}
    if not math.isfinite(options.get("nodata", 0)):  # JSON has no such numbers.
        options["nodata"] = str(options["nodata"])
    return options if job.quality is None else options | {"quality": job.quality}


def _inputs(job: Job, step: Step) -> dict[str, Path]:
    return {"target": job.target} | step.files


def record_inputs(job: Job, read: bool = True) -> list[Record]:
    """Call it before the job reads them: a file that changes meanwhile then counts as changed."""
    stamp = functools.cache(functools.partial(_stamp, read=read))
    return [
        {
            "edit": step.edit,
            "options": _options(job, step),
            "inputs": {name: stamp(path) for name, path in _inputs(job, step).items()},
        }
        for step in job.steps
    ]


def with_output(job: Job, records: list[Record], read: bool = True) -> list[Record]:
    output = _stamp(job.output, read=read, ours=True)
    return [record | {"output": output} for record in records]


def _renewed(job: Job, step: Step, record: Record) -> Record | None:
    """The record with its inputs' present times; None if the row or an input differs from it."""
    asked, inputs = [step.edit, _options(job, step)], _inputs(job, step)
    text = functools.partial(json.dumps, sort_keys=True)
    known = record["inputs"]
    if text(asked) != text([record["edit"], record["options"]]) or inputs.keys() != known.keys():
        return None
    stamps = {name: _stamp(path, known[name]) for name, path in inputs.items()}
    unchanged = all(_same(stamps[name], known[name]) for name in stamps)
    return record | {"inputs": stamps} if unchanged else None


def written(lines: list[dict[str, Any]]) -> Stamp:
    """The output as a batch last wrote it, if the report's `lines` on its job tell."""
    record = lines[0].get("record") if lines else None
    stamp = record.get("output") if isinstance(record, dict) else None
    return stamp if isinstance(stamp, dict) and "sha256" in stamp else None


def is_retouched(output: Path, known: Stamp) -> bool:
    """Whether something else has written to it since, whatever has become of its rows."""
    now = known and _stamp(output, known, ours=True)
    return bool(now and not _same(now, known) and os.path.getsize(output))


def keep_copy(output: Path, is_taken: Callable[[Path], bool], dry_run: bool) -> Path:
    """Copy it to a free name beside it, unless an earlier run has. The output stays in place."""
    for number in itertools.count(1):
        copy = output.with_stem(f"{output.stem}.retouched" + f"-{number}" * (number > 1))
        if is_taken(copy):
            continue
        if not os.path.lexists(copy):
            break
        if copy.is_file() and not copy.is_symlink() and _digest(str(copy)) == _digest(str(output)):
            return copy
    if not dry_run:
        with open(copy, "xb", opener=functools.partial(os.open, mode=0o600)) as file:
            try:
                file.write(output.read_bytes())
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                copy.unlink()
                raise
        with contextlib.suppress(OSError):  # Some file systems have no permissions.
            shutil.copystat(output, copy)
    return copy


def _current_records(job: Job, lines: list[dict[str, Any]]) -> list[Record] | None:
    try:
        records = [
            _renewed(job, step, line["record"]) for step, line in zip(job.steps, lines, strict=True)
        ]
        if not all(records):
            return None
        known = lines[0]["record"]["output"]
        if not _same(output := _stamp(job.output, known, ours=True), known):
            return None
    except (KeyError, TypeError, AttributeError):  # Someone has edited the report.
        return None
    return [record | {"output": output} for record in records if record]


def kept(job: Job, lines: list[dict[str, Any]], recording: bool) -> Outcome | None:
    """The job as skipped, if its output can stay. `lines` are the report's last word on it."""
    if not os.path.isfile(job.output) or not os.path.getsize(job.output):
        return None
    finished = all(line["status"] in ("done", "skipped") for line in lines)
    if lines and not (finished and len(lines) == len(job.steps)):
        return None
    records = None
    if any(line.get("record") for line in lines):
        if (records := _current_records(job, lines)) is None:
            return None
    elif recording:
        # Nothing says how it was made. It is taken on trust, but changes from now on are seen.
        records = with_output(job, record_inputs(job, read=False), read=False)
    results = [
        Result(
            row=step.row,
            output=str(job.output),
            status="skipped",
            warnings=tuple(line.get("warnings", ())),
            seconds=line.get("seconds", 0.0),
        )
        for step, line in zip(job.steps, lines or [{}] * len(job.steps), strict=True)
    ]
    return Outcome(results, records)
