"""What became of each job, and its line in a report."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from ..io._paths import file_error

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """What became of one job.

    Attributes
    ----------
    row : int
        Its row in the manifest, or its place in the list, counting from 1.
    output : str
        The absolute path of its output.
    status : {"done", "failed", "skipped"}
        Skipped jobs are those whose output a resumed run found.
    error : str or None
        Why it failed.
    warnings : tuple of str
    seconds : float
    """

    __module__ = "fastpie.batch"

    row: int
    output: str
    status: Literal["done", "failed", "skipped"]
    error: str | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0


@contextmanager
def reporting(path: Path | None) -> Iterator[Callable[[Result], None]]:
    """Each line is written at once, so a run that is killed leaves the report of what it did."""
    if path is None:
        yield lambda result: None
        return
    try:
        file = open(path, "wb", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise file_error("write", path, error) from error

    def write(result: Result) -> None:
        try:
            file.write(json.dumps({"version": FORMAT_VERSION} | asdict(result)).encode() + b"\n")
        except OSError as error:
            raise file_error("write", path, error) from error

    with file:
        yield write
