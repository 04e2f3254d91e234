"""Reads one cell, which is text from a spreadsheet or a value from JSON or Python.

A reader takes the cell and whether decimal commas are likely. It raises ValueError or TypeError.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .._inputs.options import check_between, check_choice
from .._polygon import check_vertices
from ._mistakes import shown

Reader = Callable[[Any, bool], Any]

_YES = {"true", "yes", "y", "1", "1.0", "1,0", "x", "wahr", "vrai", "verdadero", "vero", "waar"}
_NO = {"false", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso", "onwaar"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _number(value: Any, whole: bool, decimal_comma: bool) -> float:
    number = value
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if _GROUPED.fullmatch(text) and (whole or decimal_comma or "," in text):
            raise ValueError(
                f"{value!r} may be a fraction or thousands; write it so that it cannot be both"
            )
        if _NUMBER.fullmatch(text):
            number = float(text.replace(",", "."))
    if isinstance(number, bool) or not (isinstance(number, numbers.Real) and math.isfinite(number)):
        raise ValueError(f"expected a number; got {shown(value)}")
    if whole and not float(number).is_integer():
        raise ValueError(f"expected a whole number; got {shown(value)}")
    return int(float(number)) if whole else float(number)


def number(low: float = -math.inf, high: float = math.inf, whole: bool = False) -> Reader:
    def read(value: Any, decimal_comma: bool) -> float:
        check_between("it", found := _number(value, whole, decimal_comma), low, high)
        return found

    return read


def positive(value: Any, decimal_comma: bool) -> float:
    if (found := _number(value, False, decimal_comma)) <= 0:
        raise ValueError(f"expected a number above 0; got {shown(value)}")
    return found


def nodata(value: Any, decimal_comma: bool) -> float:
    if str(value).lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return float(value)
    return _number(value, False, decimal_comma)


def choice(choices: tuple[str, ...]) -> Reader:
    return lambda value, _: check_choice("it", str(value).lower(), choices)


def flag(value: Any, _: bool) -> bool:
    if str(value).lower() not in _YES | _NO:
        raise ValueError(f"expected true or false; got {shown(value)}")
    return str(value).lower() in _YES


def share(value: Any, decimal_comma: bool) -> float:
    """A number from 0 to 1, for which true and false may stand."""
    if str(value).lower() in _YES | _NO:
        return float(flag(value, decimal_comma))
    return float(number(0, 1)(value, decimal_comma))


def path(value: Any, _: bool) -> str:
    if not isinstance(value, str | os.PathLike) or re.search("[\0\n\r]", os.fsdecode(value)):
        raise ValueError(f"expected a path; got {shown(value)}")
    try:
        os.fsencode(value)
    except UnicodeEncodeError:
        raise ValueError(f"this system's locale cannot spell {value!r}; use a UTF-8 one") from None
    return os.fsdecode(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set)


def _items(value: Any, one_will_do: bool = False) -> list[Any]:
    """The numbers of a list. Commas part them only where nothing else does."""
    if not isinstance(value, str):
        return list(value) if _is_list(value) else [value]
    text = value.strip("()[] ")
    items = re.split(r"\s*;\s*|\s*,\s+|\s+,?", text)
    if len(items) > 1 or (one_will_do and _NUMBER.fullmatch(text)):
        return items
    return text.split(",")


def point(value: Any, decimal_comma: bool) -> tuple[int, ...]:
    if len(items := _items(value)) != 2:
        raise ValueError(f'expected two whole numbers, as in "12 20"; got {shown(value)}')
    return tuple(int(_number(item, True, decimal_comma)) for item in items)


def gains(value: Any, decimal_comma: bool) -> list[float]:
    if not (items := _items(value, one_will_do=True)):
        raise ValueError(f'expected numbers, as in "2 1 0.5"; got {shown(value)}')
    return [_number(item, False, decimal_comma) for item in items]


def polygon(value: Any, _: bool) -> list[list[float]]:
    expected = 'expected three or more points, as in "0,0 0,90 60,45"'
    points = value
    if isinstance(value, str):
        # pandas writes a list of pairs with its brackets.
        text = re.sub(r"[\])]\s*,|[\[\]();]", " ", value.replace("\N{MINUS SIGN}", "-"))
        points = ",".join(part.strip() for part in text.split(",")).split()
    if not _is_list(points):
        raise ValueError(f"{expected}; got {shown(value)}")
    vertices = []
    for place, each in enumerate(points, 1):
        try:
            row, col = map(float, each.split(",") if isinstance(each, str) else each)
        except (TypeError, ValueError):
            raise ValueError(f"{expected}; got {shown(each)} for point {place}") from None
        vertices.append([row, col])
    if len(vertices) < 3:
        raise ValueError(f"{expected}; got {shown(value)}")
    check_vertices(vertices)
    return vertices
