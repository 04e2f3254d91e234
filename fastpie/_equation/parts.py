"""A mask's connected parts and holes, from the runs of its rows."""

import numpy as np

from .._runtime.compile import allocating_kernel, inline, kernel
from .._runtime.lanes import peek, poke


@inline
def _root(parents: np.ndarray, run: int) -> int:
    while peek(parents, run) != run:
        poke(parents, run, peek(parents, peek(parents, run)))
        run = peek(parents, run)
    return run


@kernel
def join_runs(turns: np.ndarray, pitch: int, parts: np.ndarray) -> int:
    """Give each run of a flat map the first run of its connected part. Return the number of holes.

    `turns` are the places after which the map changes. It has a border of zeros.
    """
    above = holes = 0
    for run in range(parts.size):
        poke(parts, run, run)
        while peek(turns, 2 * above + 1) + pitch <= peek(turns, 2 * run):
            above += 1
        other = above
        while peek(turns, 2 * other) + pitch < peek(turns, 2 * run + 1):
            one, another = _root(parts, run), _root(parts, other)
            holes += one == another  # A second way between two runs closes a loop.
            poke(parts, one if one > another else another, another if one > another else one)
            other += 1
    for run in range(parts.size):
        poke(parts, run, peek(parts, peek(parts, run)))
    return holes


@allocating_kernel
def survey(selected: np.ndarray, words: np.ndarray, pitch: int) -> tuple[np.ndarray, int]:
    """The `turns` of a map of 0 and 1, and its number of holes. `words` view it as int64."""
    turns = np.empty(0, np.int64)
    for filling in range(2):  # The first time, it counts.
        count = before = 0
        for word in range(words.size):
            if peek(words, word) != before * 0x0101010101010101:
                for at in range(8 * word, 8 * word + 8):
                    if filling:
                        poke(turns, count, at - 1)
                    count, before = count + (peek(selected, at) != before), peek(selected, at)
        if not filling:
            turns = np.empty(count + 1, np.int64)
    return turns[:count], join_runs(turns[:count], pitch, np.empty(count // 2, np.int64))
