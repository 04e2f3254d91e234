"""What became of each row."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Status = Literal["done", "failed", "skipped", "ready"]
Record = dict[str, Any]  # What a row's output was made from, as JSON.


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """What became of one row. Rows that share an output share its status and seconds.

    Attributes
    ----------
    row : int
        Its row in the manifest, or its place in the list, counting from 1.
    output : str
        The absolute path of its output.
    status : {"done", "failed", "skipped", "ready"}
        A resumed run skips the rows whose output it keeps. Only a dry run gives "ready".
    error : str or None
        Why it failed.
    warnings : tuple of str
    seconds : float
        A skipped row has the warnings and seconds that the report held for it.
    """

    __module__ = "fastpie.batch"

    row: int
    output: str
    status: Status
    error: str | None = None
    warnings: tuple[str, ...] = ()
    seconds: float = 0.0


class Outcome(NamedTuple):
    """What became of a job, row by row."""

    results: list[Result]
    records: list[Record] | None = None
