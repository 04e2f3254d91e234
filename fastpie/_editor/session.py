"""Everything that a user can do to the document, and its history."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, QRect, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

import fastpie
from fastpie.io import write_image

from .command import shell_command
from .composite import flatten
from .document import PLAIN_PASTE, Document, Layer, Look
from .files import Opened, default_output, open_image
from .preview import Preview
from .selection import Polygon, Selection, everything, from_file, from_polygon
from .worker import Worker

_STEPS_KEPT = 200


class _Change(QUndoCommand):
    """Successive changes of one gesture merge into one step."""

    def __init__(self, session: "Session", name: str, after: Document, gesture: Hashable) -> None:
        super().__init__(name)
        self._show, self._gesture = session.show, gesture
        self._before, self._after = session.document, after

    def id(self) -> int:
        return -1 if self._gesture is None else 0

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other._gesture != self._gesture:
            return False
        self._after = other._after
        return True

    def undo(self) -> None:
        self._show(self._before)

    def redo(self) -> None:
        self._show(self._after)


def _write(path: Path, target: Opened, layers: tuple[Layer, ...]) -> list[str]:
    """Returns what the format could not hold."""
    picture = flatten(target.picture, layers)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fastpie.FormatWarning)
        write_image(path, picture)
    return [str(each.message) for each in caught if each.category is fastpie.FormatWarning]


class Session(QObject):
    changed = Signal()
    said = Signal(str)  # In passing.
    warned = Signal(str)  # Needs the user's attention.

    def __init__(self, parent: QObject, visible: Callable[[], QRect]) -> None:
        """`visible` gives the part of the target that is in sight."""
        super().__init__(parent)
        self.document = Document()
        self.history = QUndoStack(self, undoLimit=_STEPS_KEPT)
        self.preview = Preview(self)
        self.files = Worker(self)  # Its own thread, so that files open during a compilation.
        self.output: Path | None = None
        self.comparing = False
        self._saved: tuple[Layer, ...] = ()
        self._visible = visible
        for worker in (self.files, self.preview.worker):
            worker.failed.connect(self.warned)

    @property
    def unsaved(self) -> bool:
        return self.document.layers != self._saved

    def show(self, document: Document) -> None:
        self.comparing &= document.floating is not None
        self.document = document
        if document.target is not None:
            shown = replace(document, look=PLAIN_PASTE) if self.comparing else document
            self.preview.show(document.target, shown.layers)
        self.changed.emit()

    def _change(self, name: str, document: Document, gesture: Hashable = None) -> None:
        if document != self.document:
            self.history.push(_Change(self, name, document, gesture))

    def open(self, paths: list[Path], then: Callable[..., object]) -> None:
        """`then` gets the images, if all of them can be opened."""
        names = " and ".join(path.name for path in paths)
        self.files.run(
            f"Opening {names}", lambda: [*map(open_image, paths)], lambda images: then(*images)
        )

    def set_source(self, source: Opened) -> None:
        self.apply()  # The floating clone would be lost with its source.
        self._change("Open Source", replace(self.document, source=source, selection=None))

    def set_target(self, target: Opened, source: Opened | None = None) -> None:
        """Begin a new picture. Without a new source, the selection is carried over."""
        document = replace(self.document, target=target, applied=())
        if source is not None:
            document = replace(document, source=source, selection=None)
        if document.floating and document.floating.pinned:
            document = replace(document, selection=None)
        self.output, self._saved = None, ()
        self.history.clear()
        self.show(document.placed(target.display.box, keep=False))

    def select(self, selection: Selection | None) -> None:
        document = replace(self.document, selection=selection)
        placed = document.placed(self._visible(), keep=self.document.selection is not None)
        self._change("Select" if selection else "Deselect", placed)

    def select_polygon(self, polygon: Polygon) -> None:
        if source := self.document.source:
            self.select(from_polygon(source.shape, polygon))

    def select_all(self) -> None:
        def found(mask: Selection | None) -> None:
            if source is not self.document.source:  # Another was being opened.
                self.select_all()
            elif mask is None:
                self.said.emit("The source is transparent everywhere")
            else:
                self.select(mask)

        if source := self.document.source:
            self.files.run("Selecting", partial(everything, source.picture), found)

    def load_mask(self, path: Path) -> None:
        self.files.run(f"Opening {path.name}", partial(from_file, path), self._select_mask)

    def _select_mask(self, mask: Selection) -> None:
        images = {"source": self.document.source, "target": self.document.target}
        shapes = {name: image.shape for name, image in images.items() if image}
        if mask.shape in shapes.values():
            self.select(mask)
        else:
            sizes = ", or of ".join(f"the {name}, {w} x {h}" for name, (h, w) in shapes.items())
            height, width = mask.shape
            self.warned.emit(f"the mask is {width} x {height}, but must have the size of {sizes}")

    def move_to(self, offset: tuple[int, int], gesture: Hashable) -> None:
        if self.document.floating:
            self._change("Move", replace(self.document, offset=offset), gesture)

    def nudge(self, rows: int, cols: int) -> None:
        row, col = self.document.offset
        self.move_to((row + rows, col + cols), "nudge")

    def centre_on(self, point: QPoint) -> None:
        self._change("Move", self.document.centred_on(point))

    def set_look(self, look: Look) -> None:
        sliding = look.falloff and self.document.look.falloff not in (None, look.falloff)
        if self.comparing:  # Or the change would not show.
            self.compare(False)
        self._change(
            "Blend Options", replace(self.document, look=look), "slide" if sliding else None
        )

    def compare(self, comparing: bool) -> None:
        self.comparing = comparing
        self.show(self.document)

    def apply(self) -> None:
        if self.document.floating and not self.preview.error:
            applied = replace(self.document, applied=self.document.layers, selection=None)
            self._change("Apply", applied)

    def save(self, path: Path, then: Callable[[], object]) -> None:
        """Write every layer, the floating one too. `then` is called only if that succeeds."""
        target, layers = self.document.target, self.document.layers

        def saved(losses: list[str]) -> None:
            if target is self.document.target:
                self.output, self._saved = path.absolute(), layers
            self.changed.emit()
            self.said.emit(f"Saved {path.name}")
            for loss in losses:
                self.warned.emit(loss)
            then()

        if target is not None:
            self.files.run(f"Saving {path.name}", partial(_write, path, target, layers), saved)

    def save_mask(self, path: Path) -> None:
        if selection := self.document.selection:
            self.files.run(
                f"Saving {path.name}",
                lambda: write_image(path, selection.to_mask()),
                lambda _: self.said.emit(f"Saved {path.name}"),
            )

    def command(self) -> str:
        target = self.document.target
        assert target is not None
        output = self.output or default_output(target)
        return shell_command(target.file, self.document.layers, output)
