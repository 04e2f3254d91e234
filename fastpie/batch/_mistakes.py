"""Collects a manifest's mistakes, and words them so that one in every row is still a few lines."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from .._errors import InputError

SHOWN_OF_A_KIND = 5
_MOST_LINES, _MOST_SPANS, _LONGEST_VALUE = 100, 10, 60
_PARTICULARS = re.compile(r"""['"].*['"]|got .*|\d+""")


class ManifestError(InputError):
    """The jobs have mistakes, and none was run.

    The message has a line for each; beyond five of a kind, one line counts the rest.

    Attributes
    ----------
    mistakes : tuple of str
        All of them.
    """

    __module__ = "fastpie.batch"

    mistakes: tuple[str, ...] = ()


def shown(value: object) -> str:
    """A cell, for a message. It may hold a whole polygon."""
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def name_rows(rows: Iterable[int]) -> str:
    """As in "rows 2-9, 12"."""
    spans: list[list[int]] = []
    for row in (ordered := sorted(set(rows))):
        if spans and spans[-1][1] == row - 1:
            spans[-1][1] = row
        else:
            spans.append([row, row])
    names = [str(first) if first == last else f"{first}-{last}" for first, last in spans]
    if len(names) > _MOST_SPANS:
        names[_MOST_SPANS - 1 : -1] = ["..."]
    return f"row{'s' * (len(ordered) > 1)} {', '.join(names)}"


def and_more(rows: Sequence[int], problem: str) -> str:
    return f"{len(rows):,} more, in {name_rows(rows)}, like this: {problem}"


class Mistakes:
    def __init__(self) -> None:
        self._found: list[tuple[int | None, str | int | None, str]] = []

    def add(self, problem: object, row: int | None = None, column: str | int | None = None) -> None:
        self._found.append((row, column, str(problem)))

    def raise_if_any(self) -> None:
        if not self._found:
            return
        every, lines = [], []
        kinds: dict[object, list[tuple[int, str]]] = defaultdict(list)
        for row, column, problem in self._found:
            what = f"column {column!r}: {problem}" if column else problem
            every.append(what if row is None else f"row {row}{', ' if column else ': '}{what}")
            alike = kinds[column, _PARTICULARS.sub("", problem)]
            alike.append((row or 0, what))
            if len(alike) <= SHOWN_OF_A_KIND:
                lines.append(every[-1])
        counts = [
            and_more([row for row, _ in rest], rest[0][1])
            for alike in kinds.values()
            if (rest := alike[SHOWN_OF_A_KIND:])
        ]
        lines += counts
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"and others: there are {len(every):,} mistakes in all"]
        error = ManifestError("\n".join(lines))
        error.mistakes = tuple(every)
        raise error
