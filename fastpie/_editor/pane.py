"""A view under a heading, which names its image and holds its tools."""

from collections.abc import Iterable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QToolBar, QVBoxLayout, QWidget

from .actions import on
from .files import Opened
from .icons import icon
from .view import ImageView

ICON_SIZE = QSize(20, 20)


class Line(QLabel):
    """Plain text that is cut short where it does not fit, and never widens the window."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    minimumSizeHint = sizeHint

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.rect().adjusted(6, 0, -6, 0)
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width())
        with QPainter(self) as painter:
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)


class Pane(QWidget):
    def __init__(self, title: str, view: ImageView, tools: Iterable[QAction | QWidget]) -> None:
        super().__init__()
        self._view, self._name, self._zoom = view, Line(), QLabel(margin=4)
        heading = QToolBar(iconSize=ICON_SIZE)
        heading.addWidget(QLabel(f"<b>{title}</b>", indent=6))
        heading.addWidget(self._name)
        self._entries: dict[QWidget, QAction] = {}
        for tool in tools:
            if isinstance(tool, QWidget):
                self._entries[tool] = heading.addWidget(tool)
            else:
                heading.addAction(tool)
        heading.addSeparator()
        heading.addWidget(self._zoom)
        on(heading.addAction(icon("fit"), "Fit"), view.fit)
        column = QVBoxLayout(self)
        column.setSpacing(0)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(heading)
        column.addWidget(view, stretch=1)
        view.setAccessibleName(title)
        view.zoomed.connect(self._show_zoom)

    def show_tool(self, tool: QWidget, shown: bool) -> None:
        self._entries[tool].setVisible(shown)

    def show_image(self, image: Opened | None) -> None:
        if image is None:
            self._name.clear()
            self._zoom.clear()
        else:
            (height, width), dtype = image.shape, image.picture.pixels.dtype
            depth = f"{8 * dtype.itemsize}-bit" + {"f": " float", "i": " signed"}.get(
                dtype.kind, ""
            )
            size = f"{width} \N{MULTIPLICATION SIGN} {height}"
            self._name.setText(
                f"{image.path.name if image.file else 'Unsaved'}  ·  {size}  ·  {depth}"
            )

    def _show_zoom(self) -> None:
        self._zoom.setText(f"{self._view.scale * self.devicePixelRatio():.0%}")
