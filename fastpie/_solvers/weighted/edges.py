"""Arrays with a value on each edge along one axis: shaped like np.diff, or whole around a ring."""

import numpy as np


def along(axis: int, index: int | slice) -> tuple[int | slice, ...]:
    return (*[slice(None)] * axis, index)


def ends(cells: np.ndarray, axis: int, wrap: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The values at the start and at the end of each edge."""
    if axis in wrap:
        return cells, np.roll(cells, -1, axis)
    return cells[along(axis, slice(-1))], cells[along(axis, slice(1, None))]


def add_at_starts(cells: np.ndarray, edges: np.ndarray, axis: int, add: np.ufunc = np.add) -> None:
    starts = cells[along(axis, slice(edges.shape[axis]))]
    add(starts, edges, out=starts)


def add_at_ends(cells: np.ndarray, edges: np.ndarray, axis: int) -> None:
    inner = cells.shape[axis] - 1
    cells[along(axis, slice(1, None))] += edges[along(axis, slice(inner))]
    if edges.shape[axis] > inner:
        cells[along(axis, 0)] += edges[along(axis, inner)]


def add_flow(cells: np.ndarray, flow: np.ndarray, axis: int) -> None:
    """Take each edge's value from its start, and give it to its end."""
    add_at_starts(cells, flow, axis, np.subtract)
    add_at_ends(cells, flow, axis)
