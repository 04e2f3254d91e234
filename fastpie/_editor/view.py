"""A pane that shows an image, and lets the user zoom it, pan it and drop another on it."""

import math

from PySide6.QtCore import QEvent, QMargins, QPoint, QPointF, QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QDragEnterEvent,
    QDropEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from .brush import Brush
from .clipboard import local_files
from .display import Display

_BACKGROUND, _FAINT_TEXT = QColor("#2b2d31"), QColor("#b4b8c0")
_MARGIN, _KEPT_IN_SIGHT = 16, 40
_LARGEST_SCALE, _LARGEST_FIT = 32, 3
_RING = QMargins(3, 3, 3, 3)  # The brush's outline reaches this far beyond the brush.
_WHEEL_PER_DOUBLING = 360  # Three notches.


def _checkerboard() -> QPixmap:
    squares = QPixmap(16, 16)
    squares.fill(QColor("#cccccc"))
    with QPainter(squares) as painter:
        for corner in (0, 8):
            painter.fillRect(corner, corner, 8, 8, QColor("#999999"))
    return squares


class ImageView(QWidget):
    """Subclasses give the left button a use, by the methods from `press` to `draw_over`."""

    dropped = Signal(list)
    clicked_empty = Signal()
    zoomed = Signal()

    def __init__(self, invitation: str) -> None:
        super().__init__(
            mouseTracking=True, acceptDrops=True, focusPolicy=Qt.FocusPolicy.StrongFocus
        )
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(QSize(200, 200))
        self.display: Display | None = None
        self.scale, self._corner = 1.0, QPointF()
        self._invitation, self._squares = invitation, _checkerboard()
        self._fitted, self._panning = True, False
        self._panned_from: QPointF | None = None
        self.keys = Qt.KeyboardModifier.NoModifier  # Those held at the last event of the mouse.
        self.brush = Brush(self)
        self.brush.redraw.connect(self._redraw)

    def press(self, position: QPointF) -> None: ...

    def move_pointer(self, position: QPointF) -> None: ...

    def release(self, position: QPointF) -> None: ...

    def abandon_drag(self) -> None: ...

    def tool_cursor(self) -> Qt.CursorShape | None:
        """None where the left button has no use, and pans."""

    def draw_over(self, painter: QPainter, area: QRect) -> None: ...

    def set_display(self, display: Display | None) -> None:
        if display is not self.display:
            self.display = display
            self.brush.lift()
            if display:
                self.brush.suit(display)
            self.fit()
        self._show_cursor()

    @property
    def to_view(self) -> QTransform:
        # On whole pixels, so that an image at its actual size is sharp.
        corner = self._corner.toPoint()
        return QTransform(self.scale, 0, 0, self.scale, corner.x(), corner.y())

    def to_image(self, position: QPointF) -> QPointF:
        return self.to_view.inverted()[0].map(position)

    def pixel_at(self, position: QPointF) -> QPoint:
        point = self.to_image(position)
        return QPoint(math.floor(point.x()), math.floor(point.y()))

    def box_in_view(self, box: QRect) -> QRect:
        return self.to_view.mapRect(QRectF(box)).toAlignedRect()

    def _redraw(self, part: QRectF) -> None:
        self.update(self.to_view.mapRect(part).toAlignedRect() + _RING)

    def visible_box(self) -> QRect:
        seen = self.to_view.inverted()[0].mapRect(self.rect())
        return seen & self.display.box if self.display else QRect()

    def _fitting_scale(self, box: QRect) -> float:
        width, height = self.width() - 2 * _MARGIN, self.height() - 2 * _MARGIN
        return min(width / box.width(), height / box.height(), _LARGEST_FIT)

    def fit(self) -> None:
        if self.display:
            scale = self._fitting_scale(self.display.box)
            centre = QRectF(self.display.box).center()
            self._place(scale, QRectF(self.rect()).center() - centre * scale)
        self._fitted = True
        self.update()

    def zoom_to(self, scale: float, about: QPointF | None = None) -> None:
        if self.display:
            least = min(self._fitting_scale(self.display.box), 1) / 4
            scale = min(max(scale, least), _LARGEST_SCALE)
            about = QRectF(self.rect()).center() if about is None else about
            self._place(scale, about - (about - self._corner) * (scale / self.scale))

    def _place(self, scale: float, corner: QPointF) -> None:
        assert self.display is not None
        size, keep = self.display.box.size().toSizeF() * scale, _KEPT_IN_SIGHT
        self._corner = QPointF(
            min(max(corner.x(), keep - size.width()), self.width() - keep),
            min(max(corner.y(), keep - size.height()), self.height() - keep),
        )
        self.scale, self._fitted = scale, False
        self.zoomed.emit()
        self.update()

    def set_panning(self, panning: bool) -> None:
        """Let the left button pan, whatever other use it has."""
        self._panning = panning
        self._show_cursor()

    def _show_cursor(self) -> None:
        shape = None if self._panning else self.tool_cursor()
        if self.display is None:
            shape = Qt.CursorShape.PointingHandCursor
        elif self._panned_from is not None:
            shape = Qt.CursorShape.ClosedHandCursor
        self.setCursor(shape or Qt.CursorShape.OpenHandCursor)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), _BACKGROUND)
            if self.display is None:
                self._draw_invitation(painter)
                return
            if self.display.has_alpha:
                painter.fillRect(self.to_view.mapRect(self.display.box), self._squares)
            painter.setTransform(self.to_view)
            self.display.draw(painter, self.scale * self.devicePixelRatio())
            painter.resetTransform()
            self.draw_over(painter, event.rect())

    def _draw_invitation(self, painter: QPainter) -> None:
        frame = self.rect().adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_FAINT_TEXT.darker(170), 1.5, Qt.PenStyle.DashLine))
        painter.drawRoundedRect(frame, 10, 10)
        painter.setPen(_FAINT_TEXT)
        layout = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        painter.drawText(frame.adjusted(_MARGIN, 0, -_MARGIN, 0), layout, self._invitation)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._fitted:
            self.fit()
        elif self.display:
            self._place(self.scale, self._corner)

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor = 2 ** (event.angleDelta().y() / _WHEEL_PER_DOUBLING)
        self.zoom_to(self.scale * factor, event.position())

    def event(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            self.zoom_to(self.scale * (1 + event.value()), event.position())
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.keys = event.modifiers()
        if self.display is None:
            return
        left = event.button() == Qt.MouseButton.LeftButton
        if left and not self._panning and self.tool_cursor() is not None:
            self.press(event.position())
        else:
            self._panned_from = event.position()
        self._show_cursor()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.keys = event.modifiers()
        if not event.buttons():  # A dialog may have taken the release.
            self._panned_from = None
            self.brush.lift()
            self.abandon_drag()
        if self._panned_from is not None:
            self._place(self.scale, self._corner + event.position() - self._panned_from)
            self._panned_from = event.position()
        elif self.display:
            self.move_pointer(event.position())
            self._show_cursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._panned_from, self.keys = None, event.modifiers()
        if event.button() == Qt.MouseButton.LeftButton:
            if self.display:
                self.release(event.position())
            else:
                self.clicked_empty.emit()
        self._show_cursor()

    def leaveEvent(self, event: QEvent) -> None:
        self.brush.hover(None)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if len(local_files(event.mimeData())) in (1, 2):
            # Never a move, after which a file manager would delete the file.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.dropped.emit(local_files(event.mimeData()))
