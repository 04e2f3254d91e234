"""Puts the editor's parts together."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QMessageBox, QSplitter, QToolBar

import fastpie

from .actions import Actions, on
from .dialogs import Dialogs
from .icons import icon
from .look_bar import LookBar
from .pane import ICON_SIZE, Line, Pane
from .session import Session
from .source_view import SourceView, Tool
from .status import Status
from .target_view import TargetView
from .view import ImageView

_SIZE = QSize(1240, 720)
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Up: (-1, 0),
    Qt.Key.Key_Down: (1, 0),
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
}
_LONG_NUDGE = 10
_GESTURES = {
    "Drag on the source": "select",
    "Enter, Backspace": "close a polygon, take a corner back",
    "Drag on the target": "move the selection",
    "Double-click on the target": "bring the selection there",
    "Arrow keys": f"nudge by 1 pixel, or with Shift by {_LONG_NUDGE}",
    "Wheel or pinch": "zoom",
    "Middle or right button, or Space": "drag to pan",
}


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(icon("fastpie"))
        self.source_view, self.target_view = SourceView(), TargetView()
        self.session = Session(self, self.target_view.visible_box)
        self.menu, self.look_bar = Actions(self), LookBar()
        self.status = Status(self.session, self.source_view)
        self._dialogs = Dialogs(self, self.session)
        self._may_close = self._wants_to_close = False
        self._lay_out()
        self._connect_parts()
        self._connect_menus()
        self.menu.tools[self.source_view.tool].setChecked(True)
        self._show_document()
        self._show_history()
        self.status.refresh()

    def _lay_out(self) -> None:
        menu = self.menu
        self._source_pane = Pane(
            "Source",
            self.source_view,
            [*menu.tools.values(), None, menu.load_mask, self._fitter(self.source_view)],
        )
        self._target_pane = Pane("Target", self.target_view, [self._fitter(self.target_view)])
        panes = QSplitter(childrenCollapsible=False)
        panes.addWidget(self._source_pane)
        panes.addWidget(self._target_pane)
        panes.setSizes([2000, 3000])  # Only their ratio counts.
        self.setCentralWidget(panes)

        beside = Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        bar = QToolBar(movable=False, iconSize=ICON_SIZE, toolButtonStyle=beside)
        menu.open_source.setIconText("Source")
        menu.open_target.setIconText("Target")
        for action in (menu.undo, menu.redo):
            action.setPriority(QAction.Priority.LowPriority)  # Shows the icon alone.
        bar.addActions([menu.open_source, menu.open_target, menu.save, menu.copy_command])
        bar.addSeparator()
        bar.addActions([menu.undo, menu.redo])
        bar.addSeparator()
        bar.addWidget(self.look_bar)
        bar.addWidget(Line())
        bar.addActions([menu.compare, menu.apply])
        self.addToolBar(bar)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() * 0.92))  # Room for the frame.
        # An unfinished outline must get its keys wherever the last click went.
        self.target_view.setFocusProxy(self.source_view)
        self.source_view.setFocus()

    def _fitter(self, view: ImageView) -> QAction:
        action = QAction(icon("fit"), "Fit", self)
        on(action, view.fit)
        return action

    def _connect_parts(self) -> None:
        session, dialogs = self.session, self._dialogs
        source, target = self.source_view, self.target_view
        session.changed.connect(self._show_document)
        session.history.indexChanged.connect(self._show_history)
        session.warned.connect(dialogs.warn)
        session.files.changed.connect(self._close_if_wanted)
        session.preview.arrived.connect(self._show_frame)
        self.status.waiting.connect(target.set_waiting)
        self.status.alert.connect(target.set_banner)
        self.look_bar.changed.connect(session.set_look)
        source.outlined.connect(session.select_polygon)
        source.clicked_empty.connect(dialogs.open_source)
        target.dragged.connect(session.move_to)
        target.pointed_at.connect(session.centre_on)
        target.clicked_empty.connect(dialogs.open_target)
        for view in (source, target):
            view.dropped.connect(partial(self._open_dropped, view))

    def _connect_menus(self) -> None:
        menu, session, dialogs = self.menu, self.session, self._dialogs
        on(menu.open_source, dialogs.open_source)
        on(menu.open_target, dialogs.open_target)
        on(menu.save, dialogs.save)
        on(menu.save_as, dialogs.save_as)
        on(menu.quit, self.close)
        on(menu.undo, session.history.undo)
        on(menu.redo, session.history.redo)
        on(menu.apply, session.apply)
        on(menu.copy_command, self._copy_command)
        for tool, action in menu.tools.items():
            on(action, partial(self._set_tool, tool))
        on(menu.select_all, session.select_all)
        on(menu.deselect, partial(session.select, None))
        on(menu.load_mask, dialogs.load_mask)
        on(menu.save_mask, dialogs.save_mask)
        for mode, action in menu.modes.items():
            on(action, partial(self.look_bar.choose_mode, mode))
        on(menu.monochrome, self.look_bar.monochrome.click)
        on(menu.falloff, self.look_bar.fading.click)
        menu.compare.triggered.connect(session.compare)
        on(menu.zoom_in, lambda: self._view.zoom_to(self._view.scale * 2**0.5))
        on(menu.zoom_out, lambda: self._view.zoom_to(self._view.scale / 2**0.5))
        on(menu.fit, lambda: self._view.fit())
        on(menu.actual_size, lambda: self._view.zoom_to(1 / self.devicePixelRatio()))
        on(menu.help, self._show_help)

    @property
    def _view(self) -> ImageView:
        """The one that the zoom keys act on."""
        on_source = self.source_view.underMouse() or self.target_view.display is None
        return self.source_view if on_source else self.target_view

    def _show_document(self) -> None:
        session, menu = self.session, self.menu
        document = session.document
        self.source_view.show_document(document)
        self.target_view.show_document(document)
        self._source_pane.show_image(document.source)
        self._target_pane.show_image(document.target)
        self.look_bar.show_look(document.look)
        menu.modes[document.look.mode].setChecked(True)
        menu.monochrome.setChecked(document.look.monochrome)
        menu.falloff.setChecked(document.look.falloff is not None)
        menu.compare.setChecked(session.comparing)
        self._enable_actions()
        path = session.output or (document.target.file.path if document.target else None)
        name = path.name.replace("[*]", "[*][*]") if path else "Untitled"  # Qt's mark for changes.
        self.setWindowTitle(f"{name}[*] - fastpie")
        self.setWindowModified(session.unsaved)

    def _show_frame(self) -> None:
        self.target_view.show_frame(self.session.preview.frame)
        self._enable_actions()

    def _enable_actions(self) -> None:
        menu, document, sound = self.menu, self.session.document, not self.session.preview.error
        for needed, actions in (
            (document.source, (menu.select_all, menu.load_mask)),
            (document.target, (menu.save, menu.save_as)),
            (document.selection, (menu.deselect, menu.save_mask)),
            (document.floating, (menu.compare,)),
            (document.floating and sound, (menu.apply,)),
            (document.layers and sound, (menu.copy_command,)),
        ):
            for action in actions:
                action.setEnabled(bool(needed))

    def _show_history(self) -> None:
        history = self.session.history
        self.menu.undo.setText(f"&Undo {history.undoText()}")
        self.menu.redo.setText(f"&Redo {history.redoText()}")
        self.menu.undo.setEnabled(history.canUndo())
        self.menu.redo.setEnabled(history.canRedo())

    def _set_tool(self, tool: Tool) -> None:
        self.source_view.set_tool(tool)
        self.session.said.emit(tool.value)

    def _open_dropped(self, view: ImageView, paths: list[Path]) -> None:
        if len(paths) == 1 and view is self.source_view:
            self.session.open(paths, self.session.set_source)
        else:
            self.session.open(paths[::-1], self._dialogs.start_over)  # The target comes last.

    def _copy_command(self) -> None:
        try:
            QGuiApplication.clipboard().setText(self.session.command())
        except fastpie.InputError as error:
            self._dialogs.warn(str(error))
        else:
            self.session.said.emit("Copied the command that makes this picture")

    def _show_help(self) -> None:
        rows = (f"<tr><td><b>{how}</b></td><td>{what}</td></tr>" for how, what in _GESTURES.items())
        title = f"Mouse and Keys - fastpie {fastpie.__version__}"
        layout = 'cellspacing="8" style="white-space: nowrap"'
        QMessageBox.about(self, title, f"<table {layout}>{''.join(rows)}</table>")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _ARROWS:
            step = _LONG_NUDGE if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            self.session.nudge(*(step * sign for sign in _ARROWS[event.key()]))
        elif event.key() == Qt.Key.Key_Space:
            self._hold_space(True)
        else:
            super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and not event.isAutoRepeat():
            self._hold_space(False)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange:  # The release may go to another window.
            self._hold_space(False)
        super().changeEvent(event)

    def _hold_space(self, held: bool) -> None:
        for view in (self.source_view, self.target_view):
            view.set_panning(held)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_close or not (self.session.unsaved or self.session.files.jobs):
            self.status.stop_listening()
            return
        event.ignore()
        self._wants_to_close = True
        QTimer.singleShot(0, self, self._close_if_wanted)

    def _close_if_wanted(self) -> None:
        """A save that is under way may yet fail, so the question waits for its end."""
        if self._wants_to_close and not self.session.files.jobs:
            self._wants_to_close = False
            self._dialogs.once_work_is_safe(self._close_now)

    def _close_now(self) -> None:
        self._may_close = True
        self.close()
