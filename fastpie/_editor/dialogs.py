"""Questions to the user, and messages that must not be missed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from .files import Opened, default_output, unused_name
from .session import Session

_ENDINGS = ("png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "avif", "heic", "npy")
_FILTERS = [f"Images ({' '.join(f'*.{ending}' for ending in _ENDINGS)})", "All files (*)"]
_Button = QMessageBox.StandardButton


class Dialogs:
    def __init__(self, window: QWidget, session: Session) -> None:
        self._window, self._session = window, session

    def _message(self, text: str, buttons: _Button) -> int:
        box = QMessageBox(QMessageBox.Icon.Warning, "fastpie", text, buttons, self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)  # It may hold a file's name.
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        return box.exec()

    def warn(self, message: str) -> None:
        self._message(f"{message[:1].upper()}{message[1:]}.", _Button.Ok)

    def _choose(
        self, title: str, then: Callable[[Path], None], save_as: Path | None = None
    ) -> None:
        document = self._session.document
        image = document.source or document.target
        near = save_as or (image.file.path if image else None)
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
        self._choose("Load Mask", self._session.load_mask)

    def save_mask(self) -> None:
        if source := self._session.document.source:
            name = source.file.path.with_name(f"{source.file.path.stem}-mask.png")
            self._choose("Save Mask", self._session.save_mask, unused_name(name))

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._session.output is None:
            self.save_as(then)
        else:
            self._session.save(self._session.output, then)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        if target := self._session.document.target:
            name = self._session.output or default_output(target)
            self._choose("Save Picture", partial(self._session.save, then=then), name)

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
