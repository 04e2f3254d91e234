"""The fields for scale and angle, and for a brush's size."""

from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDoubleSpinBox, QHBoxLayout, QLabel, QWidget

from .brush import LARGEST_BRUSH, Brush
from .layer import LARGEST_SCALE, LEAST_SCALE, Transform

_LEAVING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape)


class _Field(QDoubleSpinBox):
    """Enter ends the typing, and does not also apply the clone."""

    left = Signal()

    def __init__(self, name: str, suffix: str, low: float, high: float) -> None:
        super().__init__(decimals=1, suffix=suffix, minimum=low, maximum=high)
        self.setAccelerated(True)
        self.setAccessibleName(name)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() in _LEAVING_KEYS:
            if event.type() == QEvent.Type.KeyPress:
                self.left.emit()
            event.accept()
            return True
        is_letter = isinstance(event, QKeyEvent) and Qt.Key.Key_A < event.key() <= Qt.Key.Key_Z
        if is_letter and event.type() == QEvent.Type.ShortcutOverride:
            event.ignore()  # The window's shortcuts go on working, but Ctrl+A selects the number.
            return False
        return super().event(event)


class BrushSize(_Field):
    def __init__(self, brush: Brush) -> None:
        super().__init__("Brush size", " px", 1, LARGEST_BRUSH)
        self.setDecimals(0)
        self.setToolTip("The brush's width, in pixels of the image ([ and ])")
        self.valueChanged.connect(lambda width: brush.resize(round(width)))
        brush.resized.connect(self._show)

    def _show(self, width: int) -> None:
        if width != self.value():  # A number that is half typed must not be rewritten.
            self.setValue(width)


class TransformBar(QWidget):
    changed = Signal(object, object)  # A transform, and what tells this typing from others.
    left = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.scale = _Field("Scale", "%", 100 * LEAST_SCALE, 100 * LARGEST_SCALE)
        self.angle = _Field("Angle", "°", -360, 360)
        self.scale.setToolTip("The clone's size (Ctrl+T), or drag a corner of its frame")
        self.angle.setToolTip("Anticlockwise, or drag the knob of the clone's frame")
        self._transform, self._gesture, self._typing = Transform(), object(), False
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 4, 0)
        for field in (self.scale, self.angle):
            row.addWidget(QLabel(field.accessibleName()))
            row.addWidget(field)
            field.left.connect(self.left)
            field.editingFinished.connect(self._finish)
        self.scale.valueChanged.connect(lambda percent: self._announce(scale=percent / 100))
        self.angle.valueChanged.connect(lambda degrees: self._announce(rotate=degrees))

    def _announce(self, **value: Any) -> None:
        self._typing = True
        self.changed.emit(self._transform._replace(**value), self._gesture)
        self._typing = False

    def _finish(self) -> None:
        self._gesture = object()
        self.show_transform(self._transform)

    def show_transform(self, transform: Transform) -> None:
        self._transform = transform
        if not self._typing:  # A number that is half typed must not be corrected.
            for field, value in (
                (self.scale, 100 * transform.scale),
                (self.angle, transform.rotate),
            ):
                field.blockSignals(True)
                field.setValue(value)
                field.blockSignals(False)

    def edit_scale(self) -> None:
        self.scale.setFocus()
        self.scale.selectAll()
