"""The document as it is now, and how it is opened, placed, blended and saved."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QPoint, QPointF, QRect, Signal

import fastpie
from fastpie.io import write_image

from .brush import Stroke
from .command import Command, Commands
from .composite import flatten
from .display import Display
from .document import Document
from .files import Opened, Output, default_output, open_image
from .history import History
from .layer import PLAIN_PASTE, BlendOptions, Healing, Retouching, Transform
from .preview import Preview
from .selection import from_stroke
from .worker import Worker

_NUDGING = "nudge"  # A gesture of single steps, each of which is worth an exact frame.


def _write(output: Output, target: Opened, layers: tuple[Retouching, ...]) -> list[str]:
    """Returns what the format could not hold."""
    picture = flatten(target.picture, layers)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fastpie.FormatWarning)
        write_image(output.path, picture, quality=output.quality)
    return [str(each.message) for each in caught if each.category is fastpie.FormatWarning]


class Session(QObject):
    changed = Signal()
    said = Signal(str)  # In passing.
    warned = Signal(str)  # Needs the user's attention.

    def __init__(self, parent: QObject, visible: Callable[[], QRect]) -> None:
        """`visible` gives the part of the target that is in sight."""
        super().__init__(parent)
        self.document = Document()
        self.history = History(self, self.show)
        self.preview = Preview(self)
        self.files = Worker(self)  # Its own thread, so that files open during a compilation.
        self.output: Output | None = None
        self.comparing = False
        self._brush_in_hand = False
        self.visible = visible
        self._saved: tuple[Retouching, ...] = ()
        self._commands = Commands()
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
            hurried = self.history.gesture not in (None, _NUDGING)
            self.preview.show(document.target, shown.layers, hurried)
        self.changed.emit()

    def change(self, name: str, document: Document, gesture: Hashable = None) -> None:
        if document != self.document:
            self.history.record(name, self.document, document, gesture)

    def before(self, gesture: Hashable) -> Document:
        return self.history.before(gesture) or self.document

    def open(self, paths: list[Path], then: Callable[..., object]) -> None:
        """`then` gets the images, if all of them can be opened."""
        names = " and ".join(path.name for path in paths)
        self.files.run(
            f"Opening {names}", lambda: [*map(open_image, paths)], lambda images: then(*images)
        )

    def set_source(self, source: Opened) -> None:
        self.apply()  # The floating clone would be lost with its source.
        self.change("Open Source", self.document.with_source(source))

    def set_target(self, target: Opened, source: Opened | None = None) -> None:
        """Begin a new picture. Without a new source, the selection is carried over.

        A picture that is open alone is its own source, and is ready to be healed.
        """
        old = self.document
        if source is None and old.source is None:
            source, self._brush_in_hand = target.twin(), True
        document = Document(source or old.source, target, look=old.look)
        if source is None and not (old.floating and old.floating.pinned):
            document = replace(document, selection=old.selection)
        self.output, self._saved = None, ()
        self.history.clear()
        self.show(document.in_sight(target.display.box, keep=False))
        self.mention_fitting()

    def clone_from_target(self) -> None:
        """Make the picture, as it is now, the source."""
        self.apply()
        target, layers = self.document.target, self.document.applied

        def snapshot(target: Opened) -> Opened:
            picture = flatten(target.picture, layers) if layers else target.picture
            return Opened(None if layers else target.file, picture, Display(picture))

        if target is not None:
            self.files.run("Copying the picture", partial(snapshot, target), self.set_source)

    @property
    def healing(self) -> bool:
        """Whether a drag on the target heals. While a clone floats, it moves that."""
        return (
            self._brush_in_hand and self.document.target is not None and not self.document.floating
        )

    def set_healing(self, healing: bool) -> None:
        self._brush_in_hand = healing
        self.changed.emit()

    def heal(self, stroke: Stroke) -> None:
        document = self.document
        if document.target and (area := from_stroke(document.target.shape, stroke)):
            self.change("Heal", replace(document, applied=(*document.applied, Healing(area))))

    def mention_fitting(self) -> None:
        if self.document.fitted:
            scale = self.document.transform.scale
            self.said.emit(f"The selection is larger than the target, so it is at {scale:.0%}")

    def _place(self, name: str, document: Document, gesture: Hashable = None) -> None:
        if document.floating and document.floating != self.document.floating:
            self.change(name, replace(document, placed=True), gesture)

    def move_to(self, offset: tuple[int, int], gesture: Hashable) -> None:
        self._place("Move", replace(self.document, offset=offset), gesture)

    def nudge(self, rows: int, cols: int) -> None:
        row, col = self.document.offset
        self.move_to((row + rows, col + cols), _NUDGING)

    def centre_on(self, point: QPoint) -> None:
        self._place("Move", self.document.centred_on(point))

    def carry(self, on_source: QPointF, on_target: QPointF, gesture: Hashable) -> None:
        """The outline goes back to where it was before it was dragged across the source."""
        self._place("Move", self.before(gesture).landing(on_source, on_target), gesture)

    def set_transform(
        self, transform: Transform, about: QPointF | None = None, gesture: Hashable = None
    ) -> None:
        document = self.before(gesture).transformed(transform, about)
        self._place("Transform", replace(document, fitted=False), gesture)

    def set_look(self, look: BlendOptions, gesture: Hashable = None) -> None:
        if self.comparing:  # Or the change would not show.
            self.compare(False)
        self.change("Blend Options", replace(self.document, look=look), gesture)

    def compare(self, comparing: bool) -> None:
        self.comparing = comparing
        self.show(self.document)

    @property
    def can_apply(self) -> bool:
        return self.document.floating is not None and not self.preview.error

    def apply(self) -> None:
        if self.can_apply:
            self.change("Apply", self.document.deselected(keep=True))

    def save(self, output: Output, then: Callable[[], object]) -> None:
        """Write every layer, the floating one too. `then` is called only if that succeeds."""
        target, layers, name = self.document.target, self.document.layers, output.path.name

        def saved(losses: list[str]) -> None:
            if target is self.document.target:
                self.output, self._saved = output, layers
            self.changed.emit()
            self.said.emit(f"Saved {name}")
            for loss in losses:
                self.warned.emit(loss)
            then()

        if target is not None:
            self.files.run(f"Saving {name}", partial(_write, output, target, layers), saved)

    def make_command(self, then: Callable[[Command], object]) -> None:
        if target := self.document.target:
            output = self.output or Output(default_output(target))
            make = partial(self._commands.make, target, self.document.layers, output)
            self.files.run("Writing the command", make, then)
