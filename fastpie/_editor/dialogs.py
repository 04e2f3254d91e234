"""Questions to the user, and messages that must not be missed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

import fastpie

from .files import Opened, Output, default_output, unused_name
from .selector import Selector
from .session import Session

_ENDINGS = ("png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "avif", "heic", "npy")
_FILTERS = [f"Images ({' '.join(f'*.{ending}' for ending in _ENDINGS)})", "All files (*)"]
_LOSSY, _FIRST_QUALITY = (".jpg", ".jpeg", ".avif", ".heic"), 95
_FIRST_GROWTH, _LARGEST_GROWTH = 5, 1000
_GESTURES = {
    "Drag on the source": "select; then Shift makes a square or a circle",
    "Begin with Shift, Alt or Ctrl": "add to the selection, take away; with both, intersect",
    "Enter, Backspace": "close a polygon, take a corner back",
    "Drag inside the selection": "move it, or carry it over to the target",
    "Paint with the selection brush": "add to the selection; with Alt or Ctrl, take away",
    "Paint with the healing brush": "heal the target, once the button is released",
    "[ and ]": "change the brush's size; with no brush in use, turn the clone",
    "Drag on the target": "move the clone",
    "Drag a corner of its frame": "scale; with Alt or Ctrl, about the centre",
    "Drag the frame's knob": "rotate; with Shift, in steps of 15°",
    "Double-click on the target": "bring the clone there",
    "Arrow keys": "nudge by 1 pixel, or with Shift by 10",
    "Wheel or pinch": "zoom",
    "Middle or right button, or Space": "drag to pan",
}
_Button = QMessageBox.StandardButton


class Dialogs:
    def __init__(self, window: QWidget, session: Session, selector: Selector) -> None:
        self._window, self._session, self._selector = window, session, selector
        self._quality, self._growth = _FIRST_QUALITY, _FIRST_GROWTH  # The last answers.

    def _message(self, text: str, buttons: _Button) -> int:
        box = QMessageBox(QMessageBox.Icon.Warning, "fastpie", text, buttons, self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)  # It may hold a file's name.
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        return box.exec()

    def warn(self, message: str) -> None:
        self._message(f"{message[:1].upper()}{message[1:]}.", _Button.Ok)

    def show_help(self) -> None:
        rows = (f"<tr><td><b>{how}</b></td><td>{what}</td></tr>" for how, what in _GESTURES.items())
        title = f"Mouse and Keys - fastpie {fastpie.__version__}"
        layout = 'cellspacing="8" style="white-space: nowrap"'
        QMessageBox.about(self._window, title, f"<table {layout}>{''.join(rows)}</table>")

    def _choose(
        self, title: str, then: Callable[[Path], None], save_as: Path | None = None
    ) -> None:
        document = self._session.document
        image = document.source or document.target
        near = save_as or (image.path if image else None)
        dialog = QFileDialog(self._window, title, str(near.parent if near else Path.cwd()))
        dialog.setNameFilters(_FILTERS)
        if save_as is None:
            dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        else:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setDefaultSuffix(save_as.suffix)
            dialog.selectFile(save_as.name)
        chosen = dialog.selectedFiles() if dialog.exec() else []
        dialog.deleteLater()
        if chosen:
            then(Path(chosen[0]))

    def open_source(self) -> None:
        self._choose(
            "Open Source", lambda path: self._session.open([path], self._session.set_source)
        )

    def open_target(self) -> None:
        self._choose("Open Target", lambda path: self._session.open([path], self.start_over))

    def start_over(self, target: Opened, source: Opened | None = None) -> None:
        """It asks only now that the files are open, as the user may have worked meanwhile."""
        self.once_work_is_safe(partial(self._session.set_target, target, source))

    def load_mask(self) -> None:
        self._choose("Load Mask", self._selector.load_mask)

    def save_mask(self) -> None:
        if source := self._session.document.source:
            name = source.path.with_name(f"{source.path.stem}-mask.png")
            self._choose("Save Mask", self._selector.save_mask, unused_name(name))

    def _number(self, title: str, label: str, value: int, largest: int) -> int | None:
        number, given = QInputDialog.getInt(self._window, title, label, value, 1, largest)
        return number if given else None

    def grow(self, sign: int) -> None:
        title = f"{'Grow' if sign > 0 else 'Shrink'} Selection"
        if pixels := self._number(title, "By how many pixels?", self._growth, _LARGEST_GROWTH):
            self._growth = pixels
            self._selector.grow(sign * pixels)

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._session.output is None:
            self.save_as(then)
        else:
            self._session.save(self._session.output, then)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        if target := self._session.document.target:
            output = self._session.output or Output(default_output(target))
            self._choose("Save Picture", partial(self._save_to, then=then), output.path)

    def _save_to(self, path: Path, then: Callable[[], object]) -> None:
        quality = None
        if path.suffix.lower() in _LOSSY:
            label = "Quality, from 1 (the smallest file) to 100 (the best picture):"
            if (quality := self._number("Save Picture", label, self._quality, 100)) is None:
                return
            self._quality = quality
        self._session.save(Output(path.absolute(), quality), then)

    def once_work_is_safe(self, then: Callable[[], object]) -> None:
        """Call `then` when the picture has been saved or given up; never, if the user cancels."""
        answer: int = _Button.Discard
        if self._session.unsaved:
            question = "The picture has changes that are not saved. Save them?"
            answer = self._message(question, _Button.Save | _Button.Discard | _Button.Cancel)
        if answer == _Button.Save:
            self.save(partial(self.once_work_is_safe, then))  # It may change while it is saved.
        elif answer == _Button.Discard:
            then()
