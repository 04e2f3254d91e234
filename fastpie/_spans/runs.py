"""Sets of cells as runs along rows, so that the work on a set follows its outline.

A set over rows -1 to `height` is one int64 array. Row i's runs are the pairs (start, stop)
between positions ``runs[i + 1]`` and ``runs[i + 2]``, sorted and not touching.
"""

import numpy as np

from .._runtime.compile import allocating, inline
from .._runtime.lanes import peek, poke
from .domain import MARGIN, WORD

_FAR = 1 << 60


@allocating
def _new_set(height: int, capacity: int) -> np.ndarray:
    runs = np.empty(height + 3 + capacity, np.int64)
    for i in range(3):
        poke(runs, i, height + 3)
    return runs


@allocating
def empty_set(height: int) -> np.ndarray:
    runs = _new_set(height, 0)
    for i in range(height + 3):
        poke(runs, i, height + 3)
    return runs


@inline
def height_of(runs: np.ndarray) -> int:
    return peek(runs, 0) - 3


@inline
def row_of(runs: np.ndarray, i: int) -> tuple[int, int]:
    """The positions of row i's runs. A row out of range counts as the nearest one."""
    last = height_of(runs)
    i = -1 if i < -1 else last if i > last else i
    return peek(runs, i + 1), peek(runs, i + 2)


@inline
def run_count(runs: np.ndarray) -> int:
    return (peek(runs, height_of(runs) + 2) - peek(runs, 0)) // 2


@inline
def _append(runs: np.ndarray, end: int, start: int, stop: int) -> int:
    poke(runs, end, start)
    poke(runs, end + 1, stop)
    return end + 2


@allocating
def scan(codes: np.ndarray, words: np.ndarray, height: int, background: int) -> np.ndarray:
    """Cover the cells whose code is not `background`; `words` is a wider view of `codes`.

    Gaps that hold no whole word are bridged, so that speckle gives long runs.
    """
    per_row = words.size // (height + 2 * MARGIN)
    plain = background * 0x0101010101010101
    runs = _new_set(height, height * (per_row + 1))
    end = peek(runs, 0)
    for i in range(height):
        word = (i + MARGIN) * per_row
        row_end, origin = word + per_row, word * WORD + MARGIN
        while word < row_end:
            if peek(words, word) == plain:
                word += 1
                continue
            start = word * WORD
            while word < row_end and peek(words, word) != plain:
                word += 1
            stop = word * WORD
            while peek(codes, start) == background:
                start += 1
            while peek(codes, stop - 1) == background:
                stop -= 1
            end = _append(runs, end, start - origin, stop - origin)
        poke(runs, i + 2, end)
    poke(runs, height + 2, end)
    return runs


@allocating
def spread(runs: np.ndarray, reach: int, halvings: int) -> np.ndarray:
    """Widen each run by `reach`, and join each row with the two that are `reach` away.

    With `halvings` 1, only every other row and column is kept, as on the next coarser level.
    """
    height = height_of(runs) // 2 + 1 if halvings else height_of(runs)
    ends = row_of(runs, -1)[1] - peek(runs, 0) + row_of(runs, _FAR)[1] - row_of(runs, _FAR)[0]
    result = _new_set(height, 6 * run_count(runs) + (reach + 3) * ends)
    end = peek(result, 0)
    for i in range(-1, height + 1):
        centre = i << halvings
        a, a_end = row_of(runs, centre - reach)
        b, b_end = row_of(runs, centre)
        c, c_end = row_of(runs, centre + reach)
        reached = -_FAR
        while a < a_end or b < b_end or c < c_end:
            a_start = peek(runs, a) if a < a_end else _FAR
            b_start = peek(runs, b) if b < b_end else _FAR
            c_start = peek(runs, c) if c < c_end else _FAR
            if a_start <= b_start and a_start <= c_start:
                leftmost, a = a, a + 2
            elif b_start <= c_start:
                leftmost, b = b, b + 2
            else:
                leftmost, c = c, c + 2
            start = (peek(runs, leftmost) - reach + halvings) >> halvings
            stop = ((peek(runs, leftmost + 1) - 1 + reach) >> halvings) + 1
            if start > reached:
                end = _append(result, end, start, stop)
            reached = stop if stop > reached else reached
            poke(result, end - 1, reached)
        poke(result, i + 2, end)
    return result


@allocating
def dilate(runs: np.ndarray, distance: int) -> np.ndarray:
    """The cells within `distance` rows and columns of the set. Each step triples the reach."""
    done = 0
    while done < distance:
        reach = 2 * done + 1 if 3 * done < distance else distance - done
        runs = spread(runs, reach, 0)
        done += reach
    return runs


@allocating
def overlap(first: np.ndarray, second: np.ndarray, gaps: int) -> np.ndarray:
    """The cells of `first` in the runs of `second`; with `gaps` 1, those between its runs."""
    height = height_of(first)
    result = _new_set(height, 2 * (run_count(first) + run_count(second)))
    end = peek(result, 0)
    for i in range(-1, height + 1):
        a, a_end = row_of(first, i)
        b_begin, b_end = row_of(second, i)
        b = b_begin - gaps
        while a < a_end and b < b_end:
            start = peek(second, b) if b >= b_begin else -_FAR
            stop = peek(second, b + 1) if b + 1 < b_end else _FAR
            start = peek(first, a) if peek(first, a) > start else start
            if peek(first, a + 1) < stop:
                stop, a = peek(first, a + 1), a + 2
            else:
                b += 2
            if start < stop:
                end = _append(result, end, start, stop)
        poke(result, i + 2, end)
    return result
