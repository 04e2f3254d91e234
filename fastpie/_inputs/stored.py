"""Arrays that stay in storage, such as Zarr's, and are read and written by slices."""

import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from .box import Box


def is_stored(value: Any) -> bool:
    needed = ("shape", "__getitem__", "__setitem__")
    return (
        not isinstance(value, np.ndarray)
        and isinstance(getattr(value, "dtype", None), np.dtype)
        and all(hasattr(value, name) for name in needed)
    )


class _Reservations:
    """The boxes that threads are using. Two objects may open one store, so all arrays share it."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._changed = threading.Condition()
        self._held: list[tuple[int, Box]] = []

    @contextmanager
    def hold(self, box: Box) -> Iterator[None]:
        thread, changed, held = threading.get_ident(), self._changed, self._held

        def free() -> bool:
            return not any(owner != thread and all(box.within(other).size) for owner, other in held)

        with changed:
            changed.wait_for(free)
            held.append((thread, box))
        try:
            yield
        finally:
            with changed:
                held.remove((thread, box))
                changed.notify_all()


_RESERVATIONS = _Reservations()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_RESERVATIONS.clear)


class StoredPixels:
    """Shows such an array as (H, W, C), and reads only the rows and columns that are asked for."""

    def __init__(self, array: Any, axis: int) -> None:
        self._array, self._axis = array, axis % 3 if len(array.shape) == 3 else 2
        self.shape, self.dtype = self._channels_last((*array.shape, 1)[:3]), array.dtype

    def _channels_last(self, sides: tuple[int, ...]) -> tuple[int, ...]:
        return *sides[: self._axis], *sides[self._axis + 1 :], sides[self._axis]

    def _index(self, window: tuple[slice, slice]) -> tuple[slice, ...]:
        return (*window[: self._axis], slice(None), *window[self._axis :])[: len(self._array.shape)]

    def reserved(self, window: tuple[slice, slice]) -> AbstractContextManager[None]:
        """Keep other threads out of the chunks that a window touches.

        A store changes part of a chunk by reading it and writing it whole, which would undo what
        another thread wrote to the same chunk meanwhile.
        """
        unit: Any = getattr(self._array, "shards", None) or getattr(self._array, "chunks", None)
        regular = isinstance(unit, tuple) and all(isinstance(side, int) for side in unit)
        steps = self._channels_last((*unit, 1)[:3]) if regular else self.shape
        sides = []
        for part, side, step in zip(window, self.shape, steps, strict=False):
            cells = range(side)[part]
            sides += [cells.start // step * step, -(-cells.stop // step) * step]
        return _RESERVATIONS.hold(Box(*sides))

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        with self.reserved(window):  # A chunk that is being written may be half there.
            values = np.array(self._array[self._index(window)])
        return np.moveaxis(np.atleast_3d(values), self._axis, -1)

    def __setitem__(self, window: tuple[slice, slice], pixels: np.ndarray) -> None:
        values = np.moveaxis(pixels, -1, self._axis)
        with self.reserved(window):
            self._array[self._index(window)] = (
                values if len(self._array.shape) == 3 else values[..., 0]
            )
