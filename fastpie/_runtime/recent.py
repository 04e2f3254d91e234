"""Keeps the last few results of slow work."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Its tuple is only ever replaced, so threads need no lock, and a fork can strand none."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._items: tuple[tuple[Hashable, Value], ...] = ()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        items = dict(self._items)
        value = items.pop(key) if key in items else make()
        self._items = (*items.items(), (key, value))[-self._size :]
        return value
