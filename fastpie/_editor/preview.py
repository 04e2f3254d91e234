"""Keeps the target's display in step with the layers, one solve at a time."""

import time
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, QRect, Signal

from .composite import Composite
from .display import ScreenPart
from .files import Opened
from .layer import Layer
from .worker import Worker, describe


class Frame(NamedTuple):
    target: Opened | None = None
    layers: tuple[Layer, ...] = ()
    tiles: tuple[ScreenPart, ...] = ()  # What differs from the frame before.
    seconds: float = 0.0
    error: str | None = None
    blended: int = 0  # How many layers came before the error.


def _area(box: QRect) -> int:
    return box.width() * box.height()


def _merged(boxes: list[QRect]) -> list[QRect]:
    """A small move changes two boxes that are nearly the same."""
    merged: list[QRect] = []
    for box in boxes:
        if merged and _area(box | merged[-1]) <= _area(box) + _area(merged[-1]):
            box = box | merged.pop()  # `|=` would change the caller's rectangle.
        merged.append(box)
    return merged


def _render(composite: Composite, target: Opened, layers: tuple[Layer, ...]) -> Frame:
    start, boxes, error = time.perf_counter(), [], None
    try:
        for box in composite.change_to(layers):
            boxes.append(box)
    except Exception as cause:
        error = describe(cause)
    tiles = tuple(target.display.tile(composite.pixels, box) for box in _merged(boxes))
    return Frame(target, layers, tiles, time.perf_counter() - start, error, composite.blended)


class Preview(QObject):
    """Requests that come during a solve replace each other, so only the newest is solved."""

    arrived = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.frame = self._wanted = Frame()
        self._composite: Composite | None = None

    def show(self, target: Opened, layers: tuple[Layer, ...]) -> None:
        if target is not self._wanted.target:
            self._composite, self.frame = Composite(target.picture), Frame(target)
        self._wanted = Frame(target, layers)
        self._catch_up()

    @property
    def behind(self) -> bool:
        return self.frame.layers != self._wanted.layers

    @property
    def error(self) -> str | None:
        """Why the newest layers cannot be blended, if that is known yet."""
        return None if self.behind else self.frame.error

    def _catch_up(self) -> None:
        target, composite = self._wanted.target, self._composite
        if target and composite and self.behind and not self.worker.jobs:
            render = partial(_render, composite, target, self._wanted.layers)
            self.worker.run("Blending", render, self._arrive)

    def _arrive(self, frame: Frame) -> None:
        if frame.target is not None and frame.target is self._wanted.target:
            self.frame = frame
            for tile in frame.tiles:
                frame.target.display.paste(tile)
        self._catch_up()
        self.arrived.emit()
