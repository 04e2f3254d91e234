"""Everything that a user can do to the selection, and what becomes of its clone."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, QPointF

from fastpie.io import write_image

from .brush import Stroke
from .document import Document
from .selection import (
    ADD,
    Combine,
    Marquee,
    Polygon,
    everything,
    from_file,
    from_polygon,
    from_stroke,
)
from .session import Session

_KEPT = "The clone that you placed is applied, and stays in the picture"
_NO_OBJECT = "No clear object was found. The outline must run round it, on its background"


class Selector:
    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def _document(self) -> Document:
        return self._session.document

    def select(self, selection: Marquee | None) -> None:
        """A clone that the user has placed is applied. One that merely appeared is replaced."""
        session, before = self._session, self._document
        keep = before.placed and session.can_apply
        document = replace(before.deselected(keep), selection=selection)
        document = document.in_sight(session.visible(), keep=before.selection is not None)
        session.change("Select" if selection else "Deselect", document)
        if keep:
            session.said.emit(_KEPT)
        session.mention_fitting()

    def deselect(self) -> None:
        """The picture stays as it is shown."""
        self._session.change("Deselect", self._document.deselected(self._session.can_apply))

    def delete(self) -> None:
        self._session.change("Delete", self._document.deselected(keep=False))

    def _reshape(self, name: str, selection: Marquee | None) -> None:
        """Change the floating clone's outline, and leave it where it is."""
        if selection is None:
            self._session.change(name, self._document.deselected(keep=False))
            self._session.said.emit("Nothing is left selected")
        else:
            document = replace(self._document, selection=selection)
            self._session.change(name, document.in_sight(self._session.visible(), keep=True))

    def select_polygon(self, polygon: Polygon, combine: Combine | None = None) -> None:
        source, selection = self._document.source, self._document.selection
        if selection and combine:
            if (layer := self._document.floating) and layer.pinned:
                moved = (layer.to_target.map(QPointF(col + 0.5, row + 0.5)) for row, col in polygon)
                polygon = [(point.y() - 0.5, point.x() - 0.5) for point in moved]
            other = from_polygon(selection.shape, polygon)
            self._reshape("Change Selection", selection.combined(other, combine))
        elif source and combine in (None, ADD):
            self.select(from_polygon(source.shape, polygon))

    def paint(self, stroke: Stroke, combine: Combine) -> None:
        source, selection = self._document.source, self._document.selection
        if selection:
            if (layer := self._document.floating) and layer.pinned:
                stroke = stroke.mapped(layer.to_target)
            other = from_stroke(selection.shape, stroke)
            self._reshape("Paint Selection", selection.combined(other, combine))
        elif source and combine is ADD and (painted := from_stroke(source.shape, stroke)):
            self.select(painted)

    def move(self, shift: QPoint, gesture: Hashable) -> None:
        moved = self._session.before(gesture).selection_moved(shift)
        self._session.change("Move Selection", moved, gesture)
        if moved.selection and moved.source and moved.selection.box == moved.source.display.box:
            self._session.said.emit("This selection has no room to move. Esc makes way for another")

    def _rework(
        self, name: str, work: Callable[[Marquee, Document], Marquee | None], if_none: str = ""
    ) -> None:
        """With `if_none` to say, work that leaves nothing selected is not used."""

        def done(result: Marquee | None) -> None:
            if selection is not self._document.selection:  # It has changed meanwhile.
                self._rework(name, work, if_none)
            elif result is None and if_none:
                self._session.said.emit(if_none)
            else:
                self._reshape(name, result)

        if selection := self._document.selection:
            self._session.files.run("Selecting", partial(work, selection, self._document), done)

    def invert(self) -> None:
        self._rework("Invert Selection", lambda each, _: each.inverted())

    def tighten(self) -> None:
        def work(selection: Marquee, document: Document) -> Marquee | None:
            assert document.source is not None  # A selection has one.
            return selection.tightened(document.source.picture, document.selection_to_source)

        self._rework("Tighten Selection", work, _NO_OBJECT)

    def grow(self, by: int) -> None:
        self._rework(f"{'Grow' if by > 0 else 'Shrink'} Selection", lambda each, _: each.grown(by))

    def select_all(self) -> None:
        """At once if it can be, so that the keys that follow act on the new selection."""
        if self._session.files.jobs:  # One of them may be opening another source.
            self._session.files.run("Selecting", bool, lambda _: self._select_all_now())
        else:
            self._select_all_now()

    def _select_all_now(self) -> None:
        if source := self._document.source:
            if mask := everything(source.picture):
                self.select(mask)
            else:
                self._session.said.emit("The source is transparent everywhere")

    def load_mask(self, path: Path) -> None:
        self._session.files.run(f"Opening {path.name}", partial(from_file, path), self._select_mask)

    def _select_mask(self, mask: Marquee) -> None:
        images = {"source": self._document.source, "target": self._document.target}
        shapes = {name: image.shape for name, image in images.items() if image}
        if mask.shape in shapes.values():
            self.select(mask)
        else:
            sizes = ", or of ".join(f"the {name}, {w} x {h}" for name, (h, w) in shapes.items())
            height, width = mask.shape
            self._session.warned.emit(
                f"the mask is {width} x {height}, but must have the size of {sizes}"
            )

    def save_mask(self, path: Path) -> None:
        if selection := self._document.selection:
            self._session.files.run(
                f"Saving {path.name}",
                lambda: write_image(path, selection.to_mask()),
                lambda _: self._session.said.emit(f"Saved {path.name}"),
            )
