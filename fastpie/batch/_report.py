"""The report: lines of JSON, of which the last for each output count.

Lines are only ever added while jobs run, so a run that is killed leaves all that it knew.
Those that later ones replaced are dropped at the end.
"""

import contextlib
import json
import os
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

from ..io._paths import file_error
from ._jobs import Job
from ._locks import lock_file
from ._mistakes import name_rows
from ._paths import Paths
from ._result import Outcome, Result

FORMAT_VERSION = 2
_START = b'{"version"'
_FIELDS = {"output": str, "status": str, "warnings": list, "seconds": int | float}


class _Span(NamedTuple):
    start: int
    length: int


def _parse(text: bytes) -> dict[str, Any] | None:
    """None if the line is damaged."""
    try:
        line = json.loads(text)
    except ValueError:
        return None
    if not isinstance(line, dict) or not isinstance(line.get("version"), int):
        return None
    if line["version"] > FORMAT_VERSION:
        raise ValueError(f"it has version {line['version']}, which needs a newer fastpie")
    sound = all(isinstance(line.get(name), kind) for name, kind in _FIELDS.items())
    return line if sound and "\0" not in line["output"] else None


class Report:
    """Only where each output's lines lie is kept in memory."""

    def __init__(self, path: Path, file: FileIO) -> None:
        self._path, self._file = path, file
        self._folder = os.path.dirname(os.path.abspath(path))
        self._spans: dict[str, list[_Span]] = {}
        # A pipe or a terminal just gets each line as it comes.
        self.is_file = file.readable() and stat.S_ISREG(os.fstat(file.fileno()).st_mode)

    def load(self, jobs: list[Job], paths: Paths, say: Callable[[str], None]) -> None:
        wanted, damaged, start, text = {job.identity for job in jobs}, [], 0, b"\n"
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            ours = _START.startswith(file.read(len(_START)))
            file.seek(0)
            for number, text in enumerate(file, 1):
                if line := _parse(text):
                    identity = paths.identity(line["output"])
                    if identity not in wanted and isinstance(line.get("relative_output"), str):
                        # The report may have moved, together with the outputs.
                        moved = os.path.normpath(Path(self._folder, line["relative_output"]))
                        identity = paths.identity(moved)
                    earlier = self._spans.get(identity, []) if line.get("step", 1) != 1 else []
                    self._spans[identity] = [*earlier, _Span(start, len(text.rstrip(b"\n")) + 1)]
                elif text.strip():
                    damaged.append(number)
                start += len(text)
        if damaged and not self._spans and not ours:
            raise ValueError("it is not a batch's report")
        if damaged:
            lines = name_rows(damaged).replace("row", "line")
            say(f"the report '{self._path}' is damaged in {lines}; the rest of it is used")
        if self._file.writable() and not text.endswith(b"\n"):
            self._append(b"\n")

    def start_afresh(self, jobs: list[Job]) -> None:
        """Old outputs are marked, so that resuming does not take them for this run's."""
        self._file.truncate(0)
        for job in jobs:
            if os.path.isfile(job.output):
                blank = (
                    Result(row=s.row, output=str(job.output), status="ready") for s in job.steps
                )
                self._add_lines(job, (asdict(each) | {"status": "pending"} for each in blank))

    def lines_of(self, job: Job) -> list[dict[str, Any]]:
        with _naming("read", self._path):
            return [json.loads(self._read(span)) for span in self._spans.get(job.identity, [])]

    def add(self, job: Job, outcome: Outcome) -> None:
        records: Sequence[Any] = outcome.records or [None] * len(outcome.results)
        pairs = zip(outcome.results, records, strict=True)
        with _naming("write", self._path):
            self._add_lines(job, (asdict(result) | {"record": each} for result, each in pairs))

    def _add_lines(self, job: Job, rows: Iterable[dict[str, Any]]) -> None:
        try:
            relative = os.path.relpath(job.output, self._folder)
        except ValueError:  # It is on another drive.
            relative = str(job.output)
        texts = []
        for step, row in enumerate(rows, 1):
            record = row.pop("record", None)
            more = {"step": step, "relative_output": relative, "record": record}
            texts.append(json.dumps({"version": FORMAT_VERSION} | row | more).encode() + b"\n")
        start, spans = self._append(b"".join(texts)), []
        for text in texts:
            spans.append(_Span(start, len(text)))
            start += len(text)
        self._spans[job.identity] = spans

    def _append(self, data: bytes) -> int:
        start = self._file.seek(0, os.SEEK_END) if self.is_file else 0
        try:
            self._write(data)
        except OSError:
            with contextlib.suppress(OSError):
                if self.is_file:
                    self._file.truncate(start)  # Leave no half line.
            raise
        return start

    def _write(self, data: bytes) -> None:
        while data:  # A disk that fills up takes a part without complaint, and then refuses.
            data = data[self._file.write(data) :]

    def _read(self, span: _Span) -> bytes:
        self._file.seek(span.start)
        return self._file.read(span.length)

    def finish(self) -> None:
        """Close the gaps, in place: that needs no room on the disk, and keeps the lock."""
        if not self.is_file:
            return
        end = 0
        for span in sorted(span for spans in self._spans.values() for span in spans):
            if span.start != end:
                text = self._read(span)
                self._file.seek(end)
                self._write(text)
            end += span.length
        self._file.truncate(end)
        os.fsync(self._file.fileno())  # A network's disk may not say before now that it is full.


@contextlib.contextmanager
def _naming(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise file_error(f"{action} the report", path, error) from error


def _open(path: Path) -> FileIO:
    # /dev/stdout may lead to a file, but one that others write to as well.
    is_stream = str(path).startswith(("/dev/std", "/dev/fd/")) or (
        path.exists() and not path.is_file()
    )
    if is_stream:
        return FileIO(path, "a")
    return FileIO(path, "r+", opener=lambda name, flags: os.open(name, flags | os.O_CREAT, 0o666))


@contextlib.contextmanager
def open_report(
    path: Path | None,
    jobs: list[Job],
    paths: Paths,
    say: Callable[[str], None],
    *,
    resume: bool,
    read_only: bool,
) -> Iterator[Report | None]:
    if path is None or (read_only and not (resume and os.path.isfile(path))):
        yield None
        return
    action = "read" if read_only else "write"
    with _naming(action, path):
        file = FileIO(path) if read_only else _open(path)
    with file:
        report = Report(path, file)
        with _naming(action, path):
            if report.is_file and not read_only and not lock_file(file.fileno()):
                raise ValueError("another batch is running with it")
            if report.is_file and not resume:
                report.start_afresh(jobs)
        if report.is_file and resume:
            with _naming("resume from", path):
                report.load(jobs, paths, say)
        try:
            yield report
        finally:
            if not read_only:
                with _naming("write", path):
                    report.finish()
