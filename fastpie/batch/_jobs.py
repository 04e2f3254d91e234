"""Turns rows into jobs, and finds every mistake in them before any is run."""

import difflib
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._inputs.options import check_between, check_choice, check_point
from .._names import MODES, SOLVERS
from .._on_files import Clone
from .._polygon import check_vertices
from ..io._write import output_format
from ._manifest import REQUIRED, Row, column_name, local_path

_YES = {"true", "yes", "y", "1", "1.0", "1,0", "x", "wahr", "vrai", "verdadero", "vero", "waar"}
_NO = {"false", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso", "onwaar"}
_INPUTS = ("source", "target", "mask")
_POINTS = {"offset": ("row", "col"), "center": ("center_row", "center_col")}


class ManifestError(InputError):
    """The jobs have mistakes, and none was run. The message has a line for each."""

    __module__ = "fastpie.batch"


def _number(value: Any, whole: bool, decimal_comma: bool) -> float:
    if isinstance(value, str):
        text = value.replace("\N{MINUS SIGN}", "-")
        grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text)
        if grouped and (whole or decimal_comma or "," in text):
            raise ValueError(
                f"{value!r} may be a fraction or thousands; write it so that it cannot be both"
            )
        if re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text):
            value = float(text.replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"expected a number; got {value!r}")
    if whole and not float(value).is_integer():
        raise ValueError(f"expected a whole number; got {value!r}")
    return int(float(value)) if whole else float(value)


def _numeric(
    whole: bool, low: float = -math.inf, high: float = math.inf
) -> Callable[[Any, Row], float]:
    def read(value: Any, row: Row) -> float:
        number = _number(value, whole, row.decimal_comma)
        if low == 0 and number <= 0:
            raise ValueError(f"expected a number above 0; got {value!r}")
        check_between("it", number, low, high)
        return number

    return read


def _choice(choices: tuple[str, ...]) -> Callable[[Any, Row], str]:
    return lambda value, _: check_choice("it", str(value).lower(), choices)


def _flag(value: Any, _: Row) -> bool:
    if str(value).lower() not in _YES | _NO:
        raise ValueError(f"expected true or false; got {value!r}")
    return str(value).lower() in _YES


def _path(value: Any, _: Row) -> Any:
    if not isinstance(value, str | os.PathLike) or re.search("[\0\n\r]", str(value)):
        raise ValueError(f"expected a path; got {value!r}")
    os.fsencode(value)  # Fails where the system's locale cannot spell it.
    return value


def _polygon(value: Any, _: Row) -> list[list[float]]:
    points = [point.split(",") for point in value.split()] if isinstance(value, str) else value
    return [[row, col] for row, col in check_vertices(points).tolist()]


def _point(value: Any, row: Row) -> tuple[int, int]:
    if isinstance(value, str):
        value = [_number(part, True, row.decimal_comma) for part in value.split()]
    return check_point("it", value)


_COLUMNS: dict[str, Callable[[Any, Row], Any]] = {
    **dict.fromkeys((*REQUIRED, "mask"), _path),
    "polygon": _polygon,
    **dict.fromkeys(_POINTS, _point),
    **{name: _numeric(True) for names in _POINTS.values() for name in names},
    "scale": _numeric(False, 0),
    "rotate": _numeric(False),
    "flip": _flag,
    "mode": _choice(MODES),
    "monochrome": _flag,
    "falloff": _numeric(False, 0),
    "solver": _choice(SOLVERS),
    "tol": _numeric(False, 0),
    "workers": _numeric(True, 1),
    "quality": _numeric(True, 1, 100),
    "max_pixels": _numeric(True, 1),
}


class _Checker:
    def __init__(self, folder: Path, from_file: bool, problems: list[str]) -> None:
        self._folder, self._from_file, self._problems = folder, from_file, problems
        self._unknown: set[str] = set()

    def complain(self, number: int, column: str, problem: object) -> None:
        self._problems.append(f"row {number}, column {column!r}: {problem}")

    def read(self, row: Row) -> dict[str, Any]:
        """The arguments of the row's job, but for those that are mistaken."""
        if not isinstance(row.cells, Mapping):
            self._problems.append(f"row {row.number}: expected names and values; got {row.cells!r}")
            return {}
        given, values = set(), {}
        for heading, cell in row.cells.items():
            name, cell = column_name(heading), cell.strip() if isinstance(cell, str) else cell
            if name not in _COLUMNS:
                self._unknown_column(row.number, name)
            elif cell is not None and not (isinstance(cell, str) and not cell):
                given.add(name)
                try:
                    values[name] = _COLUMNS[name](cell, row)
                except (ValueError, TypeError, OverflowError) as error:
                    self.complain(row.number, name, error)
        self._check_together(row.number, given)
        for name, parts in _POINTS.items():
            if given & set(parts):
                values[name] = tuple(values.pop(part, 0) for part in parts)
        for name in values.keys() & {*_INPUTS, "output"}:
            path = values[name]
            values[name] = (
                local_path(self._folder, path) if self._from_file else self._folder / path
            )
        return values

    def _unknown_column(self, number: int, name: str) -> None:
        if name not in self._unknown:
            self._unknown.add(name)
            close = difflib.get_close_matches(name, _COLUMNS, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"known are {', '.join(_COLUMNS)}"
            self.complain(number, name, f"unknown column; {hint}")

    def _check_together(self, number: int, given: set[str]) -> None:
        for name in REQUIRED:
            if name not in given:
                self.complain(number, name, "it is missing")
        if given >= {"mask", "polygon"}:
            self.complain(number, "polygon", "give a mask or a polygon, not both")
        ways = [{name} for name in _POINTS] + [set(parts) for parts in _POINTS.values()]
        if len(used := [min(way & given) for way in ways if way & given]) > 1:
            self.complain(number, used[1], f"the source is already placed by {used[0]!r}")
        if len(missing := set(_POINTS["center"]) - given) == 1:
            self.complain(number, missing.pop(), "it is missing")


def check_jobs(
    rows: Iterable[Row],
    manifest: Path | None,
    report: Path | None,
    defaults: Mapping[str, Any],
    problems: list[str],
) -> list[tuple[int, Clone]]:
    """Each job with its row's number and absolute paths; or a `ManifestError`."""
    folder = manifest.absolute().parent if manifest else Path.cwd()
    checker = _Checker(folder, manifest is not None, problems)
    found = [(row.number, checker.read(row)) for row in rows]
    _check_files(found, manifest, report, checker, problems)
    if problems:
        raise ManifestError("\n".join(problems))
    return [(number, Clone(**{**defaults, **values})) for number, values in found]


def _identity(path: Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _check_files(
    found: Sequence[tuple[int, dict[str, Any]]],
    manifest: Path | None,
    report: Path | None,
    checker: _Checker,
    problems: list[str],
) -> None:
    """No file may be written that anything else reads or writes."""
    taken = {_identity(manifest): "the manifest"} if manifest else {}
    for number, values in found:
        for name in _INPUTS:
            if name in values:
                taken.setdefault(_identity(values[name]), f"the {name} of row {number}")
    for number, values in found:
        if output := values.get("output"):
            try:
                output_format(output)
            except InputError as error:
                checker.complain(number, "output", error)
            role = f"the output of row {number}"
            if (first := taken.setdefault(_identity(output), role)) != role:
                checker.complain(number, "output", f"'{output}' is also {first}")
    if report and _identity(report) in taken:
        problems.append(f"the report '{report}' is also {taken[_identity(report)]}")
