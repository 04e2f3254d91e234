"""Keeps the target's display in step with the layers, one solve at a time."""

import time
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, QRect, QTimer, Signal

from .composite import Composite
from .display import ScreenPart
from .files import Opened
from .layer import Healing, Retouching
from .worker import Worker, describe

_REST_MS = 120  # Once a gesture has paused for so long, the exact blend replaces its draft.


class Frame(NamedTuple):
    target: Opened | None = None
    layers: tuple[Retouching, ...] = ()
    tiles: tuple[ScreenPart, ...] = ()  # What differs from the frame before.
    seconds: float = 0.0
    error: str | None = None
    blended: int = 0  # How many layers came before the error.
    draft: bool = False  # The last layer is only a likeness; in a request, it may be.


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


def _render(
    composite: Composite, target: Opened, layers: tuple[Retouching, ...], hurried: bool
) -> Frame:
    start, boxes, error = time.perf_counter(), [], None
    try:
        for box in composite.change_to(layers, hurried):
            boxes.append(box)
    except Exception as cause:
        error = describe(cause)
    tiles = tuple(target.display.tile(composite.pixels, box) for box in _merged(boxes))
    seconds = time.perf_counter() - start
    return Frame(target, layers, tiles, seconds, error, composite.blended, composite.is_draft)


class Preview(QObject):
    """Requests that come during a solve replace each other, so only the newest is solved."""

    arrived = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self.frame = self._wanted = Frame()
        self._composite: Composite | None = None
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self.sharpen)

    def show(self, target: Opened, layers: tuple[Retouching, ...], hurried: bool) -> None:
        """If `hurried`, more changes are likely to follow at once."""
        if target is not self._wanted.target:
            self._composite, self.frame = Composite(target.picture), Frame(target)
        self._wanted = Frame(target, layers, draft=hurried)
        self._rest.stop()
        self._catch_up()

    def sharpen(self) -> None:
        """The gesture has ended or paused, so a draft will no longer do."""
        self._wanted = self._wanted._replace(draft=False)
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
        if not (target and composite) or self.worker.jobs:
            return
        if self.behind or (self.frame.draft and not self._wanted.draft):
            render = partial(_render, composite, target, self._wanted.layers, self._wanted.draft)
            healing = self._wanted.layers and isinstance(self._wanted.layers[-1], Healing)
            self.worker.run("Healing" if healing else "Blending", render, self._arrive)
        elif self.frame.draft:
            self._rest.start()

    def _arrive(self, frame: Frame) -> None:
        if frame.target is not None and frame.target is self._wanted.target:
            self.frame = frame
            for tile in frame.tiles:
                frame.target.display.paste(tile)
        self._catch_up()
        self.arrived.emit()
