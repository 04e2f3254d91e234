"""Works the real window as a user does: mouse and key events pass through Qt's routing."""

import math
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage, QKeySequence, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QLineEdit, QMessageBox

from fastpie._editor.window import EditorWindow
from fastpie.io import read_image

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
NO_BUTTON = Qt.MouseButton.NoButton
BUTTONS = {"left": LEFT, "middle": Qt.MouseButton.MiddleButton}


class User:
    def __init__(self):
        self.window = EditorWindow()
        self.source, self.target = self.window.source_view, self.window.target_view
        self.session = self.window.session
        self.window.resize(1240, 720)
        self.window.show()
        self.answers = []  # For the next dialogs: a file's name, a button's, or a number.
        self.messages, self.unexpected, self.suggested = [], [], []
        self.while_asked = lambda: None
        self._watch = QTimer(self.window, interval=5)
        self._watch.timeout.connect(self._answer)
        self._watch.start()
        self._focus()

    def _focus(self):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)

    def _answer(self):
        dialog = QApplication.activeModalWidget()
        if dialog is None:
            return
        self.while_asked()
        is_message = isinstance(dialog, QMessageBox)
        if is_message:
            assert dialog.textFormat() == Qt.TextFormat.PlainText or "<table" in dialog.text()
            self.messages.append(dialog.text())
        if not self.answers:
            self.unexpected.append(dialog.text() if is_message else dialog.windowTitle())
            dialog.reject()
        elif is_message:
            dialog.button(QMessageBox.StandardButton[self.answers.pop(0)]).click()
        elif (name := self.answers.pop(0)) == "Cancel":
            dialog.reject()
        elif isinstance(dialog, QInputDialog):
            self.suggested.append(dialog.intValue())
            dialog.setIntValue(name)
            dialog.accept()
        else:
            dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
            field = dialog.findChild(QLineEdit, "fileNameEdit")
            self.suggested.append(field.text())
            field.setText(str(Path(name).absolute()))
            dialog.accept()

    def until(self, condition):
        deadline = time.monotonic() + 600  # Against a hang only; a first compilation must fit.
        QApplication.processEvents()
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.001)
            QApplication.processEvents()

    def wait(self):
        session = self.session
        preview = session.preview
        self.until(
            lambda: (
                not (
                    session.files.jobs or preview.worker.jobs or preview.frame.draft or self.answers
                )
            )
        )
        QApplication.processEvents()
        if self.window.isVisible():
            self._focus()

    def leave(self):
        self.answers.clear()
        self.wait()
        QApplication.clipboard().clear()  # Qt would free data that Python made after Python ends.
        self.window.status.stop_listening()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def press(self, *keys, answers=(), wait=True):
        self.answers += answers
        for key in keys:
            QTest.keySequence(self.window.windowHandle(), QKeySequence(key))
        if wait:
            self.wait()

    def hold_space(self, held):
        (QTest.keyPress if held else QTest.keyRelease)(self.window.windowHandle(), Qt.Key.Key_Space)

    def open(self, source, target):
        self.press("Ctrl+O", answers=[source])
        self.press("Ctrl+Shift+O", answers=[target])

    def drop(self, view, *names, answers=(), wait=True):
        self.answers += answers
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(Path(name).absolute()) for name in names])
        rest = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction, data, LEFT, PLAIN
        for event in (QDragEnterEvent(QPoint(50, 50), *rest), QDropEvent(QPointF(50, 50), *rest)):
            QApplication.sendEvent(view, event)
            assert event.isAccepted() and event.dropAction() == Qt.DropAction.CopyAction
        if wait:
            self.wait()

    def point(self, view, pixel):
        """Where the centre of an image's (row, column) is in the window."""
        centre = view.to_view.map(QPointF(pixel[1] + 0.5, pixel[0] + 0.5))
        return view.mapTo(self.window, QPoint(math.floor(centre.x()), math.floor(centre.y())))

    def handle(self, index):
        """Where a corner of the clone's frame, or its knob, is in the window."""
        points = self.target.handles(self.session.document.floating).points
        return self.target.mapTo(self.window, points[index].toPoint())

    def _button(self, act, point, button="left", keys=PLAIN):
        act(self.window.windowHandle(), BUTTONS[button], keys, point)

    def button_down(self, point):
        self._button(QTest.mousePress, point)

    def mouse_down(self, view, pixel):
        self.button_down(self.point(view, pixel))

    def mouse_move(self, view, pixel):
        QTest.mouseMove(self.window.windowHandle(), self.point(view, pixel))

    def mouse_up(self, view, pixel):
        self._button(QTest.mouseRelease, self.point(view, pixel))

    def drag(self, view, *pixels, **how):
        self.drag_through([self.point(view, pixel) for pixel in pixels], **how)

    def drag_through(self, points, button="left", keys="", later_keys=""):
        """Keys are written as "Shift+Alt". `later_keys` go down after the button."""
        keys, later_keys = (
            QKeySequence(f"{each}+A".lstrip("+"))[0].keyboardModifiers()
            for each in (keys, later_keys)
        )
        self._button(QTest.mousePress, points[0], button, keys)
        for point in points[1:]:
            move = QTest.MouseAction.MouseMove
            QTest.mouseEvent(move, self.window.windowHandle(), NO_BUTTON, keys | later_keys, point)
        self._button(QTest.mouseRelease, points[-1], button, keys | later_keys)
        self.wait()

    def double_click(self, view, pixel):
        self._button(QTest.mouseDClick, self.point(view, pixel))
        self.wait()

    def click(self, widget, x=8):
        self._button(QTest.mouseClick, widget.mapTo(self.window, QPoint(x, widget.height() // 2)))
        self.wait()

    def type_into(self, field, number):
        self.click(field)
        self.press("Ctrl+A", *str(number), "Return")

    def slide(self, slider, stop):
        """By its keys, which needs no knowledge of how the style draws it."""
        slider.setFocus()
        self.press("Home")
        while slider.stop != stop:
            self.press("Right", wait=False)
        self.source.setFocus()
        self.wait()

    def turn_wheel(self, view, pixel, notches):
        point = QPointF(self.point(view, pixel))
        QTest.wheelEvent(self.window.windowHandle(), point, QPoint(0, 120 * notches))
        self.wait()

    def zoom_to_actual_size(self):
        self.mouse_move(self.target, (0, 0))
        self.press("Ctrl+1")

    def select_box(self):
        self.press("R")
        self.drag(self.source, (20, 30), (40, 40), (60, 80))

    def place(self, row, col):
        """Drag until the source has this offset."""
        top, left = self.offset
        self.drag(self.target, (70, 100), (71, 99), (70 + row - top, 100 + col - left))

    @property
    def offset(self):
        return self.session.document.offset

    def save(self, name="out.png"):
        self.press("Ctrl+Shift+S", answers=[name])
        return read_image(name)

    def copy_command(self, answers=()):
        QApplication.clipboard().clear()
        self.press("Ctrl+C", answers=answers)
        return QApplication.clipboard().text()

    def copy_image(self, name):
        QApplication.clipboard().setImage(QImage(name))

    def copy_file(self, name):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(Path(name).absolute())])
        QApplication.clipboard().setMimeData(data)

    def screen(self, view):
        """The view's pixels as they were last painted, without painting them anew."""
        QApplication.processEvents()
        shot = self.window.screen().grabWindow(self.window.winId()).toImage()
        shot = shot.copy(view.rect().translated(view.mapTo(self.window, QPoint())))
        shot = shot.convertToFormat(QImage.Format.Format_RGBA8888)
        return np.array(shot.constBits()).reshape(shot.height(), shot.width(), 4)[..., :3]

    def sees_unmarked(self):
        """What the view paints the target from, without frame or outline."""
        display = self.target.display
        image = QImage(display.box.size(), QImage.Format.Format_RGBX8888)
        with QPainter(image) as painter:
            display.draw(painter, 1)
        return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3]

    def sees(self):
        """The target on the screen, which must be at its actual size."""
        assert self.target.scale == 1
        box = self.target.box_in_view(self.target.display.box)
        return self.screen(self.target)[box.top() : box.bottom() + 1, box.left() : box.right() + 1]
