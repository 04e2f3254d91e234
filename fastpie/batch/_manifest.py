"""Reads a manifest's rows, however a spreadsheet or a script saved them."""

import codecs
import contextlib
import csv
import functools
import io
import json
import os
import re
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..io._paths import file_error
from ._columns import KNOWN
from ._mistakes import Mistakes, shown
from ._paths import Paths

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_CODE_PAGES = [
    *(f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874, 850)),
    "mac_roman",
]
_HEADER_WITHIN = 50  # Rows.
_TELLING = ("source", "target", "output")  # A header has two of them at least.
_END = "\uffff"  # Not a character, so no manifest holds it.
_FIELD_LIMIT_LOCK = threading.Lock()

Names = tuple[str, ...]


class Row(NamedTuple):
    number: int  # As a spreadsheet or an editor shows it.
    cells: Any  # By column, for a sound row.
    decimal_comma: bool = False  # Likely, going by the delimiter.


@functools.lru_cache(256)
def column_name(heading: Any) -> str:
    return re.sub(r"[\s_-]+", "_", str(heading).strip().lower())


def read_rows(
    path: Path,
    encoding: str | None,
    paths: Paths,
    mistakes: Mistakes,
    say: Callable[[str], None],
    telling: Names = _TELLING,
) -> list[Row]:
    try:
        data = path.read_bytes()
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError("it is a workbook; save it as CSV")
        text = data.decode(encoding) if encoding else _decode(data)
        return _parse(text or _guess(data, path, paths, say, telling), mistakes, telling)
    except (OSError, ValueError, LookupError, csv.Error) as error:
        mistakes.add(file_error("read", path, error))
        return []


def _decode(data: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding)
    if data.count(0) > len(data) // 8:
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return None


def _guess(
    data: bytes, path: Path, paths: Paths, say: Callable[[str], None], telling: Names
) -> str:
    """No code page marks itself. The right one spells the names of the files that are there."""
    found: dict[str, int] = {}
    for page in (*_CODE_PAGES, "utf-8"):
        try:
            parsed = _parse(
                data.decode(page, "replace" if page == "utf-8" else "strict"), Mistakes(), telling
            )
        except (UnicodeDecodeError, csv.Error):
            continue
        rows = [row.cells for row in parsed if isinstance(row.cells, dict)]
        inputs = {*telling, "mask", "edges"} - {"output"}
        names = {str(row.get(key, "")) for row in rows for key in inputs}
        names |= {re.sub(r"[^/\\]*$", "", str(row.get("output"))) for row in rows}
        found[page] = sum(_exists(paths, name) for name in names if not name.isascii())
    page = max(found, key=found.__getitem__, default="cp1252")
    if page == "utf-8":
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise ValueError(f"it is in UTF-8, except in line {line}; retype that line")
    if data and not found.get(page):
        say(f"'{path}' is not UTF-8, and is read as {page}; if that is wrong, give its encoding")
    return data.decode(page)


def _exists(paths: Paths, name: str) -> bool:
    try:
        return os.path.exists(paths.find(name.strip()))
    except ValueError:
        return False


def _parse(text: str, mistakes: Mistakes, telling: Names) -> list[Row]:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip().startswith("{"):
        return list(_json_rows(text, mistakes))
    if re.match(r"\s*\[\s*\{", text):
        return [Row(number, cells) for number, cells in enumerate(json.loads(text), 1)]
    with _cells_of_any_length():
        return list(_csv_rows(text, mistakes, telling))


@contextlib.contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """A traced outline exceeds the csv module's limit, which is global and so is put back."""
    with _FIELD_LIMIT_LOCK:
        limit = csv.field_size_limit(2**31 - 1)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


def _json_rows(text: str, mistakes: Mistakes) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if line.strip():
            try:
                yield Row(number, json.loads(line.strip()))
            except json.JSONDecodeError as error:
                mistakes.add(f"not JSON, at character {error.colno}: {error.msg}", number)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return enumerate(reader, 1)


def _find_header(text: str, telling: Names) -> tuple[str, int, list[str]]:
    """The delimiter, and the number and names of the first row that looks like the header."""
    for delimiter in ",;\t|":
        for number, cells in _split(text, delimiter):
            names = [column_name(cell) for cell in cells]
            if len(set(names) & set(telling)) >= 2:
                return delimiter, number, names
            if number == _HEADER_WITHIN:
                break
    raise ValueError(f"it is not JSON Lines, and has no header with {', '.join(telling[:3])}")


def _csv_rows(text: str, mistakes: Mistakes, telling: Names) -> Iterator[Row]:
    delimiter, header, names = _find_header(text, telling)
    while not names[-1]:
        names.pop()
    for name in sorted({name for name in (*KNOWN, *telling) if names.count(name) > 1}):
        mistakes.add("it appears twice", header, name)
    # A quote that is left open takes in the rows below, up to the next quote or the end.
    mark = re.escape(delimiter)
    like_a_row = re.compile(rf"[\r\n].*\.[A-Za-z]{{3,4}}\s*{mark}.*\.[A-Za-z]{{3,4}}\b|{_END}")
    for number, cells in _split(f"{text}\n{_END}", delimiter):
        if number <= header or cells == [_END] or not any(cell.strip() for cell in cells):
            continue
        if any(like_a_row.search(cell) for cell in cells if "\n" in cell or "\r" in cell):
            mistakes.add("a quote is not closed, and takes in the rows below", number)
            continue
        named = dict.fromkeys(filter(None, names), "")
        for position, cell in enumerate(cells, 1):
            if position <= len(names) and names[position - 1]:
                named[names[position - 1]] = cell
            elif cell.strip() and not any(names[:position]):  # The index of pandas or R.
                named["(unnamed)"] = cell
            elif cell.strip():
                mistakes.add(f"{shown(cell)} has no heading", number, position)
        yield Row(number, named, delimiter == ";")
