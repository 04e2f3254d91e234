"""The menus' entries, with their icons and shortcuts."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow

from .icons import icon
from .look_bar import MODES
from .source_view import Tool

Key = QKeySequence.StandardKey


class Actions:
    def __init__(self, window: QMainWindow) -> None:
        self._window = window
        menu, add = self._begin_menu, self._add

        menu("&File")
        self.open_source = add("&Open Source…", Key.Open, picture="open")
        self.open_target = add("Open &Target…", "Ctrl+Shift+O", picture="open")
        self.clone_from_target = add("&Use the Picture as Source", "Ctrl+U")
        self._menu.addSeparator()
        self.save = add("&Save", Key.Save, picture="save")
        self.save_as = add("Save &As…", "Ctrl+Shift+S")
        self._menu.addSeparator()
        self.quit = add("&Quit", "Ctrl+Q", "Ctrl+W")

        menu("&Edit")
        self.undo = add("&Undo", Key.Undo, picture="undo")
        self.redo = add("&Redo", "Ctrl+Shift+Z", "Ctrl+Y", picture="redo")
        self._menu.addSeparator()
        self.paste_source = add("&Paste as Source", Key.Paste)
        self.paste_target = add("Paste as &Target", "Ctrl+Shift+V")
        self._menu.addSeparator()
        self.apply = add("&Apply", "Enter", "Return", picture="apply")
        self.delete = add("&Delete Clone", "Del")
        self.copy_command = add("&Copy Command", Key.Copy, picture="command")
        self._menu.addSeparator()
        self.heal = add("&Healing Brush", "J", picture="heal")
        self.heal.setIconText("Heal")
        self.smaller_brush = add("S&maller Brush", "[")
        self.larger_brush = add("&Larger Brush", "]")

        menu("&Select")
        self.tools = {
            tool: add(f"&{tool.name.title()}", key, picture=tool.name.lower())
            for tool, key in zip(Tool, "REPLS", strict=True)
        }
        self._choose_one_of(list(self.tools.values()))
        self._menu.addSeparator()
        self.select_all = add("&All", Key.SelectAll)
        self.deselect = add("&None", "Ctrl+D", "Ctrl+Shift+A")
        self.cancel = add("&Cancel", "Esc")
        self._menu.addSeparator()
        self.tighten = add("&Tighten to the Object", "T", picture="tighten")
        self.invert = add("&Invert", "Ctrl+I", "Ctrl+Shift+I")
        self.grow = add("&Grow…", "G")
        self.shrink = add("S&hrink…", "Shift+G")
        self._menu.addSeparator()
        self.load_mask = add("Load &Mask…", "Ctrl+L", picture="mask")
        self.save_mask = add("&Save Mask…", "Ctrl+Shift+L")

        menu("&Transform")
        self.scale = add("&Scale", "Ctrl+T")
        self.flip = add("Flip &Horizontally", "H", picture="flip")
        self.flip_vertically = add("Flip &Vertically", "V")
        self.turn_left = add("Turn &Anticlockwise", "[")
        self.turn_right = add("Turn &Clockwise", "]")
        self._menu.addSeparator()
        self.reset = add("&Reset", "0")

        menu("&Blend")
        self.modes = {mode: add(f"&{mode.title()}", str(n)) for n, mode in enumerate(MODES, 1)}
        self._choose_one_of(list(self.modes.values()))
        self._menu.addSeparator()
        self.switches = {  # By the names of the blend's options.
            "correction": add("&Gain", "X"),
            "keep_color": add("&Keep Colour", "K"),
            "monochrome": add("M&onochrome", "M"),
            "robust": add("&Robust", "B"),
            "falloff": add("&Falloff", "F"),
        }
        self._menu.addSeparator()
        self.compare = add("&Compare with Plain Paste", "C", picture="compare")
        self.compare.setIconText("Compare")
        for action in (*self.switches.values(), self.compare, self.heal):
            action.setCheckable(True)

        menu("&View")
        self.zoom_in = add("Zoom &In", "Ctrl++", "Ctrl+=")
        self.zoom_out = add("Zoom &Out", "Ctrl+-")
        self.fit = add("&Fit", "Ctrl+0")
        self.actual_size = add("&Actual Size", "Ctrl+1")

        menu("&Help")
        self.help = add("&Mouse and Keys", "F1")

    def give_brackets(self, to_brush: bool) -> None:
        """They size a brush, as in other editors. While none is in use, they turn the clone."""
        pairs = (self.turn_left, self.smaller_brush), (self.turn_right, self.larger_brush)
        for key, (turn, size) in zip("[]", pairs, strict=True):
            turn.setShortcut("" if to_brush else key)
            size.setShortcut(key if to_brush else "")
            size.setEnabled(to_brush)

    def _begin_menu(self, title: str) -> None:
        self._menu = self._window.menuBar().addMenu(title)

    def _add(self, text: str, *keys: str | Key, picture: str | None = None) -> QAction:
        action = QAction(text, self._window)
        action.setShortcuts([QKeySequence(key) for key in keys])
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setIconText(action.iconText().rstrip("…"))
        action.setToolTip(f"{action.iconText()} ({shortcut})")
        if picture:
            action.setIcon(icon(picture))
            action.setIconVisibleInMenu(False)
        self._menu.addAction(action)
        return action

    def _choose_one_of(self, actions: list[QAction]) -> None:
        group = QActionGroup(self._window)
        for action in actions:
            action.setCheckable(True)
            group.addAction(action)


def on(action: QAction, do: Callable[[], object]) -> None:
    """Unlike `connect`, never passes on whether the action is checked."""
    action.triggered.connect(lambda: do())
