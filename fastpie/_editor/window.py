"""Puts the editor's parts together."""

from collections.abc import Hashable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QToolBar, QToolButton, QWidget

from .actions import Actions
from .brush import Stroke
from .clipboard import local_files, open_pasted
from .dialogs import Dialogs
from .icons import icon
from .layer import chosen
from .look_bar import LookBar
from .menus import connect_menus, enable_menus
from .pane import ICON_SIZE, Line, Pane
from .selector import Selector
from .session import Session
from .source_view import SourceView, Tool
from .status import Status
from .target_view import TargetView
from .transform_bar import BrushSize, TransformBar
from .view import ImageView
from .warmup import Warmup

_SIZE = QSize(1240, 720)
_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Up: (-1, 0),
    Qt.Key.Key_Down: (1, 0),
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
}
_LONG_NUDGE = 10


class EditorWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowIcon(icon("fastpie"))
        self.source_view, self.target_view = SourceView(), TargetView()
        self.session = Session(self, self.target_view.visible_box)
        self.selector, self.warmup = Selector(self.session), Warmup(self.session)
        self.menu, self.look_bar, self.transform_bar = Actions(self), LookBar(), TransformBar()
        self.status = Status(self.session, self.source_view, self.warmup)
        self.dialogs = Dialogs(self, self.session, self.selector)
        self._may_close = self._wants_to_close = False
        self._lay_out()
        self._connect_parts()
        connect_menus(self)
        self.menu.tools[self.source_view.tool].setChecked(True)
        self._show_document()
        self._show_history()
        self.status.refresh()

    def _lay_out(self) -> None:
        menu = self.menu
        self.selecting_size = BrushSize(self.source_view.brush)
        self.healing_size = BrushSize(self.target_view.brush)
        beside = Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        self.heal_button = QToolButton(toolButtonStyle=beside, autoRaise=True)
        self.heal_button.setIconSize(ICON_SIZE)
        self.heal_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.heal_button.setDefaultAction(menu.heal)
        selecting: list[QAction | QWidget] = [*menu.tools.values()]
        selecting += self.selecting_size, menu.tighten
        retouching = self.heal_button, self.healing_size, self.transform_bar, menu.flip
        self._source_pane = Pane("Source", self.source_view, selecting)
        self._target_pane = Pane("Target", self.target_view, retouching)
        panes = QSplitter(childrenCollapsible=False)
        panes.addWidget(self._source_pane)
        panes.addWidget(self._target_pane)
        panes.setSizes([2000, 3000])  # Only their ratio counts.
        self.setCentralWidget(panes)

        bar = QToolBar(movable=False, iconSize=ICON_SIZE, toolButtonStyle=beside)
        for action in (menu.undo, menu.redo):
            action.setPriority(QAction.Priority.LowPriority)  # Shows the icon alone.
        bar.addActions(
            [menu.open_source, menu.open_target, menu.load_mask, menu.save, menu.copy_command]
        )
        bar.addSeparator()
        bar.addActions([menu.undo, menu.redo])
        bar.addWidget(Line())
        bar.addActions([menu.compare, menu.apply])
        self.addToolBar(bar)
        self.addToolBarBreak()
        options = QToolBar(movable=False)
        options.addWidget(self.look_bar)
        self.addToolBar(options)
        self.setStatusBar(self.status)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() * 0.92))  # Room for the frame.
        # An unfinished outline must get its keys wherever the last click went.
        self.target_view.setFocusProxy(self.source_view)
        self.source_view.setFocus()

    def _connect_parts(self) -> None:
        session, dialogs = self.session, self.dialogs
        source, target = self.source_view, self.target_view
        session.changed.connect(self._show_document)
        session.history.indexChanged.connect(self._show_history)
        session.warned.connect(dialogs.warn)
        session.files.changed.connect(self._close_if_wanted)
        session.preview.arrived.connect(self._show_frame)
        self.status.waiting.connect(target.set_waiting)
        self.status.alert.connect(target.set_banner)
        self.look_bar.changed.connect(session.set_look)
        self.transform_bar.changed.connect(
            lambda to, typing: session.set_transform(to, None, typing)
        )
        for field in (self.transform_bar, self.selecting_size, self.healing_size):
            field.left.connect(source.setFocus)
        source.painted.connect(self.selector.paint)
        target.painted.connect(self._heal)
        source.outlined.connect(self.selector.select_polygon)
        source.carried.connect(self._carry)
        source.clicked_empty.connect(dialogs.open_source)
        target.dragged.connect(session.move_to)
        target.transformed.connect(session.set_transform)
        target.let_go.connect(session.preview.sharpen)
        target.pointed_at.connect(session.centre_on)
        target.clicked_empty.connect(dialogs.open_target)
        for view in (source, target):
            view.dropped.connect(partial(self._open_dropped, view))

    def _show_document(self) -> None:
        session, menu = self.session, self.menu
        document = session.document
        self.show_tools()
        self.source_view.show_document(document, session.history.gesture)
        self.target_view.show_document(document, session.history.gesture)
        self._source_pane.show_image(document.source)
        self._target_pane.show_image(document.target)
        self.look_bar.show_look(document.look)
        self.transform_bar.show_transform(document.transform)
        if document.floating is None and self.transform_bar.isAncestorOf(self.focusWidget()):
            self.source_view.setFocus()
        self.transform_bar.setEnabled(document.floating is not None)
        menu.modes[document.look.mode].setChecked(True)
        for name, action in menu.switches.items():
            action.setChecked(name in chosen(document.look))
        menu.compare.setChecked(session.comparing)
        enable_menus(self.menu, self.session)
        file = session.output or (document.target.file if document.target else None)
        # Qt's mark for changes stands for itself when it is doubled.
        name = file.path.name.replace("[*]", "[*][*]") if file else "Untitled"
        self.setWindowTitle(f"{name}[*] - fastpie")
        self.setWindowModified(session.unsaved)

    def show_tools(self) -> None:
        healing, painting = self.session.healing, self.source_view.tool is Tool.BRUSH
        self.target_view.set_healing(healing)
        self.menu.heal.setChecked(healing)
        self.menu.give_brackets(to_brush=healing or painting)
        for pane, size, shown in (
            (self._source_pane, self.selecting_size, painting),
            (self._target_pane, self.healing_size, healing),
        ):
            if size.hasFocus() and not shown:
                self.source_view.setFocus()
            pane.show_tool(size, shown)

    def _heal(self, stroke: Stroke) -> None:
        self.session.heal(stroke)
        self._unmark_healed()  # The stroke may have missed the picture.

    def _unmark_healed(self) -> None:
        if not self.session.preview.behind:
            self.target_view.unmark_strokes()

    def _show_frame(self) -> None:
        self._unmark_healed()
        self.target_view.show_frame(self.session.preview.frame)
        enable_menus(self.menu, self.session)

    def _show_history(self) -> None:
        history = self.session.history
        self.menu.undo.setText(f"&Undo {history.undoText()}")
        self.menu.redo.setText(f"&Redo {history.redoText()}")
        self.menu.undo.setEnabled(history.canUndo())
        self.menu.redo.setEnabled(history.canRedo())

    def _carry(self, gripped: QPointF, position: QPointF, grip: Hashable) -> None:
        """The selection follows the pointer over the source, and its clone over the target."""
        source, target = self.source_view, self.target_view
        over_target = target.mapFromGlobal(source.mapToGlobal(position))
        if target.display and target.rect().contains(over_target.toPoint()):
            self.session.carry(gripped, target.to_image(over_target), grip)
        elif source.rect().contains(position.toPoint()):
            self.selector.move((source.to_image(position) - gripped).toPoint(), grip)
        else:
            self.selector.move(QPoint(), grip)

    def _open_dropped(self, view: ImageView, paths: list[Path]) -> None:
        if len(paths) == 1 and view is self.source_view:
            self.session.open(paths, self.session.set_source)
        else:
            self.session.open(paths[::-1], self.dialogs.start_over)  # The target comes last.

    def paste(self, view: ImageView) -> None:
        """An image, or a file that was copied in a file manager."""
        clipboard = QGuiApplication.clipboard()
        data = clipboard.mimeData()
        if data is not None and len(paths := local_files(data)) in (1, 2):
            self._open_dropped(view, paths)
        elif (image := clipboard.image()).isNull():
            self.session.said.emit("The clipboard holds no image")
        else:
            use = self.session.set_source if view is self.source_view else self.dialogs.start_over
            self.session.files.run("Pasting", partial(open_pasted, image), use)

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
            self.dialogs.once_work_is_safe(self._close_now)

    def _close_now(self) -> None:
        self._may_close = True
        self.close()
