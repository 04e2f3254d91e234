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


@contextmanager
def reserved(array: Any, box: Box) -> Iterator[None]:
    """Keep other threads out of the chunks that a box touches, if the array is a stored one.

    A store changes part of a chunk by reading it and writing it whole, which would undo what
    another thread wrote to the same chunk meanwhile.
    """
    if not is_stored(array):
        yield
        return
    unit = getattr(array, "shards", None) or getattr(array, "chunks", None)
    regular = isinstance(unit, tuple) and all(isinstance(side, int) for side in unit)
    rows, cols = (unit if regular else array.shape)[:2]  # type: ignore[index]
    top, left = box.top // rows * rows, box.left // cols * cols
    bottom, right = -(-box.bottom // rows) * rows, -(-box.right // cols) * cols
    with _RESERVATIONS.hold(Box(top, bottom, left, right)):
        yield


class StoredPixels:
    """Shows such an array as (H, W, C), and reads only the rows and columns that are asked for."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape, self.dtype = (*array.shape, 1)[:3], array.dtype

    def _reserved(self, window: tuple[slice, slice]) -> AbstractContextManager[None]:
        rows, cols = (range(side)[part] for side, part in zip(self.shape, window, strict=False))
        return reserved(self._array, Box(rows.start, rows.stop, cols.start, cols.stop))

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        with self._reserved(window):  # A chunk that is being written may be half there.
            return np.atleast_3d(np.array(self._array[window]))

    def __setitem__(self, window: tuple[slice, slice], pixels: np.ndarray) -> None:
        with self._reserved(window):
            self._array[window] = pixels if len(self._array.shape) == 3 else pixels[..., 0]
