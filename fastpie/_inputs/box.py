"""A rectangle of pixels."""

from typing import NamedTuple


class Box(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int

    def moved(self, rows: int, cols: int) -> "Box":
        return Box(self.top + rows, self.bottom + rows, self.left + cols, self.right + cols)

    def seen_from(self, other: "Box") -> "Box":
        return self.moved(-other.top, -other.left)

    def grown(self, by: int) -> "Box":
        return Box(self.top - by, self.bottom + by, self.left - by, self.right + by)

    def within(self, other: "Box") -> "Box":
        top, bottom, left, right = self
        rows_fit = other.top <= top <= bottom <= other.bottom
        if rows_fit and other.left <= left <= right <= other.right:
            return self
        top, left = max(top, other.top), max(left, other.left)
        bottom, right = min(bottom, other.bottom), min(right, other.right)
        return Box(top, max(bottom, top), left, max(right, left))

    @property
    def size(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)
