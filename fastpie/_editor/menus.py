"""What each entry of the menus does, and when it can be chosen."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QGuiApplication

from .actions import Actions, on
from .command import Command
from .layer import Transform
from .session import Session
from .source_view import Tool
from .view import ImageView

if TYPE_CHECKING:
    from .window import EditorWindow


def connect_menus(window: "EditorWindow") -> None:
    for connect in (_file_and_edit, _brushes, _select, _transform, _blend, _view):
        connect(window, window.menu)
    on(window.menu.help, window.dialogs.show_help)


def _file_and_edit(window: "EditorWindow", menu: Actions) -> None:
    session, dialogs = window.session, window.dialogs

    def copy(command: Command) -> None:
        QGuiApplication.clipboard().setText(command.text)
        written = " and ".join(map(str, command.written))
        if len(command.written) > 2:
            written = f"{len(command.written)} files in {command.written[0].parent}"
        what = f", and wrote {written} for it" if written else " that makes this picture"
        session.said.emit(f"Copied the command{what}")

    on(menu.open_source, dialogs.open_source)
    on(menu.open_target, dialogs.open_target)
    on(menu.clone_from_target, session.clone_from_target)
    on(menu.save, dialogs.save)
    on(menu.save_as, dialogs.save_as)
    on(menu.quit, window.close)
    on(menu.undo, session.history.undo)
    on(menu.redo, session.history.redo)
    on(menu.paste_source, partial(window.paste, window.source_view))
    on(menu.paste_target, partial(window.paste, window.target_view))
    on(menu.apply, session.apply)
    on(menu.delete, window.selector.delete)
    on(menu.copy_command, partial(session.make_command, copy))


def _brushes(window: "EditorWindow", menu: Actions) -> None:
    session, source, target = window.session, window.source_view, window.target_view

    def switch_healing() -> None:
        if (wanted := not session.healing) and session.document.floating:
            window.selector.select(None)
        session.set_healing(wanted)

    def grow(sign: int) -> None:
        on_source = source.tool is Tool.BRUSH and (source.underMouse() or not session.healing)
        (source if on_source else target).brush.grow(sign)

    on(menu.heal, switch_healing)
    on(menu.smaller_brush, partial(grow, -1))
    on(menu.larger_brush, partial(grow, 1))


def _select(window: "EditorWindow", menu: Actions) -> None:
    selector, dialogs = window.selector, window.dialogs

    def choose(tool: Tool) -> None:
        window.source_view.set_tool(tool)
        window.show_tools()
        window.session.said.emit(tool.value)

    def cancel() -> None:
        history = window.session.history
        if window.source_view.brush.lift() or window.target_view.brush.lift():
            return
        if (drag := window.source_view.grip or window.target_view.drag) is None:
            selector.select(None)
        elif history.before(drag):
            history.undo()

    for tool, action in menu.tools.items():
        on(action, partial(choose, tool))
    on(menu.select_all, selector.select_all)
    on(menu.deselect, selector.deselect)
    on(menu.cancel, cancel)
    on(menu.tighten, selector.tighten)
    on(menu.invert, selector.invert)
    on(menu.grow, partial(dialogs.grow, 1))
    on(menu.shrink, partial(dialogs.grow, -1))
    on(menu.load_mask, dialogs.load_mask)
    on(menu.save_mask, dialogs.save_mask)


def _transform(window: "EditorWindow", menu: Actions) -> None:
    def change(to: Callable[[Transform], Transform]) -> Callable[[], None]:
        return lambda: window.session.set_transform(to(window.session.document.transform))

    on(menu.scale, window.transform_bar.edit_scale)
    on(menu.flip, change(lambda now: now.mirrored(vertically=False)))
    on(menu.flip_vertically, change(lambda now: now.mirrored(vertically=True)))
    on(menu.turn_left, change(lambda now: now._replace(rotate=now.rotate + 90)))
    on(menu.turn_right, change(lambda now: now._replace(rotate=now.rotate - 90)))
    on(menu.reset, change(lambda _: Transform()))


def _blend(window: "EditorWindow", menu: Actions) -> None:
    bar = window.look_bar
    for mode, action in menu.modes.items():
        on(action, partial(bar.choose_mode, mode))
    for name, action in menu.switches.items():
        on(action, bar.switches[name].click)
    menu.compare.triggered.connect(window.session.compare)


def _view(window: "EditorWindow", menu: Actions) -> None:
    def view() -> ImageView:
        on_source = window.source_view.underMouse() or window.target_view.display is None
        return window.source_view if on_source else window.target_view

    on(menu.zoom_in, lambda: view().zoom_to(view().scale * 2**0.5))
    on(menu.zoom_out, lambda: view().zoom_to(view().scale / 2**0.5))
    on(menu.fit, lambda: view().fit())
    on(menu.actual_size, lambda: view().zoom_to(1 / window.devicePixelRatio()))


def enable_menus(menu: Actions, session: Session) -> None:
    document = session.document
    for needed, actions in (
        (document.source, (menu.select_all, menu.load_mask)),
        (document.target, (menu.save, menu.save_as, menu.heal, menu.clone_from_target)),
        (document.selection, (menu.deselect, menu.delete, menu.save_mask)),
        (document.selection, (menu.tighten, menu.invert, menu.grow, menu.shrink)),
        (document.floating, (menu.compare, menu.scale, menu.reset)),
        (document.floating, (menu.flip, menu.flip_vertically, menu.turn_left, menu.turn_right)),
        (session.can_apply, (menu.apply,)),
        (document.layers and not session.preview.error, (menu.copy_command,)),
    ):
        for action in actions:
            action.setEnabled(bool(needed))
