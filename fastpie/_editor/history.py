"""The documents that undo and redo go through."""

from collections.abc import Callable, Hashable

from PySide6.QtCore import QObject
from PySide6.QtGui import QUndoCommand, QUndoStack

from .document import Document

_STEPS_KEPT = 200
Show = Callable[[Document], None]


class _Change(QUndoCommand):
    """Successive changes of one gesture merge into one step."""

    def __init__(
        self, name: str, show: Show, before: Document, after: Document, gesture: Hashable
    ) -> None:
        super().__init__(name)
        self._show, self.before, self._after, self.gesture = show, before, after, gesture

    def id(self) -> int:
        return -1 if self.gesture is None else 0

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.gesture != self.gesture:
            return False
        self._after = other._after
        self.setText(other.text())
        self.setObsolete(self._after == self.before)
        return True

    def undo(self) -> None:
        self._show(self.before)

    def redo(self) -> None:
        self._show(self._after)


class History(QUndoStack):
    def __init__(self, parent: QObject, show: Show) -> None:
        super().__init__(parent, undoLimit=_STEPS_KEPT)
        self._show = show
        self.gesture: Hashable = None  # While a change is being shown, the one that makes it.

    def record(self, name: str, before: Document, after: Document, gesture: Hashable) -> None:
        self.gesture = gesture
        self.push(_Change(name, self._show, before, after, gesture))
        self.gesture = None

    def before(self, gesture: Hashable) -> Document | None:
        """Where a gesture under way began. Counting from there, roundings do not add up."""
        last = self.command(self.index() - 1) if self.canUndo() else None
        if gesture is None or not isinstance(last, _Change) or last.gesture != gesture:
            return None
        return last.before
