"""Reads a manifest's rows, however a spreadsheet or a script saved them."""

import codecs
import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..io._paths import file_error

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
REQUIRED = ("source", "target", "output")


class Row(NamedTuple):
    number: int  # As a spreadsheet or an editor shows it.
    cells: Any  # By column, for a sound row.
    decimal_comma: bool = False  # Likely, going by the delimiter.


def column_name(heading: Any) -> str:
    return re.sub(r"[\s_-]+", "_", str(heading).strip().lower())


def local_path(folder: Path, text: str) -> Path:
    """A manifest may come from Windows."""
    return folder / text.strip().replace("\\", "/")


def read_rows(
    path: Path, encoding: str | None, problems: list[str], say: Callable[[str], None]
) -> list[Row]:
    try:
        data = path.read_bytes()
        if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise ValueError("it is a workbook; save it as CSV")
        text = data.decode(encoding) if encoding else _decode(data) or _guess(data, path, say)
        return _parse(text, problems)
    except (OSError, ValueError, LookupError, csv.Error) as error:
        problems.append(str(file_error("read", path, error)))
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


def _guess(data: bytes, path: Path, say: Callable[[str], None]) -> str:
    """No code page marks itself. The right one spells the names of the files that are there."""
    found: dict[str, int] = {}
    for page in _CODE_PAGES:
        try:
            rows = [
                row.cells for row in _parse(data.decode(page), []) if isinstance(row.cells, dict)
            ]
        except (UnicodeDecodeError, csv.Error):
            continue
        names = {str(row.get(key, "")) for row in rows for key in ("source", "target", "mask")}
        names |= {re.sub(r"[^/\\]*$", "", str(row.get("output"))) for row in rows}
        found[page] = sum(local_path(path.parent, n).exists() for n in names if not n.isascii())
    page = max(found, key=found.__getitem__, default="cp1252")
    if data and not found.get(page):
        say(f"'{path}' is not UTF-8, and is read as {page}; if that is wrong, give its encoding")
    return data.decode(page)


def _parse(text: str, problems: list[str]) -> list[Row]:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return list((_json_rows if text.lstrip().startswith("{") else _csv_rows)(text, problems))


def _json_rows(text: str, problems: list[str]) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if line.strip():
            try:
                yield Row(number, json.loads(line.strip()))
            except json.JSONDecodeError as error:
                problems.append(f"row {number}: not JSON, at character {error.colno}: {error.msg}")


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return enumerate(reader, 1)


def _find_header(text: str) -> tuple[str, int, list[str]]:
    """The delimiter, and the number and names of the first row that looks like the header."""
    for delimiter in ",;\t|":
        for number, cells in _split(text, delimiter):
            names = [column_name(cell) for cell in cells]
            if len(set(names) & set(REQUIRED)) >= 2:
                return delimiter, number, names
            if number == _HEADER_WITHIN:
                break
    raise ValueError(f"it is not JSON Lines, and has no header with {', '.join(REQUIRED)}")


def _csv_rows(text: str, problems: list[str]) -> Iterator[Row]:
    delimiter, header, names = _find_header(text)
    for name in sorted({name for name in names if name and names.count(name) > 1}):
        problems.append(f"row {header}, column {name!r}: it appears twice")
    for number, cells in _split(text, delimiter):
        if number <= header or not any(cell.strip() for cell in cells):
            continue
        for position, cell in enumerate(cells):
            if cell.strip() and not (position < len(names) and names[position]):
                problems.append(f"row {number}, column {position + 1}: {cell!r} has no heading")
        named = {
            name: cell for name, cell in zip(names, cells + [""] * len(names), strict=False) if name
        }
        yield Row(number, named, delimiter == ";")
