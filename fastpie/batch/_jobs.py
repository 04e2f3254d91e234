"""Turns rows into jobs, and finds every mistake in them before any is run."""

import contextlib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._transform import result_size
from ..io._fit import output_format
from . import _cells
from ._columns import CLONES, EDITS, KNOWN, POINTS, defaults_of, is_a_remark, meant_by
from ._manifest import Row, column_name
from ._mistakes import Mistakes, name_rows, shown
from ._paths import Paths

_WAYS_TO_PLACE = [{name} for name in POINTS] + [set(parts) for parts in POINTS.values()]
_read_edit = _cells.choice(tuple(EDITS))


@dataclass(frozen=True, slots=True)
class Step:
    """What one row does to its target."""

    row: int
    edit: str
    options: dict[str, Any]  # Those that are not at their default. Files are absolute Paths.
    max_pixels: float
    workers: int | None

    @property
    def files(self) -> dict[str, Path]:
        return {name: value for name, value in self.options.items() if isinstance(value, Path)}

    @property
    def transforms(self) -> bool:
        return self.edit == "clone" and not self.options.keys().isdisjoint(
            ("scale", "rotate", "flip")
        )

    def transformed_size(self, size: tuple[int, int]) -> tuple[int, int]:
        """Of the box around a part of its source, once that is scaled and rotated."""
        return result_size(size, self.options.get("scale", 1), self.options.get("rotate", 0))


@dataclass(slots=True)
class Job:
    """All the rows that have one output, in order."""

    target: Path
    output: Path
    identity: str  # The output's.
    quality: int | None
    steps: list[Step]

    @property
    def max_pixels(self) -> float:
        return max(step.max_pixels for step in self.steps)


class _RowReader:
    def __init__(self, paths: Paths, mistakes: Mistakes) -> None:
        self._paths, self._mistakes = paths, mistakes
        self._unknown: set[str] = set()
        self.ignored: list[str] = []

    def read(self, row: Row) -> tuple[str, dict[str, Any]]:
        """The row's edit and values, but for those that are mistaken or at their default."""
        if not isinstance(row.cells, Mapping):
            self._mistakes.add(f"expected names and values; got {shown(row.cells)}", row.number)
            return "clone", {}
        cells = self._filled_cells(row)
        named = re.sub("(?i)^paste[ _]?back$", "paste-back", str(cells.pop("edit", "clone")))
        try:
            edit = _read_edit(named, False)
        except InputError as error:
            self._mistakes.add(error, row.number, "edit")
            return "clone", {}
        columns, values = EDITS[edit].columns, {}
        for name, cell in cells.items():
            try:
                if is_a_remark(name, cell, edit):
                    if name not in self.ignored and not _is_a_default(name, cell):
                        self.ignored.append(name)
                elif name in columns:
                    value = columns[name](cell, row.decimal_comma)
                    is_path = columns[name] is _cells.path
                    values[name] = self._paths.find(value) if is_path else value
                elif not _is_a_default(name, cell):
                    raise ValueError(f"{edit} takes no {name}; leave it empty")
            except (ValueError, TypeError, OverflowError) as error:
                self._mistakes.add(error, row.number, name)
        for name, problem in _clashes(edit, cells.keys() & columns.keys(), values):
            self._mistakes.add(problem, row.number, name)
        for name, parts in POINTS.items():
            if values.keys() & parts:
                values[name] = tuple(values.pop(part, 0) for part in parts)
        defaults = defaults_of(edit) | {"max_pixels": None}  # The run may have another.
        return edit, {name: value for name, value in values.items() if value != defaults.get(name)}

    def _filled_cells(self, row: Row) -> dict[str, Any]:
        cells = {column_name(heading): cell for heading, cell in row.cells.items()}
        filled = {}
        for name, cell in cells.items():
            cell = cell.strip() if isinstance(cell, str) else cell
            if name in KNOWN:
                if cell is not None and not (isinstance(cell, str) and not cell):
                    filled[name] = cell
            elif name not in self._unknown:
                self._unknown.add(name)
                if meant := meant_by(name, cells):
                    problem = f"unknown column; did you mean {meant!r}? If not, rename or remove it"
                    self._mistakes.add(problem, row.number, name)
                else:
                    self.ignored.append(name)
        return filled


def _is_a_default(name: str, cell: Any) -> bool:
    """A spreadsheet's user fills a whole column with "normal" or "false", whatever the edits."""
    for edit, (_, columns, _) in EDITS.items():
        with contextlib.suppress(KeyError, ValueError, TypeError):
            default = 0 if name in POINTS["offset"] else defaults_of(edit)[name]
            if columns[name](cell, False) == default:
                return True
    return False


def _clashes(edit: str, given: set[str], values: dict[str, Any]) -> Iterable[tuple[str, str]]:
    """The columns that are missing or at odds with others, and how."""
    for name in (*EDITS[edit].required, "target", "output"):
        if name not in given:
            yield name, "it is missing"
    if given >= {"mask", "polygon"}:
        yield "polygon", "give a mask or a polygon, not both"
    elif not given & {"mask", "polygon"}:
        if edit not in CLONES and "mask" in EDITS[edit].columns:
            yield "mask", f"{edit} needs a mask or a polygon"
        elif values.get("invert_mask"):
            yield "invert_mask", "it needs a mask or a polygon"
    if len(used := [min(way & given) for way in _WAYS_TO_PLACE if way & given]) > 1:
        yield used[1], f"the source is already placed by {used[0]!r}"
    if len(missing := set(POINTS["center"]) - given) == 1:
        yield missing.pop(), "it is missing"
    if edit == "flatten":
        settings = defaults_of(edit) | values
        if settings["low_threshold"] > settings["high_threshold"]:
            yield "low_threshold", f"it is above high_threshold, {settings['high_threshold']:g}"


def check_jobs(
    rows: Iterable[Row],
    paths: Paths,
    mistakes: Mistakes,
    say: Callable[[str], None],
    *,
    manifest: Path | None,
    report: Path | None,
    quality: int | None,
    max_pixels: float,
) -> list[Job]:
    """The jobs, or a `ManifestError`. No file may be written that anything else reads or writes."""
    reader = _RowReader(paths, mistakes)
    found = [(row.number, *reader.read(row)) for row in rows]
    if reader.ignored:
        say(f"unknown columns are ignored: {', '.join(map(shown, reader.ignored))}")

    inputs: dict[Path, str] = {manifest: "the manifest"} if manifest else {}
    for number, _, values in found:
        for name, value in values.items():
            if isinstance(value, Path) and name != "output":
                inputs.setdefault(value, f"the {name} of row {number}")
    taken = {paths.identity(path): role for path, role in reversed(inputs.items())}

    jobs: dict[str, Job] = {}
    for number, edit, values in found:
        if not (output := values.pop("output", None)):
            continue
        target, own_quality = values.pop("target", None), values.pop("quality", None)
        limit, workers = values.pop("max_pixels", max_pixels), values.pop("workers", None)
        identity = paths.identity(output)
        try:
            output_format(output)
        except InputError as error:
            mistakes.add(error, number, "output")
        job = jobs.setdefault(identity, Job(target, output, identity, own_quality, []))
        job.steps.append(Step(number, edit, values, limit, workers))
        job.quality, first = job.quality or own_quality, f"row {job.steps[0].row}"
        if identity in taken:
            mistakes.add(f"'{output}' is also {taken[identity]}", number, "output")
        elif len(job.steps) > 1 and not _same_file(paths, target, job.target):
            problem = f"'{output}' is also the output of {first}, which has another target"
            mistakes.add(problem, number, "output")
        elif own_quality not in (None, job.quality):
            mistakes.add(f"an earlier row gives this output {job.quality}", number, "quality")

    if report and (identity := paths.identity(report)) in taken.keys() | jobs.keys():
        role = taken.get(identity) or f"the output of row {jobs[identity].steps[0].row}"
        mistakes.add(f"the report '{report}' is also {role}")
    mistakes.raise_if_any()
    if repeats := [row for job in jobs.values() for row in _repeats(job)]:
        say(f"the same edit is applied to one output again, in {name_rows(repeats)}")
    for job in jobs.values():
        job.quality = job.quality or quality
    return list(jobs.values())


def _same_file(paths: Paths, first: Path | None, second: Path | None) -> bool:
    return (
        first is not None and second is not None and paths.identity(first) == paths.identity(second)
    )


def _repeats(job: Job) -> list[int]:
    """The rows that are copies of earlier ones, which is more often a slip than meant."""
    if len(job.steps) == 1:
        return []
    firsts: dict[str, int] = {}
    return [
        step.row
        for step in job.steps
        if firsts.setdefault(repr((step.edit, sorted(step.options.items()))), step.row) != step.row
    ]
